// Under a time limit, `auto` first boosts a few trees on a sample of the rows, in its own process. That gives it a
// model to fall back on however little else gets done, and measures how fast this machine is just now.
import { Budget } from '../../../core/budget.js';
import type { FitContext } from '../../../core/estimator.js';
import { localContext } from '../../../core/local-context.js';
import { FitserveError } from '../../../support/errors.js';
import { deriveSeed, Random } from '../../../support/random.js';
import { type PreparedRows, prepareRows } from '../define.js';
import { type LabelledRows, type TabularProblem, takeLabelled } from '../problem.js';
import { splitData } from '../refit.js';
import { holdoutSplit } from '../splits.js';
import { Campaign, newProgress } from './campaign.js';
import { Costs } from './costs.js';
import { quickSettings } from './portfolio.js';
import { Reporter } from './report.js';
import { shapeOf } from './shape.js';

export interface Pilot {
  reporter: Reporter;
  /** The rate for `Costs`. */
  secondsPerUnit: number;
}

export const PILOT = 'gbdt-pilot';
/** Small enough to prepare and bin in about a tenth of a second. */
const SAMPLE = { mostRows: 2_000, fewestRows: 200, cells: 400_000 };
/** In the units of `Costs`: long enough to span many of the system's time slices, and so to feel other work. */
const WORK = 0.08;
const ROUNDS = { fewest: 2, most: 100 };
const TIME_SHARE = 0.15;

function sampleOf(rows: LabelledRows, seed: number): LabelledRows {
  const { rowCount, columns } = rows.table;
  const width = columns.reduce((sum, one) => sum + (one.type === 'list' ? one.offsets[rowCount] / rowCount : 1), 0);
  const count = Math.max(SAMPLE.fewestRows, Math.min(SAMPLE.mostRows, Math.floor(SAMPLE.cells / width)));
  if (count >= rowCount) return rows;
  return takeLabelled(rows, new Random(deriveSeed(seed, PILOT)).permutation(rowCount).slice(0, count).sort());
}

function prepareSample(problem: TabularProblem, seed: number): PreparedRows | undefined {
  const { train, validation } = problem;
  try {
    return prepareRows({
      ...problem,
      train: sampleOf(train, seed),
      validation: validation && sampleOf(validation, seed),
    });
  } catch (error) {
    // Such as a table of images alone. If the whole table has the fault too, it is reported for that.
    if (error instanceof FitserveError) return undefined;
    throw error;
  }
}

/** Undefined when trees can learn nothing from the sample. */
export async function fitPilot(problem: TabularProblem, context: FitContext): Promise<Pilot | undefined> {
  const { seed, runtime, clock } = context;
  const rows = prepareSample(problem, seed);
  if (!rows) return undefined;
  // It is quick enough to be worth its time even when preparing the data has used up the limit.
  const { deadline } = new Budget(context).share(TIME_SHARE).atLeast(WORK);
  const inPlace = { ...localContext({ seed, runtime, clock, deadline }), offer: async (): Promise<void> => {} };
  const split = rows.validation ? undefined : holdoutSplit(rows.goal, rows.train, seed);
  const campaign = new Campaign({ ...rows, ...splitData(rows, split), halfLife: undefined }, newProgress(1), inPlace);
  const shape = shapeOf(campaign.data);
  const costs = new Costs(shape);
  const rounds = Math.max(ROUNDS.fewest, Math.min(ROUNDS.most, Math.round(WORK / costs.boostingRound)));
  const hyperparameters = { ...quickSettings(shape), rounds, patience: 0 };
  await campaign.run([{ name: PILOT, estimator: 'gbdt', hyperparameters, seconds: WORK }], 1);
  const member = campaign.members.at(0);
  if (!member) return undefined;

  const sampled = `${shape.rows} of the ${problem.train.labels.length} rows`;
  const notes = [...rows.notes, `the time limit allowed only a few trees on ${sampled}; allow more time`];
  const reporter = new Reporter(problem, { ...rows, notes }, campaign, Infinity, context);
  return { reporter, secondsPerUnit: costs.rateOf(member.fitSeconds, member.rounds) };
}
