// Finds the hours, days of the week or months in which no series ever has a row.
import type { Frequency } from '../series.js';
import { DAY, dateOfDays, MINUTE, modulo } from './civil.js';
import { millisecondsPerStep } from './frequency.js';
import { workingWeek } from './schedule.js';

/** How often rows that are missing at random may pass for a closed time. */
const FALSE_CLOSURES = 0.02;
/** One absence is an outage or a holiday, however complete the rest is. */
const FEWEST_PASSES = 2;
/** Beyond this the steps are refused anyway, for their number. */
const MOST_CELLS = 50_000_000;
const MONDAY_BEFORE_1970 = -3 * DAY;

export interface ClosingRules {
  /** The user says that steps with no row are closed, so no more evidence is needed. */
  stated?: boolean;
  /** Rows are events, so open steps are often empty too. */
  sparse?: boolean;
  /** Rows may fall between steps. */
  merging?: boolean;
  /** Gives up unless each time of day, or day, that occurs does so in most of its passes. */
  regular?: boolean;
}

/** For each place in a cycle: how often the data passes it, and how often it then has a row. */
interface Tally {
  passes: number[];
  rows: number[];
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** Pools the series. A whole cycle with no row says nothing of its places, and is not counted. */
function tally(series: readonly Float64Array[], cellOf: (wall: number) => number, cycle: number): Tally {
  let [first, last] = [Infinity, -Infinity];
  for (const walls of series) {
    [first, last] = [Math.min(first, cellOf(walls[0])), Math.max(last, cellOf(walls[walls.length - 1]))];
  }
  const counts: Tally = { passes: new Array(cycle).fill(0), rows: new Array(cycle).fill(0) };
  if (last - first > MOST_CELLS) return counts;
  const start = first - modulo(first, cycle);
  const seen = new Uint8Array(last - start + 1);
  for (const walls of series) for (const wall of walls) seen[cellOf(wall) - start] = 1;
  for (let from = 0; from < seen.length; from += cycle) {
    const cells = seen.subarray(from, from + cycle);
    if (!cells.includes(1)) continue;
    for (let place = Math.max(0, first - start - from); place < cells.length; place++) {
      counts.passes[place]++;
      counts.rows[place] += cells[place];
    }
  }
  return counts;
}

/** The share of passes with no row among these places, by Laplace's rule. */
function missingShare({ passes, rows }: Tally, counted: (place: number) => boolean): number {
  const [passed, filled] = [passes, rows].map((counts) => sum(counts.filter((_, place) => counted(place))));
  return (passed - filled + 1) / (passed + 2);
}

/** Whether each place is open: it has a row, or chance explains why it has none. */
function openPlaces(counts: Tally, rules: ClosingRules, share?: number): boolean[] {
  const { passes, rows } = counts;
  const missing = share ?? missingShare(counts, (place) => rows[place] > 0);
  const isTelling = (passed: number): boolean =>
    rules.stated ? passed > 0 : passed >= FEWEST_PASSES && missing ** passed * passes.length < FALSE_CLOSURES;
  return passes.map((passed, place) => rows[place] > 0 || !isTelling(passed));
}

const placesOf = (open: boolean[]): number[] => open.flatMap((isOpen, place) => (isOpen ? [place] : []));
const hasStray = ({ passes, rows }: Tally): boolean => rows.some((count, i) => count > 0 && count < passes[i] / 2);
const dayCell = (wall: number): number => Math.floor((wall - MONDAY_BEFORE_1970) / DAY);

/** The minutes of the week at which the open steps start. */
function openingHours(walls: readonly Float64Array[], step: number, rules: ClosingRules): number[] | undefined {
  const own = modulo(walls[0][0], step);
  const aligned = walls.every((times) => times.every((wall) => (wall - own) % step === 0));
  const phase = aligned ? own : 0;
  if (step % MINUTE !== 0 || DAY % step !== 0 || phase % MINUTE !== 0 || !(aligned || rules.merging)) return undefined;
  const perDay = DAY / step;
  const cellOf = (wall: number): number => Math.floor((wall - MONDAY_BEFORE_1970 - phase) / step);
  const [ofDay, ofWeek] = [perDay, 7 * perDay].map((cycle) => tally(walls, cellOf, cycle));
  if (rules.regular && hasStray(ofDay)) return undefined;
  const weekdays = tally(walls, dayCell, 7);
  const [hours, days] = [ofDay, weekdays].map((counts) => openPlaces(counts, rules));
  // One empty weekend is enough, as it is for business days, and so is one empty Sunday beside empty nights.
  const isEmpty = (day: number): boolean => weekdays.passes[day] > 0 && weekdays.rows[day] === 0;
  if (!rules.sparse && isEmpty(6) && (isEmpty(5) || hours.includes(false))) [days[5], days[6]] = [!isEmpty(5), false];
  const isUsual = (place: number): boolean => hours[place % perDay] && days[Math.floor(place / perDay)];
  const steps = rules.sparse ? undefined : openPlaces(ofWeek, rules, missingShare(ofWeek, isUsual));
  const open = placesOf(ofWeek.rows.map((_, place) => isUsual(place) && (steps?.[place] ?? true)));
  return open.length < 7 * perDay ? open.map((place) => (place * step + phase) / MINUTE) : undefined;
}

/** The frequency without the times that never occur, if there are any. Each series' local times are sorted. */
export function withoutClosedTimes(
  frequency: Frequency,
  walls: readonly Float64Array[],
  rules: ClosingRules,
): Frequency | undefined {
  const { unit, multiple } = frequency;
  if (frequency.open) return undefined;
  const step = millisecondsPerStep(frequency);
  if (step > 0) {
    const open = openingHours(walls, step, rules);
    return open && { ...frequency, open };
  }
  if (multiple !== 1) return undefined;
  if (unit === 'month') {
    const monthCell = (wall: number): number => {
      const { year, month } = dateOfDays(Math.floor(wall / DAY));
      return year * 12 + month - 1;
    };
    const open = placesOf(openPlaces(tally(walls, monthCell, 12), rules));
    return open.length < 12 ? { ...frequency, open } : undefined;
  }
  if (unit !== 'day' && unit !== 'business-day') return undefined;
  const counts = tally(walls, dayCell, 7);
  if (rules.regular && hasStray(counts)) return undefined;
  const week = unit === 'day' ? 7 : 5;
  const open = placesOf(openPlaces(counts, rules).slice(0, week));
  return open.length > 0 && open.length < week ? workingWeek(open) : undefined;
}
