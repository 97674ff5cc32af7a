import { type Checkpoints, type Routine, type Shared, shouldStop, type WorkEvent } from '../core/context.js';
import type { CallbackSpec } from '../core/estimator.js';
import type { Problem } from '../core/problem.js';
import { findEstimator, findTask } from '../core/registry.js';
import { fitEstimator } from '../routines/fit.js';
import { unknownName } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import type { Measurement } from './journal.js';
import type { Metrics } from './trial.js';

/** One stretch of a trial: from its checkpoint, if it has one, to its next rung or its end. */
export interface Stretch {
  task: string;
  estimator: string;
  /** With validation data. */
  problem: Shared<Problem>;
  hyperparameters: JsonObject;
  callbacks?: CallbackSpec[];
  checkpoint?: string;
  pauseAt?: number;
  objective: string;
  maximize: boolean;
  /** The model is kept only if its loss is lower. */
  lossToBeat: number;
  /** With a higher loss the trial will go no further, so its checkpoint is not kept. */
  cutoff: number;
}

export interface StretchResult extends Omit<Measurement, 'resource'> {
  /** The latest step that the estimator reported. */
  step?: number;
  /** `paused` comes with a checkpoint, unless the loss was above the cutoff. */
  ending: 'paused' | 'finished' | 'out-of-time';
}

export const trialRoutine: Routine<Stretch, StretchResult> = {
  name: 'trial',
  async run(stretch, context) {
    const { subtasks, checkpoints: own } = context;
    const { objective, pauseAt, callbacks } = stretch;
    const problem = await subtasks.fetch(stretch.problem);
    const start = performance.now();
    const inherited = stretch.checkpoint === undefined ? undefined : await subtasks.fetch({ key: stretch.checkpoint });
    let saved: unknown;
    const checkpoints: Checkpoints = {
      restored: own.restored ?? structuredClone(inherited),
      due: () => own.due(),
      async save(state) {
        if (pauseAt !== undefined) saved = structuredClone(state);
        if (own.due()) await own.save(state);
      },
    };
    let step: number | undefined;
    let streamed: Metrics = {};
    const emit = (event: WorkEvent): void => {
      if (event.kind === 'step') [step, streamed] = [event.step, { ...streamed, ...event.metrics }];
      context.emit(event);
    };

    const estimator = findEstimator(stretch.task, stretch.estimator);
    const fitContext = { ...context, checkpoints, emit, offer: async () => {}, callbacks, pauseAt };
    const predictor = await fitEstimator(estimator, problem, stretch.hyperparameters, fitContext);
    const seconds = (performance.now() - start) / 1000;
    const ending = shouldStop(context) ? 'out-of-time' : saved === undefined ? 'finished' : 'paused';
    const scores = await findTask(stretch.task).score(predictor, problem, context.runtime);
    const known = new Map(Object.entries({ ...streamed, ...scores }));
    const score = known.get(objective);
    if (score === undefined) throw unknownName('search.objective', 'metric', objective, known.keys());
    const metrics = { ...scores, [objective]: score };
    const loss = stretch.maximize ? -score : score;
    const [checkpoint, model] = await Promise.all([
      ending === 'paused' && loss <= stretch.cutoff ? subtasks.share(saved) : undefined,
      loss < stretch.lossToBeat ? subtasks.share(predictor) : undefined,
    ]);
    return { score, metrics, seconds, step, ending, checkpoint: checkpoint?.key, model: model?.key };
  },
};
