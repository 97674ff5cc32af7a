import { resolveHyperparameters } from '../../core/hyperparameters.js';
import { limitOf } from '../../support/limits.js';
import { bohb, gp } from './gp.js';
import { gridSearch } from './grid.js';
import { STARTUP_TRIALS } from './opening.js';
import type { SearcherKind } from './searcher.js';
import { tpe } from './tpe.js';

const OPTIONS = { startup_trials: STARTUP_TRIALS };

/** With only a time limit, nothing says that a larger grid would be finished. */
const SMALL_GRID = 32;
const MOST_AXES_FOR_GP = 24;
/** Past this the Gaussian process no longer sees every trial, and its cost begins to show beside cheap ones. */
const MOST_TRIALS_FOR_GP = 150;

/** The default: a grid that the budget covers; otherwise a Gaussian process at first, and TPE in the long run. */
export const auto: SearcherKind<typeof OPTIONS> = {
  name: 'auto',
  options: OPTIONS,
  create(options, space, study) {
    const budget = study.trials < limitOf('max-trials') ? study.trials : SMALL_GRID;
    if (space.size() <= budget) return gridSearch.create({}, space, study);
    const late = tpe.create({ ...resolveHyperparameters(tpe.options), ...options }, space, study);
    if (space.axes.length > MOST_AXES_FOR_GP) return late;
    const early = (study.scheduler === 'fifo' ? gp : bohb).create(options, space, study);
    return {
      suggest: (history, random) =>
        (history.trials.length < MOST_TRIALS_FOR_GP ? early : late).suggest(history, random),
    };
  },
};
