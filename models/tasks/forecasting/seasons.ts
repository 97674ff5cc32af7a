import type { Frequency, SeriesSet } from '../../data/series.js';
import { cyclesOf } from '../../data/time/cycles.js';
import { defaultSeason } from '../../data/time/frequency.js';
import { type ForecastGoal, LONGEST_SEASON } from './problem.js';

/** Two seasons to fit, and one to validate on. */
const FEWEST_SEASONS = 3;

/** The frequency's season. Steps on set days of the month have the month instead, until they have years to show. */
export function seasonOf({ schema: { frequency }, series }: SeriesSet): number {
  const season = Math.min(LONGEST_SEASON, defaultSeason(frequency));
  if (frequency.unit !== 'semi-month') return season;
  return series.some(({ values }) => values.length >= FEWEST_SEASONS * season) ? season : season / 12;
}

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
