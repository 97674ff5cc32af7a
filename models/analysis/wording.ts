import { formatTime } from '../data/time/zones.js';
import type { NumericColumn } from './profile.js';

export function percent(share: number): string {
  const digits = share > 0.99 && share < 1 ? 4 : 2;
  return `${Number((100 * share).toPrecision(digits))}%`;
}

/** A value of the column, short enough for a sentence or a label. */
export function brief(column: NumericColumn, value: number): string {
  if (column.type === 'time') return formatTime(Math.round(value / 1000) * 1000, column.zone);
  return String(Math.abs(value) >= 1000 && Math.abs(value) < 1e15 ? Math.round(value) : Number(value.toPrecision(4)));
}
