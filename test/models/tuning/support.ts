import { Random } from '../../../models/support/random.js';
import { defineStudy } from '../../../models/tuning/define-study.js';
import { Study } from '../../../models/tuning/study.js';

export const unit = { type: 'float', low: 0, high: 1 };
export const newStudy = (search, seed = 0) => Study.create(defineStudy(search, { seed }));

/** Runs a study to its end, one trial at a time, on a function that needs no steps. */
export async function optimise(search, objective, seed = 0) {
  const study = newStudy(search, seed);
  for (let trial = await study.ask(0); trial !== 'finished'; trial = await study.ask(0)) {
    study.tell(trial, { result: { resource: 1, score: objective(trial.parameters), metrics: {} } }, 0);
  }
  return study;
}

/**
 * Trains a step at a time on `workers` workers that take turns in a random order, until the study ends or `budget`
 * steps are spent. `step(parameters, state, resource)` gives the next [state, score].
 */
export async function simulate(study, step, { workers = 1, budget = Infinity, seed = 0, afterStep = () => {} } = {}) {
  const random = new Random(seed);
  const busy = [];
  let spent = 0;
  while (spent < budget) {
    while (busy.length < workers) {
      const trial = await study.ask(0);
      if (typeof trial === 'string') break;
      busy.push(trial);
    }
    if (busy.length === 0) break;
    const trial = random.pick(busy);
    const resource = trial.resource + 1;
    const [state, score] = step(trial.parameters, trial.checkpoint && JSON.parse(trial.checkpoint), resource);
    const verdict = study.report(trial, { resource, score, metrics: {}, checkpoint: JSON.stringify(state) }, 0);
    if (verdict !== 'continue') busy.splice(busy.indexOf(trial), 1);
    afterStep(++spent, score);
  }
  return spent;
}
