import { elementCount } from '../../../models/index.js';
import type { PredictResponse } from '../../../proto/generated/fitserve/v1/PredictResponse.js';
import type { Router } from '../../serving/router.js';
import type { Logger } from '../../telemetry/log.js';
import {
  inputFromWire,
  optionsFromWire,
  type PredictRequest,
  predictCodec,
  predictionToWire,
} from '../messages/prediction.js';
import { bidirectional, type Call, type Service, unary } from '../service.js';
import { statusOf } from '../status.js';
import { answerEach, unknownReplyBytes } from './answer-each.js';

function rowsOf({ series, table, tensors }: PredictRequest): number {
  const column = table?.columns[0];
  if (!column) return series.length || (tensors[0]?.shape[0] ?? 1);
  const { numbers, strings, codes, booleans, times, files, lists } = column;
  const listRows = lists?.shape.length
    ? (lists.items?.numbers.length ?? 0) / elementCount(lists.shape)
    : lists?.lengths.length;
  return listRows || codes.length || numbers.length + strings.length + booleans.length + times.length + files.length;
}

export function predictionService(router: Router, log: Logger): Service {
  async function predict(request: PredictRequest, call: Call): Promise<PredictResponse> {
    const model = router.known(request.model) ?? (await router.resolve(request.model));
    const prediction = await model.predict(inputFromWire(request, model.signature), optionsFromWire(request), call);
    return predictionToWire(prediction, request, model.entry);
  }

  function failure({ id }: PredictRequest, error: unknown): PredictResponse {
    const { code, details } = statusOf(error, log);
    return { id, error: { code, message: details } };
  }

  function replyBytes(request: PredictRequest): number {
    const sizes = router.known(request.model)?.replySizes;
    return sizes ? sizes.expect(rowsOf(request), request) : unknownReplyBytes(request.samples);
  }

  const codec = predictCodec();
  return {
    name: 'fitserve.v1.PredictionService',
    codecs: { Predict: codec, PredictStream: codec },
    methods: {
      Predict: unary('predict', predict),
      PredictStream: bidirectional(
        'predict',
        (requests: AsyncIterable<PredictRequest>, call) =>
          answerEach(
            requests,
            (request) => predict(request, call).catch((error) => failure(request, error)),
            replyBytes,
          ),
        ({ error }) => error?.code ?? 0,
      ),
    },
  };
}
