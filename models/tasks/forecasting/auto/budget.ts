// How `auto` shares out its time. Each model first gets a short run. Those that help then get longer ones.

import type { Candidate } from '../../../automl/members.js';
import type { ForecastProblem } from '../problem.js';
import { forecasterNamed } from './portfolio.js';

/** A candidate with the time it may take; Infinity leaves it to its own budget. */
export interface Run extends Candidate {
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

const FIRST_RUN_SHARE = 0.1;
/** Below this a network has learned too little to be judged. */
const SHORTEST_FAIR_SECONDS = 4;
/** With little data a first run ends sooner, however long the limit. */
const BASE_SECONDS = 2;
const POINTS_A_SECOND = 4_000;
const LONGEST_FIRST_SECONDS = 120;
const GROWTH = 4;
/** A longer run that gains less than this is its model's last. */
const WORTHWHILE_GAIN = 0.003;

/** Whether more time buys more learning. */
export function learnsWithTime({ estimator, hyperparameters }: Candidate): boolean {
  const { resource } = forecasterNamed(estimator);
  return resource !== undefined && !Object.hasOwn(hyperparameters, resource.hyperparameter);
}

export function firstRuns(candidates: Candidate[], problem: ForecastProblem, seconds: number, slots: number): Run[] {
  const points = problem.series.reduce((sum, { values }) => sum + values.length, 0);
  const learners = candidates.filter(({ estimator }) => forecasterNamed(estimator).learning !== 'per-series').length;
  const evenShare = (0.7 * seconds) / Math.max(1, Math.ceil(learners / slots));
  const shortRun = Math.min(evenShare, Math.max(FIRST_RUN_SHARE * seconds, SHORTEST_FAIR_SECONDS));
  const enough = Math.min(LONGEST_FIRST_SECONDS, BASE_SECONDS + points / POINTS_A_SECOND);
  const timeFor = (candidate: Candidate): number => {
    if (seconds === Infinity) return Infinity;
    if (forecasterNamed(candidate.estimator).learning === 'per-series') return shortRun;
    return learnsWithTime(candidate) ? Math.min(shortRun, enough) : evenShare;
  };
  return candidates.map((candidate) => ({ ...candidate, family: candidate.name, seconds: timeFor(candidate) }));
}

/**
 * The longer run that promises most, if any does. `promise` says how much a family is worth to the ensemble, up to
 * about 1. Each family gets one slot, and further slots go in proportion to it: a second seed adds less than another
 * model does, even one whose short run looked poor. The run keeps its family's name, for the caller to replace.
 */
export function nextRun(
  outcomes: EndedRun[],
  running: Run[],
  promise: (family: string) => number,
  secondsLeft: number,
): Run | undefined {
  let best: { run: Run; priority: number } | undefined;
  for (const family of new Set(outcomes.map(({ run }) => run.family))) {
    const own = outcomes.filter(({ run }) => run.family === family);
    const longest = Math.max(...own.map(({ run }) => run.seconds));
    const [{ run }, ...longer] = own;
    if (!learnsWithTime(run) || secondsLeft < run.seconds) continue;
    if ((longer.at(-1)?.gain ?? Infinity) < WORTHWHILE_GAIN) continue;
    const slots = running.filter((other) => other.family === family).length;
    const priority = slots === 0 ? 1 + promise(family) : promise(family) / (1 + slots);
    // What would be left after a run of the usual length is too short for a longer one, so this one takes it all.
    const seconds = secondsLeft < 3 * GROWTH * longest ? secondsLeft : GROWTH * longest;
    if (priority > (best?.priority ?? 0)) best = { run: { ...run, name: family, seconds }, priority };
  }
  return best?.run;
}
