import { invalidInput, quote } from '../../../models/index.js';
import type { RepositoryIndexRequest__Output } from '../../../proto/generated/inference/RepositoryIndexRequest.js';
import type { RepositoryModelLoadRequest__Output } from '../../../proto/generated/inference/RepositoryModelLoadRequest.js';
import { packageVersion } from '../../process/package.js';
import type { Serving } from '../../serving/serving.js';
import type { Logger } from '../../telemetry/log.js';
import {
  axisOf,
  INFERENCE_SERVICE,
  type InferRequest,
  inferenceCodecs,
  parameterValue,
} from '../inference-protocol/contract.js';
import { configOf, metadataOf, statisticsOf } from '../inference-protocol/describe.js';
import { infer, referenceOf } from '../inference-protocol/infer.js';
import type { InferReply } from '../inference-protocol/messages.js';
import { Repository } from '../inference-protocol/repository.js';
import { bidirectional, type Call, type Service, unary } from '../service.js';
import { statusOf } from '../status.js';
import { answerEach, unknownReplyBytes } from './answer-each.js';

const EXTENSIONS = [
  'binary_tensor_data',
  'classification',
  'model_configuration',
  'model_repository',
  'parameters',
  'statistics',
];
const FINAL = { triton_final_response: { boolParam: true } };

interface NamedModel {
  name: string;
  version: string;
}

interface StreamReply {
  errorMessage?: string;
  inferResponse: InferReply;
  error?: unknown;
  code?: number;
}

function checkRepository({ repositoryName }: { repositoryName: string }): void {
  if (repositoryName) throw invalidInput('repository_name', `must be empty; got ${quote(repositoryName)}`);
}

async function* endingAtError(replies: AsyncIterable<StreamReply>): AsyncGenerator<StreamReply> {
  for await (const reply of replies) {
    if (reply.error) throw reply.error;
    yield reply;
  }
}

/** The Open Inference Protocol. `draining` aborts when the server stops being ready. */
export function inferenceService(serving: Serving, log: Logger, draining: AbortSignal): Service {
  const { catalog, router } = serving;
  const repository = new Repository(serving);

  async function streamReply(request: InferRequest, call: Call): Promise<StreamReply> {
    try {
      const inferResponse = await infer(router, request, call);
      inferResponse.parameters = inferResponse.parameters ? { ...inferResponse.parameters, ...FINAL } : FINAL;
      return { inferResponse };
    } catch (error) {
      const { code, details } = statusOf(error, log);
      return { errorMessage: details, inferResponse: { id: request.id, parameters: FINAL }, error, code };
    }
  }

  function replyBytes({ modelName, modelVersion, inputs, parameters }: InferRequest): number {
    const sizes = router.known(referenceOf(modelName, modelVersion))?.replySizes;
    const samples = Number(parameterValue(parameters, 'samples')) || 0;
    return sizes ? sizes.expect(axisOf(inputs[0]?.shape[0] ?? 1), { samples }) : unknownReplyBytes(samples);
  }

  return {
    name: INFERENCE_SERVICE,
    codecs: inferenceCodecs(),
    methods: {
      ServerLive: unary('public', () => ({ live: true })),
      ServerReady: unary('public', () => ({ ready: !draining.aborted })),
      ServerMetadata: unary('predict', () => ({ name: 'fitserve', version: packageVersion(), extensions: EXTENSIONS })),
      ModelReady: unary('predict', async ({ name, version }: NamedModel) => ({
        ready: await repository.isReady(referenceOf(name, version)),
      })),
      ModelMetadata: unary('predict', async ({ name, version }: NamedModel) => {
        const entry = await catalog.get(referenceOf(name, version));
        return metadataOf(entry, (await catalog.routes(entry.name)).versions);
      }),
      ModelConfig: unary('predict', async ({ name, version }: NamedModel) => {
        const entry = await catalog.get(referenceOf(name, version));
        return { config: configOf(entry, serving.maxBatchRows, serving.served.placeOf(entry)) };
      }),
      ModelInfer: unary('predict', (request: InferRequest, call) => infer(router, request, call)),
      ModelStreamInfer: bidirectional(
        'predict',
        (requests: AsyncIterable<InferRequest>, call) => {
          const replies = answerEach(requests, (request) => streamReply(request, call), replyBytes);
          return call.header('triton_grpc_error') === 'true' ? endingAtError(replies) : replies;
        },
        ({ code }) => code ?? 0,
      ),
      ModelStatistics: unary('predict', async ({ name, version }: NamedModel) => ({
        modelStats: (await repository.statistics(name, version)).map(statisticsOf),
      })),
      RepositoryIndex: unary('predict', async (request: RepositoryIndexRequest__Output) => {
        checkRepository(request);
        return { models: (await repository.index()).filter(({ state }) => !request.ready || state === 'READY') };
      }),
      RepositoryModelLoad: unary('admin', async (request: RepositoryModelLoadRequest__Output) => {
        checkRepository(request);
        await repository.load(request);
        return {};
      }),
      RepositoryModelUnload: unary('admin', async (request: { repositoryName: string; modelName: string }) => {
        checkRepository(request);
        await repository.unload(request.modelName);
        return {};
      }),
    },
  };
}
