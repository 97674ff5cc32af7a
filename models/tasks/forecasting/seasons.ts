import type { Frequency } from '../../data/series.js';
import { cyclesOf } from '../../data/time/cycles.js';
import type { ForecastGoal } from './problem.js';

/** The season that a model looks for. Metrics give daily data a season of 1, as published, but it has its week. */
export function modelSeason({ seasonLength, schema: { frequency } }: ForecastGoal): number {
  const daily = frequency.unit === 'day' && frequency.multiple === 1;
  return (seasonLength === 1 && daily && cyclesOf(frequency).week) || seasonLength;
}

/** The next cycle of the calendar that is longer than `season`: a year, or in steps under a day, a day or a week. */
export function longSeason(frequency: Frequency, season: number): number | undefined {
  const { day = 0, week = 0, year } = cyclesOf(frequency);
  return (year === undefined ? [day, week] : [year]).find((cycle) => Number.isInteger(cycle) && cycle > season);
}

/** The days in a week, where the season is a day of several steps. */
export function daysAWeek(frequency: Frequency, season: number): number | undefined {
  const { day, week } = cyclesOf(frequency);
  return season > 1 && season === day && week ? Math.round(week / day) : undefined;
}
