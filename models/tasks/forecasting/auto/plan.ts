// How `auto` shares out its time, much as successive halving does: each model gets a short run, and those that help
// get longer ones.

import type { Candidate } from '../../../automl/members.js';
import type { ForecastProblem } from '../problem.js';
import { forecasterNamed, isBackbone, type Member } from './portfolio.js';

/** A candidate with the time it may take; Infinity leaves it to its own budget. */
export interface Run extends Member {
  seconds: number;
  /** The name of the first run of the same model and settings. */
  family: string;
}

/** A run that has ended, and what came of it. */
export interface EndedRun {
  run: Run;
  /** How far it lowered the ensemble's loss, as a share. */
  gain: number;
}

/** One first run gets a tenth of the time, and all of them together never so much that none can be followed up. */
const FIRST_RUN_SHARE = 0.1;
const ALL_FIRST_RUNS_SHARE = 0.7;
/** Below this a network has learned too little to be judged. */
const SHORTEST_FAIR_SECONDS = 4;
/** With little data a first run ends sooner, however long the limit. */
const BASE_SECONDS = 2;
const POINTS_A_SECOND = 4_000;
const LONGEST_FIRST_SECONDS = 120;
/** A backbone has one run: a quarter of all slots' time, as one of a few kinds of model, and half of one slot's at most. */
const BACKBONE_SHARE = { ofSlots: 0.25, most: 0.5 };
/** Each further run of a model is this many times as long as its longest so far. */
const GROWTH = 4;
/** A run takes all the time left, unless that is this many times its usual length and so has room for a longer one. */
const ROOM_FOR_ANOTHER = 3;
/** A longer run that gains less than this is its model's last. */
const WORTHWHILE_GAIN = 0.003;

/** Whether more time buys more learning. */
export function learnsWithTime(candidate: Candidate): boolean {
  const { resource } = forecasterNamed(candidate.estimator);
  return (
    resource !== undefined &&
    !isBackbone(candidate) &&
    !Object.hasOwn(candidate.hyperparameters, resource.hyperparameter)
  );
}

export function firstRuns(candidates: Member[], problem: ForecastProblem, seconds: number, slots: number): Run[] {
  const points = problem.series.reduce((sum, { values }) => sum + values.length, 0);
  const learners = candidates.filter(
    (one) => forecasterNamed(one.estimator).learning !== 'per-series' && !isBackbone(one),
  ).length;
  const evenShare = (ALL_FIRST_RUNS_SHARE * seconds) / Math.max(1, Math.ceil(learners / slots));
  const shortRun = Math.min(evenShare, Math.max(FIRST_RUN_SHARE * seconds, SHORTEST_FAIR_SECONDS));
  const enough = Math.min(LONGEST_FIRST_SECONDS, BASE_SECONDS + points / POINTS_A_SECOND);
  const timeFor = (candidate: Candidate): number => {
    if (seconds === Infinity) return Infinity;
    if (isBackbone(candidate)) return seconds * Math.min(BACKBONE_SHARE.most, BACKBONE_SHARE.ofSlots * slots);
    if (forecasterNamed(candidate.estimator).learning === 'per-series') return shortRun;
    return learnsWithTime(candidate) ? Math.min(shortRun, enough) : evenShare;
  };
  return candidates.map((candidate) => ({ ...candidate, family: candidate.name, seconds: timeFor(candidate) }));
}

/** Whether a model, whose ended runs these are in order, would gain from a longer one, and there is time for it. */
function deservesMore([first, ...longer]: EndedRun[], secondsLeft: number): boolean {
  const lastGain = longer.at(-1)?.gain ?? Infinity;
  return learnsWithTime(first.run) && secondsLeft >= first.run.seconds && lastGain >= WORTHWHILE_GAIN;
}

function lengthOfNext(ended: EndedRun[], secondsLeft: number): number {
  const usual = GROWTH * Math.max(...ended.map(({ run }) => run.seconds));
  return secondsLeft < ROOM_FOR_ANOTHER * usual ? secondsLeft : usual;
}

/**
 * A model with no slot comes before any that has one, since a second seed adds less than another model does. Further
 * slots go in proportion to the weight in the ensemble.
 */
function priorityOf(weight: number, slots: number): number {
  return slots === 0 ? 1 + weight : weight / (1 + slots);
}

/** The longer run to start next, if any. It has its family's name, for the caller to replace. */
export function nextRun(
  outcomes: EndedRun[],
  running: Run[],
  weightOf: (family: string) => number,
  secondsLeft: number,
): Run | undefined {
  const [best] = [...new Set(outcomes.map(({ run }) => run.family))]
    .map((family) => ({
      family,
      ended: outcomes.filter(({ run }) => run.family === family),
      priority: priorityOf(weightOf(family), running.filter((run) => run.family === family).length),
    }))
    .filter(({ ended }) => deservesMore(ended, secondsLeft))
    .sort((a, b) => b.priority - a.priority);
  return best && { ...best.ended[0].run, name: best.family, seconds: lengthOfNext(best.ended, secondsLeft) };
}
