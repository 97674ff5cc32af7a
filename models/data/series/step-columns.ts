// Finds the columns that are steps, in a table with a row per series.
import { textColumn } from '../columns.js';
import { holdsTimes } from '../convert.js';
import type { Column, TextColumn } from '../table.js';
import { dateReadings } from '../text/conventions.js';
import { monthNamed } from '../time/month-names.js';
import { partsOfLabels, partsOfNumbers } from './time-parts.js';

const FEWEST_PERIODS = 2;
/** Columns such as a total and notes may follow steps that are only counted. */
const MOST_TRAILING_COLUMNS = 3;

/** A column's name without a tag after it (`2000 [YR2000]`) or a word before it (`X2000`, `sales_2021-01`). */
function periodLabel(name: string): string {
  const bare = name.trim().replace(/\s*(?:\[.*\]|\(.*\)|\*+)$/, '');
  const [, word, period] = /^([\p{L}_ ]+?)[_ .]?((?:19|20)\d\d(?:[-/._Q]?\d\d?){0,2})$/u.exec(bare) ?? [];
  if (!period || dateReadings([bare]).fitting.length > 0 || /total|sum|gesamt/i.test(word)) return bare;
  return period.replace(/[._]/g, '-').replace(/^(\d{4})-(\d)$/, '$1-0$2');
}

/** Labels of one kind are steps together: a year or a quarter among months is their subtotal. */
function kindOf(label: string): string | undefined {
  if (/^(?:1[5-9]|2[01])\d\d$/.test(label)) return 'year';
  if (/^\d+$/.test(label)) return /^(?:19|20)\d\d(?:[0-5]\d|[01]\d[0-3]\d)$/.test(label) ? 'digits' : undefined;
  if (dateReadings([label]).fitting.length > 0) return /Q\d/i.test(label) ? 'quarter' : 'period';
  const unit = partsOfLabels(textColumn('', [label]))?.map((part) => part.unit ?? 'week')[1];
  return unit && (unit === 'month' || unit === 'week' ? 'period' : unit);
}

export interface StepColumns {
  steps: Column[];
  /** The time of each, when they are named by times. */
  labels?: TextColumn;
  /** They are named by years alone, as stores and products can be too. */
  years?: boolean;
}

function datedSteps(columns: Column[]): StepColumns | undefined {
  const byKind = new Map<string, [Column, string][]>();
  for (const column of columns) {
    const label = /\d\d/.test(column.name) && column.type !== 'list' ? periodLabel(column.name) : '';
    const kind = label && kindOf(label);
    if (kind && !byKind.get(kind)?.push([column, label])) byKind.set(kind, [[column, label]]);
  }
  const [kind, found] = [...byKind].sort(([, a], [, b]) => b.length - a.length)[0] ?? [];
  if (!found || found.length < FEWEST_PERIODS) return undefined;
  const labels = textColumn(
    'date',
    found.map(([, label]) => label),
  );
  const readable =
    kind === 'digits'
      ? labels.dictionary[0].length === 8 || partsOfNumbers(labels, Float64Array.from(labels.dictionary, Number))
      : kind === 'year' || holdsTimes(labels) || partsOfLabels(labels);
  // Two measures for each period are no single series.
  if (!readable || labels.dictionary.length < found.length) return undefined;
  return { steps: found.map(([column]) => column), labels, years: kind === 'year' };
}

/** The last run of columns that are named by a count, as in `V2`, `V3`, … */
function countedSteps(columns: Column[]): Column[] {
  const counts = columns.map(({ name }) => /^(\D*)(\d+)$/.exec(name.trim()));
  const last = columns.findLastIndex(({ type }, index) => type === 'number' && counts[index]);
  if (last < 0 || last < columns.length - 1 - MOST_TRAILING_COLUMNS) return [];
  let first = last;
  for (; first > 0 && columns[first - 1].type === 'number'; first--) {
    const [before, after] = [counts[first - 1], counts[first]];
    if (!before || before[1] !== after?.[1] || Number(after[2]) !== Number(before[2]) + 1) break;
  }
  return columns.slice(first, last + 1);
}

/** Months that follow one another, with no year to date them. */
function monthSteps(columns: Column[]): Column[] {
  const numeric = columns.filter(({ type }) => type === 'number');
  const steps = numeric.length >= 12 && !columns.some(holdsTimes) ? numeric.filter(({ name }) => monthNamed(name)) : [];
  const months = steps.map(({ name }) => monthNamed(name));
  return months.every((month, i) => i === 0 || month === (months[i - 1] % 12) + 1) ? steps : [];
}

export function stepColumns(columns: Column[]): StepColumns {
  const counted = countedSteps(columns);
  // A count that runs far outside the years only passes through them.
  const [lowest] = /\d+/.exec(counted[0]?.name ?? '') ?? [];
  if (counted.length > 1 && Number(lowest) < 1500 && counted.length > columns.length / 2) return { steps: counted };
  const dated = datedSteps(columns);
  return dated && dated.steps.length >= counted.length
    ? dated
    : { steps: counted.length > 1 ? counted : monthSteps(columns) };
}
