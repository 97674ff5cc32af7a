import type { Frequency } from '../../../../data/series.js';
import { type Cycles, cyclesOf } from '../../../../data/time/cycles.js';

const NEAREST_LAGS = 7;
const LONGEST_LAG = 1_200;

/** How many of each cycle to look back over, much as GluonTS does. */
const CYCLES_BACK: [keyof Cycles, number[]][] = [
  ['minute', [1, 2, 3]],
  ['hour', [1, 2, 3]],
  ['day', [1, 2, 3, 4, 5, 6, 30]],
  ['week', [1, 2, 3, 4, 8, 12]],
  ['year', [1, 2, 3]],
];

/** The last seven steps, and those around each calendar period and the first three seasons. Ascending. */
export function lagsFor(frequency: Frequency, season: number, longest: number): number[] {
  const cycles = cyclesOf(frequency);
  const calendar = CYCLES_BACK.flatMap(([name, counts]) => counts.map((count) => count * (cycles[name] ?? 0)));
  const periods = [...calendar.map(Math.round), season, 2 * season, 3 * season];
  const around = periods.flatMap((period) => [period - 1, period, period + 1]);
  const reach = Math.min(longest, Math.max(LONGEST_LAG, season + 1));
  const nearest = Array.from({ length: NEAREST_LAGS }, (_, i) => i + 1);
  return [...new Set([...nearest, ...around.filter((lag) => lag > 0 && lag <= reach)])].sort((a, b) => a - b);
}
