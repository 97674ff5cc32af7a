import {
  type Checkpoints,
  findRoutine,
  inPlaceSubtasks,
  type Routine,
  type SavedPredictor,
  type SubtaskOptions,
  type Subtasks,
  type WorkContext,
} from '../../../models/index.js';
import type { Blobs } from '../../store/blobs/blobs.js';
import { isFault } from '../../store/faults.js';
import { jobFolder } from '../../store/job-records.js';
import { writeModelArtifact } from '../../store/model-records.js';
import { digestOf } from '../../store/names.js';
import type { Payload } from '../../store/subtasks.js';
import type { RoutineCommand } from './messages.js';
import { pretrainedModels } from './pretrained-models.js';
import type { ServerLink } from './server-link.js';
import type { SharedValues } from './shared-values.js';

/** Saving checkpoints takes at most about one part in this many of the time. */
const WORK_PER_SAVE = 20;

export interface Surroundings {
  link: ServerLink;
  blobs: Blobs;
  values: SharedValues;
  checkpointSeconds: number;
  downloads: boolean;
}

async function restore({ checkpoint }: RoutineCommand, { blobs, link }: Surroundings): Promise<unknown> {
  try {
    return checkpoint && (await blobs.get(checkpoint));
  } catch (error) {
    if (!isFault(error, 'corrupt-data')) throw error;
    link.send({ type: 'event', event: { kind: 'warning', message: 'the checkpoint is damaged: starting over' } });
    return undefined;
  }
}

async function openCheckpoints(command: RoutineCommand, surroundings: Surroundings): Promise<Checkpoints> {
  const { blobs, link, checkpointSeconds } = surroundings;
  let dueTime = Date.now() + checkpointSeconds * 1000;
  return {
    restored: await restore(command, surroundings),
    due: () => Date.now() >= dueTime,
    save: inTurns(async (state: unknown) => {
      const started = Date.now();
      const { key } = await blobs.put(jobFolder(command.jobId), state);
      await link.ask({ kind: 'checkpoint', blob: key });
      dueTime = Date.now() + Math.max(checkpointSeconds * 1000, WORK_PER_SAVE * (Date.now() - started));
    }),
  };
}

/** Calls that overlap run one after another, so a slow early one cannot land on top of a later one. */
function inTurns<Value>(action: (value: Value) => Promise<void>): (value: Value) => Promise<void> {
  let previous: Promise<void> | undefined;
  return (value) => {
    const result = previous ? previous.then(() => action(value)) : action(value);
    const turn = result
      .catch(() => {})
      .then(() => {
        if (previous === turn) previous = undefined;
      });
    previous = turn;
    return result;
  };
}

function spreadSubtasks(command: RoutineCommand, { link, values }: Surroundings): Subtasks {
  return {
    slots: () => link.slots,
    share: (value) => values.share(value),
    fetch: (handle) => values.fetch(handle, false),
    async run<Input, Output>(routine: Routine<Input, Output>, value: Input, options: SubtaskOptions): Promise<Output> {
      const input = await values.toPayload(value);
      const subtask = {
        routine: routine.name,
        input,
        checkpointKey: digestOf(options.key),
        seed: options.seed ?? command.seed,
        deadline: Math.min(options.deadline ?? Infinity, command.deadline),
        reports: options.onEvent !== undefined,
        threads: Math.max(1, Math.ceil(options.threads ?? 1)),
        gpus: options.gpus ?? 0,
      };
      try {
        const output = await link.ask<Payload>({ kind: 'subtask', subtask }, options);
        return await values.fromPayload<Output>(output).finally(() => void values.discard(output));
      } finally {
        void values.discard(input);
      }
    },
  };
}

export async function runRoutine(command: RoutineCommand, surroundings: Surroundings): Promise<unknown> {
  const { link, blobs, values } = surroundings;
  const routine = findRoutine(command.routine);
  const data: Pick<Subtasks, 'share' | 'fetch'> = {
    share: (value) => values.share(value),
    fetch: (handle) => values.fetch(handle, true),
  };
  const context: WorkContext = {
    seed: command.seed,
    get deadline() {
      return command.deadline;
    },
    pretrained: pretrainedModels(command, surroundings),
    runtime: command.runtime,
    checkpoints: await openCheckpoints(command, surroundings),
    subtasks:
      command.returns === 'subtask' ? inPlaceSubtasks(() => context, data) : spreadSubtasks(command, surroundings),
    emit: (event) => link.send({ type: 'event', event }),
    offer: inTurns(async (predictor: SavedPredictor) => {
      if (command.returns !== 'model') return;
      await link.ask({ kind: 'offer', artifact: await writeModelArtifact(blobs, predictor) });
    }),
    storedModel: async (reference) => blobs.get(await link.ask<string>({ kind: 'model-blob', reference })),
  };
  const output = await routine.run(await values.fromPayload(command.input), context);
  if (command.returns === 'model') return writeModelArtifact(blobs, output as SavedPredictor);
  return command.returns === 'subtask' ? values.toPayload(output) : output;
}
