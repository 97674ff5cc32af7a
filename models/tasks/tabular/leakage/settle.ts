// Decides how a problem's rows are split, and says so.
import { Budget } from '../../../core/budget.js';
import { type WorkContext, warn } from '../../../core/context.js';
import { findNamed } from '../../../data/columns.js';
import { FitserveError, quote } from '../../../support/errors.js';
import type { Arrival, Part } from '../arrival.js';
import type { TabularProblem } from '../problem.js';
import type { Keys } from '../row-keys.js';
import { type Candidate, findCandidates } from './candidates.js';
import { chooseLasting, firstMonthsOf } from './lasting.js';
import { type Comparison, Trial } from './trial.js';

/** Fewer rows cannot show that two splits differ. */
const FEWEST_ROWS = 100;
/** A split is clearly worse when its error is this many times a random one's, by this many standard errors. */
const WORSE = { ratio: 1.1, z: 3 };
/**
 * A file with no dates may be sorted by place or by kind, which its columns tell of. It is taken for a time order only
 * when knowing a row's place in it lowers the error by this factor even so.
 */
const DRIFT_RATIO = 1.1;
/** The most of the time limit that choosing features may take, so that a busy machine still gets to a model. */
const LASTING_SHARE = 0.15;
const PART_NAMES: Record<string, string> = { elapsed: 'the day number of ', day: 'the day of the month of ' };

function isWorse({ groups, column }: Candidate, { ratio, z }: Comparison): boolean {
  // Neighbours and forests learn copies by heart, which quick trees only begin to.
  return groups && !column ? ratio > 1 : ratio > WORSE.ratio && z > WORSE.z;
}

function withKeys(problem: TabularProblem, { groups, times }: Keys): TabularProblem {
  const { table, labels, weights } = problem.train;
  return { ...problem, train: { table, labels, weights, ...(groups && { groups }), ...(times && { times }) } };
}

/** Undefined for a table that trees cannot read, such as one of images. Any other fault shows when it is fitted. */
function startTrial(problem: TabularProblem, seed: number, arrival?: Arrival): Trial | undefined {
  if (problem.train.labels.length < FEWEST_ROWS) return undefined;
  try {
    return new Trial(problem, seed, arrival);
  } catch (error) {
    if (error instanceof FitserveError) return undefined;
    throw error;
  }
}

function scoresText({ metric, scores }: Comparison, where: string): string {
  const [kept, random] = scores.map((score) => Number(score.toPrecision(3)));
  return `a quick model's ${metric} is ${kept} ${where}, and ${random} under a random split`;
}

function warningFor({ column, groups, doubtful }: Candidate, leak: Comparison): string {
  const otherwise = 'or --split random if new rows will be mixed in with these';
  const name = quote(column);
  if (!groups) {
    const [order, option] = column
      ? [`are in order of ${name}`, `--order-by ${name}`]
      : ['drift from first to last', '--split time if they are oldest first, --order-by with a column of times'];
    const found = `the rows ${order}: ${scoresText(leak, 'on later rows')}`;
    if (doubtful) return `${found}. The scores are for rows among these; for later ones, give ${option}`;
    return `${found}. Validation goes forward in time; give ${option} to say so, ${otherwise}`;
  }
  if (!column) {
    const found = `many rows repeat, which leaks their labels: ${scoresText(leak, 'on rows that are new')}`;
    return `${found}. Validation keeps copies together; give --group with the column that tells them apart, ${otherwise}`;
  }
  const found = `${name} repeats over several rows: ${scoresText(leak, 'on values that are new')}`;
  return doubtful
    ? `${found}. The scores are for values that training has seen; for new ones, give --group ${name}`
    : `${found}. Validation keeps each one's rows together; give --group ${name} to say so, ${otherwise}`;
}

