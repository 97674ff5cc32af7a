// What each stage of `auto` trains, given the results of those before it.
import type { JsonObject } from '../../../support/json.js';
import type { Costs } from './costs.js';
import type { Member, Planned } from './member.js';
import {
  atRate,
  forest,
  LARGE_ROWS,
  LONG_ROWS,
  leafRows,
  linearStart,
  PREPROCESSING,
  QUICK,
  QUICK_RATE,
  quickSettings,
  STACKED,
  TREE_SHAPES,
  type TreeShape,
  VARIETY,
  type VarietyMember,
  WIDE_SETTINGS,
} from './portfolio.js';
import type { Shape } from './shape.js';

/** What a stage is planned from. */
export interface Situation {
  shape: Shape;
  costs: Costs;
  foldCount: number;
  members: Member[];
  /** The seconds that all of the stage's members together may spend on each fold. */
  foldSeconds: number;
  /** A quick boosted model on one fold: measured when there is a time limit, so that a fit without one repeats. */
  boostingSeconds: number;
}

const QUICK_LINEAR = `${QUICK}-linear`;
/** A long table gains little from a slow rate, and then needs so many trees that prediction suffers. */
const RATES = { fastest: 0.06, slowest: 0.025, slowestWhenLong: 0.05 };
/** Preprocessing that lowers the quick model's error by this share is passed on to later members. */
const WORTHWHILE = 0.002;
/** Where extra trees beat boosting by this share, larger forests come first. */
const FOREST_LEAD = 0.03;
const MOST_STACKED_COLUMNS = 60;
const FEWEST_STACKED_ROWS = 500;

function boosted(name: string, hyperparameters: JsonObject, seconds: number): Planned {
  return { name, estimator: 'gbdt', hyperparameters, seconds };
}

/** A quick model, alone and with each kind of preprocessing. A table too large for folds gets two long runs instead. */
export function screeningStage({ shape, costs, foldCount, boostingSeconds }: Situation): Planned[] {
  const quick = { ...quickSettings(shape), ...atRate(shape, QUICK_RATE) };
  const first = boosted(QUICK, quick, boostingSeconds);
  if (foldCount === 1 && shape.rows > LARGE_ROWS) {
    return [first, boosted('gbdt-wide', { ...quick, ...WIDE_SETTINGS }, boostingSeconds)];
  }
  const linear = boosted(QUICK_LINEAR, { ...quick, ...linearStart(shape) }, 1.5 * boostingSeconds);
  return [
    first,
    ...PREPROCESSING.filter(({ suits }) => suits(shape)).map(({ name, hyperparameters, work }) =>
      boosted(`${QUICK}-${name}`, { ...quick, ...hyperparameters }, boostingSeconds + costs.of(work)),
    ),
    ...(shape.outputs === 1 && shape.rows <= LONG_ROWS ? [linear] : []),
  ];
}

function beatsQuick(name: string, members: Member[]): boolean {
  const errorOf = (own: string): number => members.find((member) => member.name === own)?.error ?? Number.NaN;
  return errorOf(name) < (1 - WORTHWHILE) * errorOf(QUICK);
}

/** The preprocessing that helped, and what it adds to the time of a fold. */
function provenPreprocessing({ members, costs }: Situation): Pick<Planned, 'hyperparameters' | 'seconds'> {
  const proven = PREPROCESSING.filter(({ name }) => beatsQuick(`${QUICK}-${name}`, members));
  return {
    hyperparameters: Object.assign({}, ...proven.map(({ hyperparameters }) => hyperparameters)),
    seconds: costs.of(proven.reduce((sum, { work }) => sum + work, 0)),
  };
}

export function planVariety(member: VarietyMember, situation: Situation, name = member.estimator): Planned {
  const added = member.preprocessed ? provenPreprocessing(situation) : { hyperparameters: {}, seconds: 0 };
  return {
    name,
    estimator: member.estimator,
    hyperparameters: { ...added.hyperparameters, ...member.hyperparameters(situation.shape) },
    seconds: member.seconds(situation.costs) + added.seconds,
  };
}

export function varietyStage(situation: Situation): Planned[] {
  const { shape } = situation;
  return (shape.outputs === 1 ? VARIETY.oneOutput : VARIETY.manyOutputs)
    .filter(({ suits }) => suits?.(shape) ?? true)
    .map((member) => planVariety(member, situation));
}

const treeShapesFor = (shape: Shape): TreeShape[] => TREE_SHAPES.filter(({ suits }) => suits?.(shape) ?? true);

/** The lowest learning rate at which all shapes of tree fit in `seconds`. The rounds needed grow as the rate falls. */
function affordableRate({ shape, boostingSeconds }: Situation, seconds: number): number {
  const atQuickRate = treeShapesFor(shape).reduce((sum, { cost }) => sum + cost * boostingSeconds, 0);
  const affordable = (QUICK_RATE * atQuickRate) / Math.max(1e-9, seconds);
  const slowest = shape.rows > LONG_ROWS ? RATES.slowestWhenLong : RATES.slowest;
  return Number(Math.max(slowest, Math.min(RATES.fastest, affordable)).toPrecision(2));
}

function slowBoosting(situation: Situation): Planned[] {
  const { shape, members, foldSeconds, boostingSeconds } = situation;
  const proven = provenPreprocessing(situation);
  const treeShapes = treeShapesFor(shape);
  const rate = affordableRate(situation, foldSeconds - treeShapes.length * proven.seconds);
  return treeShapes.map(({ name, cost, startsLinear, settings }) => {
    const hyperparameters = {
      ...proven.hyperparameters,
      ...(startsLinear && beatsQuick(QUICK_LINEAR, members) && linearStart(shape)),
      ...settings,
      ...(shape.rows > LARGE_ROWS && { leaves: 4 * settings.leaves, max_depth: settings.max_depth + 3 }),
      min_leaf_rows: leafRows(shape.rows, settings.min_leaf_rows),
      ...atRate(shape, rate),
    };
    return boosted(name, hyperparameters, (cost * boostingSeconds * QUICK_RATE) / rate + proven.seconds);
  });
}

/** More of what leads so far. */
export function mainStage(situation: Situation): Planned[] {
  const bestOf = (estimator: string): number =>
    Math.min(...situation.members.filter((member) => member.estimator === estimator).map(({ error }) => error));
  if (!(bestOf('extra-trees') < (1 - FOREST_LEAD) * bestOf('gbdt'))) return slowBoosting(situation);
  const forests = [
    planVariety(forest('extra-trees', 250), situation, 'extra-trees-large'),
    planVariety(forest('extra-trees', 100, { pair_features: 20 }), situation, 'extra-trees-pairs'),
  ];
  const foldSeconds = situation.foldSeconds - forests.reduce((sum, { seconds }) => sum + seconds, 0);
  return [...forests, ...slowBoosting({ ...situation, foldSeconds }).toReversed()];
}

/** Stacked generalisation: models of the out-of-fold outputs of the members named in `below`. */
export function stackingStage({ shape, costs, foldCount }: Situation, below: string[]): Planned[] {
  const members = below.slice(0, Math.floor(MOST_STACKED_COLUMNS / shape.outputs));
  if (foldCount === 1 || members.length === 0 || shape.rows < FEWEST_STACKED_ROWS) return [];
  return [
    {
      name: 'stack-linear',
      estimator: 'linear',
      hyperparameters: STACKED.linear,
      seconds: costs.stackedLinear(members.length),
      stacking: { members, withFeatures: false },
    },
    { ...boosted('stack-gbdt', STACKED.gbdt, costs.quickBoosting / 2), stacking: { members, withFeatures: true } },
  ];
}
