// Under a time order the folds are a few stretches of time, and every choice was made to suit them. Their pooled score
// is then too good for the next stretch, so the worst of them is the one reported.
import { takeLabels } from '../../../data/feature-matrix.js';
import { outputWidth } from '../goal.js';
import { findTabularMetric, type Outcome } from '../metrics.js';
import { type DecisionWeights, errorOf, outcomeOf } from '../scoring.js';
import type { Campaign } from './campaign.js';

/** On fewer rows, the worst fold is mostly the unluckiest. */
const FEWEST_ROWS = 200;

/** The outcome to report, with a note when it is that of one fold. `outputs` are for all of the judge's rows. */
export function reportedOutcome(
  { judge, foldPlaces }: Pick<Campaign, 'judge' | 'foldPlaces'>,
  outputs: Float64Array,
  decision?: DecisionWeights,
): { outcome: Outcome; notes: string[] } {
  const { goal, metric, truth, forward } = judge;
  const pooled = { outcome: outcomeOf(goal, truth, outputs, decision), notes: [] };
  if (!forward || foldPlaces.length < 2 || foldPlaces.some(({ length }) => length < FEWEST_ROWS)) return pooled;
  const width = outputWidth(goal);
  const folds = foldPlaces.toReversed().map((places) => {
    const own = new Float64Array(places.length * width).map(
      (_, at) => outputs[places[Math.floor(at / width)] * width + (at % width)],
    );
    return outcomeOf(goal, takeLabels(truth, places), own, decision);
  });
  const errors = folds.map((outcome) => errorOf(metric, outcome));
  if (!errors.every(Number.isFinite)) return pooled;
  const shown = (outcome: Outcome): number => Number(findTabularMetric(metric).score(outcome).toPrecision(4));
  const each = `${metric} is ${folds.map(shown).join(', ')}, oldest first`;
  const note = `the scores are those of the worst stretch of time: ${each}; over all, as on the leaderboard, ${shown(pooled.outcome)}`;
  return { outcome: folds[errors.indexOf(Math.max(...errors))], notes: [note] };
}
