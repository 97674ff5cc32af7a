// What the charts of a study draw.
import type { Study } from '../../../clients/typescript/index.js';
import type { Line } from './line-chart.js';
import type { Axis } from './parallel-coordinates.js';

type Trial = Study['trials'][number];
type ScoredTrial = Trial & { score: number };

export const CURVES_SHOWN = 100;
/** The share of the trials, from the best, whose scores set the scale. */
const TYPICAL_SHARE = 0.9;

/** Multiplies a score so that lower is better. */
const signOf = ({ search }: Study): number => (search?.maximize ? -1 : 1);

function scoredTrials({ trials }: Study): ScoredTrial[] {
  return trials.filter(
    (trial): trial is ScoredTrial => trial.score !== undefined && trial.state !== 'TRIAL_STATE_FAILED',
  );
}

/** Best first. */
export function rankedTrials(study: Study): ScoredTrial[] {
  return scoredTrials(study).sort((a, b) => signOf(study) * (a.score - b.score));
}

export function parameterNames({ trials }: Study): string[] {
  return [...new Set(trials.flatMap(({ parameters }) => Object.keys(parameters ?? {})))];
}

/** Brings a score that is far worse than the rest to the edge, so that one diverged trial does not flatten a chart. */
function clipperOf(study: Study): (score: number) => number {
  const sign = signOf(study);
  const losses = rankedTrials(study).map(({ score }) => sign * score);
  const typical = losses[Math.floor(TYPICAL_SHARE * (losses.length - 1))];
  const edge = typical > losses[0] ? 2 * typical - losses[0] : Infinity;
  return (score) => sign * Math.min(sign * score, edge);
}

export function scoreLines(study: Study): Line[] {
  const [sign, clip] = [signOf(study), clipperOf(study)];
  const all = scoredTrials(study).map(({ number, score }): [number, number] => [number, score]);
  const fits = ([, score]: [number, number]): boolean => clip(score) === score;
  let best = Infinity;
  const record = all.map(([number, score]): [number, number] => {
    best = Math.min(best, sign * score);
    return [number, sign * best];
  });
  const points = all.filter(fits);
  const label = points.length < all.length ? `score (${all.length - points.length} off the chart)` : 'score';
  return [
    { label, points, style: 'dots' },
    { label: 'best so far', points: record.filter(fits), style: 'steps' },
  ];
}

export function curveLines(study: Study): Line[] {
  const lines = rankedTrials(study)
    .slice(0, CURVES_SHOWN)
    .map(({ number, curve }, rank): Line => {
      const points = curve.flatMap(({ resource, score }): [number, number][] =>
        score === undefined ? [] : [[resource, score]],
      );
      return { label: `trial ${number}`, points, ...(rank === 0 ? { colour: 1 } : { style: 'faint' }) };
    });
  return lines.reverse();
}

/** Worst first, with the score as the last axis. */
export function axesOf(study: Study): Axis[] {
  const { search } = study;
  const [worstFirst, clip] = [rankedTrials(study).reverse(), clipperOf(study)];
  const parameters = parameterNames(study).map((name) => ({
    name,
    log: (search?.space?.[name] as { log?: boolean } | undefined)?.log === true,
    values: worstFirst.map((trial) => trial.parameters?.[name]),
  }));
  const values = worstFirst.map(({ score }) => clip(score));
  const clippedAt = values[0] === worstFirst[0].score ? undefined : values[0];
  return [...parameters, { name: search?.objective ?? 'score', values, clippedAt }];
}