/** The first candidate whose split scores clearly worse than a random one. */
function findSplit(problem: TabularProblem, context: WorkContext): [Candidate, Comparison] | undefined {
  if (problem.train.labels.length < FEWEST_ROWS) return undefined;
  for (const candidate of findCandidates(problem.goal, problem.train, problem.spec.idColumn)) {
    const trial = startTrial(withKeys(problem, candidate), context.seed);
    if (!trial) return undefined;
    const leak = trial.leak();
    if (!isWorse(candidate, leak)) continue;
    if (candidate.times && !candidate.column && !(trial.drift().ratio > DRIFT_RATIO)) continue;
    return [candidate, leak];
  }
  return undefined;
}

function notesOn({ groups, times }: Keys, { groupColumn, orderColumn, leftOut, halfLife }: Arrival): string[] {
  const ways = [
    ...(groups ? [groupColumn ? `by whole groups of ${quote(groupColumn)}` : 'with the copies of each together'] : []),
    ...(times ? [`forward in time, by ${orderColumn ? quote(orderColumn) : 'their order in the file'}`] : []),
  ];
  const describe = ({ column, part = '' }: Part): string => {
    const why = column === groupColumn ? 'names the groups' : 'does not help on later rows';
    return `dropped ${PART_NAMES[part] ?? ''}column ${quote(column)}, which ${why}`;
  };
  return [
    `rows are split ${ways.join(', and ')}`,
    ...leftOut.map(describe),
    ...(halfLife ? ['recent rows weigh more in training, since that helps on later ones'] : []),
  ];
}

/** Completes a problem whose training rows have their keys. `leak` is given when it has been measured. */
function follow(
  problem: TabularProblem,
  given: Omit<Arrival, 'leftOut'>,
  context: WorkContext,
  leak?: Comparison,
): TabularProblem {
  const { seed } = context;
  const { train, validation } = problem;
  const kept = train.table.columns.filter((column) => 'keep' in column && column.keep).map(({ name }) => name);
  const group = given.groupColumn && findNamed(train.table.columns, given.groupColumn)?.name;
  const dropsGroup = group && !kept.includes(group) && train.table.columns.length > 1;
  let arrival: Arrival = { ...given, leftOut: dropsGroup ? [{ column: group }] : [] };
  if (train.times) arrival.firstMonths = firstMonthsOf(train);
  const notes: string[] = [];
  const plain = leak || validation ? undefined : startTrial(problem, seed);
  const measured = leak ?? plain?.leak();
  if (measured?.scores.every(Number.isFinite)) {
    arrival.scores = { metric: measured.metric, this_split: measured.scores[0], random_split: measured.scores[1] };
    if (plain) notes.push(scoresText(measured, 'under this split'));
  }
  const budget = new Budget(context).share(LASTING_SHARE);
  const trial = train.times && !budget.over && startTrial(problem, seed, arrival);
  if (trial) {
    const lasting = chooseLasting(trial, kept, budget);
    arrival = { ...arrival, ...lasting, leftOut: [...arrival.leftOut, ...lasting.leftOut] };
  }
  return { ...problem, arrival, notes: [...problem.notes, ...notesOn(train, arrival), ...notes] };
}

/** Follows the groups or the order that the request names. Where it names none, looks for them. */
export function settleArrival(problem: TabularProblem, context: WorkContext): TabularProblem {
  const { groupColumn, orderColumn, split = 'auto' } = problem.spec;
  if (groupColumn || orderColumn || split === 'time') return follow(problem, { groupColumn, orderColumn }, context);
  const random = withKeys(problem, {});
  if (problem.validation) return random;
  const found = split === 'auto' ? findSplit(problem, context) : undefined;
  const atRandom = 'rows are split at random';
  if (!found) return { ...random, notes: [...problem.notes, atRandom] };
  const [candidate, leak] = found;
  const warning = warningFor(candidate, leak);
  warn(context, warning);
  if (candidate.doubtful) return { ...random, notes: [...problem.notes, atRandom, warning] };
  const column = candidate.groups ? { groupColumn: candidate.column } : { orderColumn: candidate.column };
  const followed = follow(withKeys(problem, candidate), column, context, leak);
  return { ...followed, notes: [...followed.notes, warning] };
}
