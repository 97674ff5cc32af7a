// What `train` and `tune` have in common.
import { type Command, InvalidArgumentError } from 'commander';
import type { FitserveClient, JobStream, JsonObject, Model, TrainRequest } from '../../clients/typescript/index.js';
import { invalidInput, isJsonObject } from '../../models/index.js';
import { addConnectionFlags, type ConnectionFlags, withClient } from './connect.js';
import { uploadDataFiles } from './data-file.js';
import { addFileFlags, assignments, count, type FileFlags, jsonOrText, number, withoutUndefined } from './flags.js';
import { followJob } from './follow-job.js';
import { printModel } from './output/describe-model.js';
import { printLine } from './output/output.js';
import { addProblemFlags, type ProblemFlags, problemOf } from './problem-flags.js';

type Callbacks = NonNullable<TrainRequest['callbacks']>;

export interface TrainingFlags extends ProblemFlags, FileFlags, ConnectionFlags {
  model?: string;
  set?: JsonObject;
  timeLimit?: number;
  seed?: number;
  spec?: string;
  validation?: string;
  test?: string;
  callback?: Callbacks;
  detach?: boolean;
  json?: boolean;
}

function callbacks(text: string, earlier: Callbacks = []): Callbacks {
  const [name, ...rest] = text.split('=');
  const options = rest.length > 0 ? jsonOrText(rest.join('=')) : {};
  if (!isJsonObject(options)) throw new InvalidArgumentError('It must be NAME, or NAME={"option": value}.');
  return [...earlier, { name, options }];
}

export function addTrainingFlags(command: Command): Command {
  command
    .optionsGroup('Training:')
    .option('--model <estimator>', 'a name from "fitserve estimators" (default: auto)')
    .option('--set <key=value>', 'a hyperparameter; can be repeated', assignments)
    .option('--time-limit <seconds>', 'covers every phase; the best model so far is kept', number)
    .option('--seed <number>', 'the same seed and step budget give the same model', count)
    .option('--spec <file>', "the request's fields as JSON or YAML; flags override it")
    .option('--validation <file>', 'validation data, in place of holding some out')
    .option('--test <file>', 'test data, scored for the summary')
    .option('--callback <name[=json]>', 'a hook into the training loop; can be repeated', callbacks)
    .option('--detach', "with --server: print the job's id and leave it running")
    .option('--json', 'print the model as JSON');
  return addConnectionFlags(addFileFlags(addProblemFlags(command)));
}

export function trainRequestOf(name: string, flags: TrainingFlags, spec: TrainRequest): TrainRequest {
  const { model: estimator, timeLimit: timeLimitSeconds, seed, device } = flags;
  return {
    ...spec,
    ...withoutUndefined({ name, estimator, timeLimitSeconds, seed, device }),
    problem: { ...spec.problem, ...problemOf(flags) },
    hyperparameters: { ...spec.hyperparameters, ...flags.set },
    callbacks: [...(spec.callbacks ?? []), ...(flags.callback ?? [])],
  };
}

/** Uploads the files, runs the job, and prints the model that it stored. */
export async function runTraining<Request extends TrainRequest>(
  path: string,
  flags: TrainingFlags,
  request: Request,
  start: (client: FitserveClient, request: Request, signal?: AbortSignal) => JobStream<Model>,
): Promise<void> {
  if (flags.detach && !flags.server) throw invalidInput('--detach', 'needs --server, to go on with the job');
  await withClient(flags, async (client) => {
    const whole = { ...request, ...withoutUndefined(await uploadDataFiles(client, path, flags, { alike: true })) };
    if (flags.detach) {
      // An open stream of events would keep this process alive until the job ends.
      const watching = new AbortController();
      await printLine(await start(client, whole, watching.signal).id());
      return watching.abort();
    }
    const options = { server: flags.server, timeLimit: Number(request.timeLimitSeconds ?? 0) };
    return printModel(await followJob(client, (signal) => start(client, whole, signal), options), flags);
  });
}
