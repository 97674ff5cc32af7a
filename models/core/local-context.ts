import { FitserveError, quote } from '../support/errors.js';
import { NO_CHECKPOINTS, type Shared, SINGLE_CPU, type Subtasks, type WorkContext } from './context.js';

/** Runs subtasks one after another in this process. `data` says where shared values live. */
export function inPlaceSubtasks(parent: () => WorkContext, data: Pick<Subtasks, 'share' | 'fetch'>): Subtasks {
  let previous: Promise<unknown> = Promise.resolve();
  return {
    ...data,
    slots: () => 1,
    run(routine, input, options) {
      const outer = parent();
      const context: WorkContext = {
        ...outer,
        seed: options.seed ?? outer.seed,
        deadline: Math.min(options.deadline ?? Infinity, outer.deadline),
        signal: options.signal ?? outer.signal,
        checkpoints: NO_CHECKPOINTS,
        subtasks: inPlaceSubtasks(() => context, data),
        emit: (event) => options.onEvent?.(event),
        offer: async () => {},
      };
      const result = previous.then(() => routine.run(input, context));
      previous = result.catch(() => {});
      return result;
    },
  };
}

function inMemoryData(): Pick<Subtasks, 'share' | 'fetch'> {
  const values: unknown[] = [];
  return {
    share: async (value) => ({ key: String(values.push(value) - 1) }),
    fetch: async <Value>(handle: Shared<Value>) => values[Number(handle.key)] as Value,
  };
}

/** A context for using the library with no server: one process, no time limit, nothing stored. */
export function localContext(overrides: Partial<WorkContext> = {}): WorkContext {
  const context: WorkContext = {
    seed: 0,
    deadline: Infinity,
    runtime: SINGLE_CPU,
    checkpoints: NO_CHECKPOINTS,
    subtasks: inPlaceSubtasks(() => context, inMemoryData()),
    emit: () => {},
    offer: async () => {},
    storedModel: async (reference) => {
      throw new FitserveError('not-found', `model ${quote(reference)} does not exist`);
    },
    pretrained: async (name) => {
      throw new FitserveError('failed-precondition', `only a server can fetch the pretrained ${quote(name)}`);
    },
    ...overrides,
  };
  return context;
}
