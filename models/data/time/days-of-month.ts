// Steps on set days of each month: the 1st and 15th, the 15th and last, or three times a month.
import { DAY, dateOfDays, daysInMonth, daysOfDate, modulo } from './civil.js';

/** A pay day moves by up to this many days for a weekend and a holiday. */
const FURTHEST_MOVE = 3;
/** Five days in seven are not moved, so this leaves room for holidays and chance. */
const LEAST_UNMOVED_SHARE = 0.55;
const MOST_DAYS_A_MONTH = 3;

/** Counts the set days up to a day. One that a month is too short for is its last. */
export function rankOfDay(open: readonly number[], days: number): number {
  const { year, month, day } = dateOfDays(days);
  const reached = day === daysInMonth(year, month) ? open.length : open.filter((set) => set <= day).length;
  return (year * 12 + month - 1) * open.length + reached - 1;
}

export function dayOfRank(open: readonly number[], rank: number): number {
  const months = Math.floor(rank / open.length);
  const [year, month] = [Math.floor(months / 12), modulo(months, 12) + 1];
  return daysOfDate(year, month, Math.min(open[modulo(rank, open.length)], daysInMonth(year, month)));
}

/** The rank of the set day that a day was moved from, or NaN when none is near. */
export function nearestRank(open: readonly number[], days: number): number {
  const rank = rankOfDay(open, days + FURTHEST_MOVE);
  return Math.abs(dayOfRank(open, rank) - days) <= FURTHEST_MOVE ? rank : Number.NaN;
}

/** The two or three days of the month that most of these times are on, and all are near. */
export function inferDaysOfMonth(walls: readonly Float64Array[]): number[] | undefined {
  const days = new Set<number>();
  for (const times of walls) for (const wall of times) days.add(Math.floor(wall / DAY));
  const counts = new Array<number>(32).fill(0);
  for (const one of days) {
    const { year, month, day } = dateOfDays(one);
    for (let set = day; set <= (day === daysInMonth(year, month) ? 31 : day); set++) counts[set]++;
  }
  const open: number[] = [];
  let unmoved = 0;
  while (open.length < MOST_DAYS_A_MONTH) {
    const isApart = (day: number): boolean =>
      open.every((set) => Math.min(modulo(day - set, 31), modulo(set - day, 31)) > 2 * FURTHEST_MOVE);
    const candidates = counts.map((count, day) => (isApart(day) ? count : 0));
    const most = Math.max(...candidates);
    if (most < 2) return undefined;
    open.push(candidates.lastIndexOf(most));
    open.sort((a, b) => a - b);
    unmoved += most;
    const fits = open.length > 1 && unmoved >= LEAST_UNMOVED_SHARE * days.size;
    if (fits && [...days].every((day) => !Number.isNaN(nearestRank(open, day)))) return open;
  }
  return undefined;
}
