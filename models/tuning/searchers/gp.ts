import { invalidInput, quote } from '../../support/errors.js';
import type { Random } from '../../support/random.js';
import type { StudyDefinition } from '../definition.js';
import { type Acquisition, AcquisitionSearch } from '../gp/acquisition.js';
import { fitSettings } from '../gp/likelihood.js';
import { Posterior } from '../gp/posterior.js';
import { candidateWarps } from '../gp/warps.js';
import type { Point, Space } from '../space.js';
import { takeTurns } from '../take-turns.js';
import type { Trial } from '../trial.js';
import { openingPoint, STARTUP_TRIALS } from './opening.js';
import { drawNewPoint } from './random.js';
import type { History, SearcherKind, Suggestion } from './searcher.js';

const OPTIONS = { startup_trials: STARTUP_TRIALS };

const MOST_GP_AXES = 64;
/** The model sees the best trials and the latest, since its cost grows with the cube of their number. */
const MOST_OBSERVATIONS = 100;
/** With more, one new score changes little, and only now and then is the kernel fitted again, and the search thorough. */
const FEW_OBSERVATIONS = 60;
const THOROUGH_EVERY = 8;
const MOST_PENDING = 64;
const LEADERS = 5;

interface Observation {
  point: Point;
  resource: number;
  loss: number;
}

/** What the model is fitted to, and the resource at which it looks for an improvement, if it models the resource. */
interface Evidence {
  observations: Observation[];
  target?: number;
}

/** The best and the latest in turns, so that any first part of the list holds some of each. */
function tellingTrials({ ranking, results }: History): Trial[] {
  const chosen = new Set<Trial>();
  for (let i = 0; i < results.length && chosen.size < MOST_OBSERVATIONS; i++) {
    if (i < ranking.size) chosen.add(ranking.items[i]);
    chosen.add(results[results.length - 1 - i]);
  }
  return [...chosen];
}

/** A failed trial counts as the worst seen, which steers the search away from it. */
function withFailures(observations: Observation[]): Observation[] {
  const worst = Math.max(...observations.map(({ loss }) => loss).filter(Number.isFinite));
  return observations.map((seen) => (Number.isFinite(seen.loss) ? seen : { ...seen, loss: worst }));
}

function latest({ point, resource, loss, state }: Trial): Observation {
  return { point, resource, loss: state === 'failed' ? Infinity : loss };
}

function finalScores(history: History): Evidence {
  return { observations: withFailures(tellingTrials(history).map(latest)) };
}

/** Scores at every rung. The target is the highest resource that as many trials have reached as there are axes. */
function rungScores(history: History, space: Space): Evidence {
  const observations: Observation[] = [];
  const reached: number[] = [];
  const underWay = [...history.running].filter(({ rungResults }) => rungResults.length > 0).slice(0, MOST_PENDING / 4);
  for (const trial of new Set([...tellingTrials(history).slice(0, 1), ...underWay, ...tellingTrials(history)])) {
    if (observations.length >= MOST_OBSERVATIONS) break;
    const earlier = trial.rungResults.filter(({ resource }) => resource < trial.resource).slice(-3);
    observations.push(latest(trial), ...earlier.map(({ resource, loss }) => ({ point: trial.point, resource, loss })));
    if (trial.state !== 'failed') reached.push(trial.resource);
  }
  reached.sort((a, b) => b - a);
  const target = reached[Math.min(space.axes.length, reached.length) - 1];
  // A failure says as much about the target as about the step where it happened.
  const placed = observations.map((seen) => (Number.isFinite(seen.loss) ? seen : { ...seen, resource: target }));
  return { observations: withFailures(placed), target };
}

function* propose(
  space: Space,
  { observations, target }: Evidence,
  history: History,
  random: Random,
): Generator<void, Suggestion> {
  const { axes } = space;
  const categorical = [...axes.map(({ kind }) => kind === 'choice'), ...(target === undefined ? [] : [false])];
  const resources = observations.map(({ resource }) => Math.log(Math.max(resource, 1e-9)));
  const [least, most] = [Math.min(...resources), Math.max(...resources)];
  const rowOf = (point: Point, resource = target): Float64Array => {
    const row = new Float64Array(categorical.length);
    // A parameter that does not exist sits in the middle of its range, or is a choice of its own.
    for (let d = 0; d < axes.length; d++) row[d] = Number.isNaN(point[d]) ? 0.5 : point[d];
    if (target !== undefined)
      row[axes.length] = (Math.log(Math.max(resource ?? 0, 1e-9)) - least) / (most - least || 1);
    return row;
  };
  const inputs = { categorical, rows: observations.map(({ point, resource }) => rowOf(point, resource)) };
  const pending = [...history.running].slice(-MOST_PENDING).map(({ point }) => rowOf(point));
  const warps = candidateWarps(observations.map(({ loss }) => loss));
  const thorough = observations.length <= FEW_OBSERVATIONS || history.trials.length % THOROUGH_EVERY === 0;
  const earlier = history.memo?.length === categorical.length + 1 ? Float64Array.from(history.memo) : undefined;
  const settings = earlier && !thorough ? earlier : yield* fitSettings(inputs, warps, earlier);
  const posterior = new Posterior(inputs, warps, settings, pending);

  // With noise, the best score is partly luck, so the bar is the best that the model believes in.
  const believed = [...new Set(observations.map(({ point }) => point))]
    .map((point) => ({ point, mean: posterior.mean(rowOf(point)) }))
    .sort((a, b) => a.mean - b.mean);
  const bar = Math.min(believed[0].mean, ...pending.map((row) => posterior.mean(row)));
  const slopes = new Float64Array(categorical.length);
  const acquisition: Acquisition = (point, gradient, toBeat) => {
    const utility = posterior.logExpectedImprovement(rowOf(point), bar, gradient && slopes, toBeat);
    gradient?.set(slopes.subarray(0, axes.length));
    return utility;
  };
  const search = new AcquisitionSearch(space, acquisition, (point) => history.hasTried(point), random);
  const point = yield* search.run(
    believed.slice(0, LEADERS).map((leader) => leader.point),
    thorough,
  );
  return { point: point ?? drawNewPoint(space, history, random), memo: [...settings] };
}

function gaussianProcess(
  name: string,
  gather: (history: History, space: Space) => Evidence,
): SearcherKind<typeof OPTIONS> {
  return {
    name,
    options: OPTIONS,
    create({ startup_trials: startupTrials }, space, { seed }: StudyDefinition) {
      if (space.axes.length > MOST_GP_AXES) {
        const rule = `${quote(name)} handles up to ${MOST_GP_AXES} parameters, and the space has ${space.axes.length}`;
        throw invalidInput('search.searcher', `${rule}; use "tpe"`);
      }
      return {
        async suggest(history, random) {
          const point = openingPoint({ space, seed, startupTrials }, history, random);
          return point ? { point } : takeTurns(propose(space, gather(history, space), history, random));
        },
      };
    },
  };
}

export const gp = gaussianProcess('gp', finalScores);

/** One model over parameters and resource, so that a trial stopped at its first rung still teaches it. */
export const bohb = gaussianProcess('bohb', rungScores);
