import { type FitserveError, invalidInput, quote } from '../../support/errors.js';
import { numberColumn } from '../columns.js';
import { concatColumns } from '../rows.js';
import type { SeriesCalendar, SeriesLayout, SeriesOrigin } from '../series.js';
import type { Column, ColumnSchema } from '../table.js';
import { formatTimes } from './times.js';

export type Warn = (message: string) => void;

/** The target's name when the data gives none. */
export const DEFAULT_TARGET = 'value';

/** One id's data on regular steps. Every layout is read into these, and checked and encoded from them. */
export interface Item {
  id: string;
  origin: SeriesOrigin;
  /** Of equal length. */
  targets: Float64Array[];
  /** A value per step, which may run past the targets' end. */
  fields: Column[];
  /** One value each. */
  statics: Column[];
  /** In a request's long table: the steps of the rows after the last value. */
  futureRows?: Float64Array;
  /** For each step of the horizon, when some get no forecast. */
  closed?: boolean[];
}

export interface Items {
  items: Item[];
  calendar: SeriesCalendar;
  targets: string[];
  /** With the layout and the names of the id, time and target columns filled in. */
  layout: SeriesLayout;
  /** The id, time and target columns. */
  inputs: ColumnSchema[];
}

export interface ItemRequest {
  layout: SeriesLayout;
  warn: Warn;
  /** Set when reading for a trained model: nothing is then inferred but what the layout lacks. */
  trained?: SeriesCalendar & { targets: string[]; numeric: string[] };
  /** The request says at which time its series end. */
  endsStated?: boolean;
}

export function seriesError(id: string, problem: string): FitserveError {
  return invalidInput(`series ${quote(id)}`, problem);
}

export function describeStep(item: Item, calendar: SeriesCalendar, index: number): string {
  return `${formatTimes(item.origin, calendar, index, 1)[0]} (index ${index})`;
}

/** The column with so many missing values before and after it. */
export function padColumn(column: Column, before: number, after: number): Column {
  if (before + after === 0) return column;
  const blank = (count: number): Column[] =>
    count > 0 ? [numberColumn(column.name, new Float64Array(count).fill(Number.NaN))] : [];
  return concatColumns([...blank(before), column, ...blank(after)]);
}

/** An empty list or string means that a setting was left out. */
export function withoutBlanks(layout: SeriesLayout): SeriesLayout {
  const { targets, idColumn, timeColumn, timeOfDayColumn, frequency, timeZone, known, past, statics } = layout;
  const { categorical, ignore, matrixLayout, aggregate, absent } = layout;
  const own = { targets, idColumn, timeColumn, timeOfDayColumn, frequency, timeZone, known, past, statics };
  const all = { ...own, categorical, ignore, layout: layout.layout, matrixLayout, aggregate, absent };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value?.length));
}

export function covariateNames(layout: SeriesLayout): string[] {
  return [...(layout.known ?? []), ...(layout.past ?? []), ...(layout.statics ?? [])];
}
