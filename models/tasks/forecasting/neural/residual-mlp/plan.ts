import { type CalendarField, calendarFields } from '../../../../data/series/calendar-features.js';
import type { Series } from '../../../../data/series.js';
import type { ForecastProblem } from '../../problem.js';
import { daysAWeek } from '../../seasons.js';
import { type Channel, type Channels, planChannels, readChannel } from '../channels.js';
import { cycleOf, typicalLength } from '../cycle.js';
import { planTypical, type Typical } from '../typical.js';
import { laggedCorrelations, type Pair, peaks } from './lags.js';

/** A covariate, read `lag` steps back, on which each window's target is regressed. */
interface Regressor {
  channel: Channel;
  lag: number;
}

export interface Plan {
  season: number;
  /** A whole number of seasons, two at least. */
  context: number;
  /** Long lags: peaks of the seasonal changes' autocorrelation, such as a year in weekly data. A stored name. */
  echoes: number[];
  /** The regressors. A stored name. */
  drivers: Regressor[];
  channels: Channels;
  calendar: CalendarField[];
  typical: Typical;
  hiddenSize: number;
  layers: number;
  members: number;
}

/** Finer fields of the year would let the network recognise single dates. */
const ORIGIN_FIELDS: CalendarField[] = ['hour_of_day', 'day_of_week', 'month_of_year'];
const USUAL_SEASONS = 6;
const DAYS_A_WEEK = 7;
const LONGEST_USUAL_CONTEXT = 2_048;
const SURVEYED_POINTS = 60_000;
const SURVEYED_EACH = 6_000;
const LONGEST_LAG = 750;
const MOST_LONG_LAGS = 2;
const LONGEST_LEAD = 200;
const MOST_REGRESSORS = 12;
/** Lags tried over all covariates together. */
const MOST_TRIED_LEADS = 3_000;
/** A lag of a known covariate is used only if it says this much more than the covariate's present value. */
const CLEARLY_BETTER = 1.2;

/** Three horizons or six seasons, more for short horizons, and two weeks and a day where the season is a day. */
function usualContext({ horizon, series, schema }: ForecastProblem, season: number): number {
  // Each day of the week then shows its change from the day before twice.
  const days = daysAWeek(schema.frequency, season);
  const seasons = days ? 2 * days + 1 : USUAL_SEASONS;
  const wanted = Math.max(3 * horizon, seasons * season, Math.min(12 * horizon, 156), 32);
  return Math.min(wanted, LONGEST_USUAL_CONTEXT, typicalLength(series));
}

/** The recent part of some series from all over the data, as the first step and the number of steps. */
function survey(all: readonly Series[]): { series: Series; from: number; count: number }[] {
  const points = all.reduce((sum, { values }) => sum + Math.min(values.length, SURVEYED_EACH), 0);
  const stride = Math.ceil(points / SURVEYED_POINTS);
  return all
    .filter((_, i) => i % stride === 0)
    .map((series) => {
      const count = Math.min(series.values.length, SURVEYED_EACH);
      return { series, from: series.values.length - count, count };
    });
}

function findLongLags({ series: all, horizon }: ForecastProblem, season: number): number[] {
  const pairs = survey(all).map(
    ({ series, from }): Pair => [series.values.subarray(from), series.values.subarray(from)],
  );
  const first = Math.max(horizon, 2 * season);
  // A year fits in days or weeks. In finer steps the week is the longest real period, and further peaks are chance.
  const longest = season > DAYS_A_WEEK ? Math.min(LONGEST_LAG, DAYS_A_WEEK * season) : LONGEST_LAG;
  // The lag before the first only shows whether the first is a peak or the end of a slope.
  const { lags, threshold } = laggedCorrelations(pairs, season, first - 1, longest);
  const found = peaks(lags, threshold, (correlation) => correlation).filter(({ lag }) => lag >= first);
  return found.slice(0, MOST_LONG_LAGS).map(({ lag }) => lag);
}

function findRegressors({ series: all, horizon }: ForecastProblem, season: number, channels: Channels): Regressor[] {
  const parts = survey(all);
  const every = [...channels.known, ...channels.past];
  const longest = Math.min(LONGEST_LEAD, 2 * horizon + season, MOST_TRIED_LEADS / every.length);
  const candidates = every.flatMap((channel) => {
    const pairs = parts.map(({ series, from, count }): Pair => {
      const cause = new Float64Array(count);
      readChannel(channel, series, series.values.length, from, cause);
      return [cause, series.values.subarray(from)];
    });
    const { lags, threshold } = laggedCorrelations(pairs, season, 0, Math.floor(longest));
    const [present] = lags;
    const known = channel.role === 'known';
    const bar = known ? Math.max(threshold, CLEARLY_BETTER * Math.abs(present.correlation)) : threshold;
    const leading = peaks(lags, bar, Math.abs).filter(({ lag }) => lag > 0);
    return [...(known ? [present] : []), ...leading.slice(0, 1)].map((found) => ({ channel, ...found }));
  });
  candidates.sort((a, b) => Math.abs(b.correlation) - Math.abs(a.correlation));
  return candidates.slice(0, MOST_REGRESSORS).map(({ channel, lag }) => ({ channel, lag }));
}

export function planInputs(
  problem: ForecastProblem,
  contextLength: number | undefined,
): Omit<Plan, 'hiddenSize' | 'layers' | 'members'> {
  const { series, schema } = problem;
  const season = cycleOf(problem);
  const planned = planChannels(series, schema);
  // Told which target it is looking at, the network learns that target's history by heart.
  const channels = { ...planned, categories: planned.categories.filter(({ covariate }) => covariate >= 0) };
  return {
    season,
    context: season * Math.max(2, Math.ceil((contextLength ?? usualContext(problem, season)) / season)),
    echoes: findLongLags(problem, season),
    drivers: findRegressors(problem, season, channels),
    channels,
    calendar: calendarFields(schema.frequency).filter((field) => ORIGIN_FIELDS.includes(field)),
    typical: planTypical(series, schema, channels),
  };
}
