import type { Frequency, SeriesSet } from '../../data/series.js';
import { cyclesOf } from '../../data/time/cycles.js';
import { defaultSeason } from '../../data/time/frequency.js';
import { type ForecastGoal, LONGEST_SEASON } from './problem.js';

/** Two seasons to fit, and one to validate on. */
const FEWEST_SEASONS = 3;

/** A year must repeat clearly better than a month, which has twelve times as many repeats to learn from. */
const YEAR_ADVANTAGE = 0.8;

/** The frequency's season. Steps on set days of the month have the month instead, unless they show a year. */
export function seasonOf({ schema: { frequency }, series }: SeriesSet): number {
  const season = Math.min(LONGEST_SEASON, defaultSeason(frequency));
  if (frequency.unit !== 'semi-month') return season;
  const month = season / 12;
  let votes = 0;
  for (const { values } of series.filter((one) => one.values.length >= FEWEST_SEASONS * season)) {
    let [overYear, overMonth] = [0, 0];
    for (let t = season; t < values.length; t++) {
      const [yearly, monthly] = [values[t] - values[t - season], values[t] - values[t - month]];
      if (Number.isNaN(yearly + monthly)) continue;
      overYear += Math.abs(yearly);
      overMonth += Math.abs(monthly);
    }
    votes += overYear < YEAR_ADVANTAGE * overMonth ? 1 : -1;
  }
  return votes > 0 ? season : month;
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
