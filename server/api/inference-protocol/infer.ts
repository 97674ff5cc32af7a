import { invalidInput, type NamedTensor, unknownName } from '../../../models/index.js';
import type { Caller } from '../../serving/request-queue.js';
import type { Router } from '../../serving/router.js';
import type { ServedModel } from '../../serving/served-model.js';
import type { Call } from '../service.js';
import { topClasses } from './classification.js';
import type { InferRequest } from './contract.js';
import {
  type InferReply,
  optionsOfRequest,
  refuseSharedMemory,
  replyOf,
  tensorsOfRequest,
  wholeParameter,
} from './messages.js';
import { reshapedView } from './reshape.js';

export function referenceOf(name: string, version: string): string {
  return version ? `${name}@${version}` : name;
}

/** Triton's `timeout` bounds the wait in the queue, in microseconds. */
function callerOf({ parameters }: InferRequest, call: Call): Caller {
  const timeout = parameters.timeout && wholeParameter(parameters, 'timeout');
  if (!timeout) return call;
  return {
    trace: call.trace,
    connection: call.connection,
    deadline: Math.min(call.deadline, Date.now() + Math.ceil(timeout / 1000)),
    get cancelled(): boolean {
      return call.cancelled;
    },
  };
}

function askedOutputs({ outputs }: InferRequest, tensors: NamedTensor[], model: ServedModel): NamedTensor[] {
  return outputs.map((output) => {
    const tensor = tensors.find(({ name }) => name === output.name);
    if (!tensor)
      throw unknownName(
        'outputs',
        'output',
        output.name,
        tensors.map(({ name }) => name),
      );
    refuseSharedMemory(output);
    const classes = output.parameters.classification && wholeParameter(output.parameters, 'classification');
    return classes ? topClasses(tensor, classes, model.entry) : tensor;
  });
}

export async function infer(router: Router, request: InferRequest, call: Call): Promise<InferReply> {
  const reference = referenceOf(request.modelName, request.modelVersion);
  const model = router.known(reference) ?? (await router.resolve(reference));
  const view = reshapedView(model.entry);
  const options = optionsOfRequest(request);
  const names = request.outputs.map(({ name }) => name);
  if (names.length > 1 && new Set(names).size < names.length) throw invalidInput('outputs', 'one is named twice');
  if (names.length > 0) view.select(names, options);
  const prediction = await model.predict(view.inputOf(tensorsOfRequest(request)), options, callerOf(request, call));
  const tensors = view.tensorsOf(prediction);
  const reply = replyOf(request, model.entry, names.length > 0 ? askedOutputs(request, tensors, model) : tensors);
  if (prediction.warnings?.length) reply.parameters = { warnings: { stringParam: prediction.warnings.join('\n') } };
  return reply;
}
