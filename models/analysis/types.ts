import { findNamed } from '../data/columns.js';
import { hasValues } from '../data/rows.js';
import type { Column, ColumnType, NumberColumn, Table, TextColumn } from '../data/table.js';
import { isIdentifier, parseNumber } from '../data/text/parse-number.js';
import { DATE_ORDERS, parseTime } from '../data/text/parse-time.js';
import { parseBoolean } from '../data/text/words.js';
import { spreadRows } from '../math/indices.js';
import { FitserveError, listChoices, quote } from '../support/errors.js';
import { defineAnalysis, type Finding, type ResultTable, type Severity } from './definition.js';
import { isScalar, trainingRole } from './profile.js';
import { readLike, setsOf } from './sets.js';

const PARSED_ROWS = 1_000;
const MOSTLY = 0.9;
const MOST_LEVELS = 20;

const PARSERS: Partial<Record<ColumnType, (text: string) => boolean>> = {
  number: (text) => parseNumber(text) !== undefined,
  time: (text) => DATE_ORDERS.some((order) => parseTime(text, order) !== undefined),
  boolean: (text) => parseBoolean(text) !== undefined,
};

/** Whether most of a text column reads as another type, judged on a spread of its rows. */
function isMostly(type: ColumnType, { codes, dictionary }: TextColumn): boolean {
  const counts = new Map<number, number>();
  let present = 0;
  for (const row of spreadRows(codes.length, PARSED_ROWS)) {
    if (codes[row] < 0) continue;
    counts.set(codes[row], (counts.get(codes[row]) ?? 0) + 1);
    present++;
  }
  let possible = present;
  for (const [code, count] of counts) {
    if (!PARSERS[type]?.(dictionary[code].trim())) possible -= count;
    if (possible < MOSTLY * present) return false;
  }
  return present > 0;
}

/** Distinct values, counted no further than one past `MOST_LEVELS`. */
function countLevels(column: Column): number {
  if (!isScalar(column)) return Infinity;
  const seen = new Set<number>();
  for (const value of column.type === 'text' ? column.codes : column.values) {
    const present = column.type === 'text' ? value >= 0 : !Number.isNaN(value);
    if (present && seen.add(value).size > MOST_LEVELS) break;
  }
  return seen.size;
}

function numberTypes({ values }: NumberColumn, levels: number): string[] {
  let [present, zeros, whole, infinite] = [0, 0, 0, 0];
  for (const value of values) {
    if (Number.isNaN(value)) continue;
    present++;
    if (value === 0) zeros++;
    if (Number.isInteger(value)) whole++;
    else if (!Number.isFinite(value)) infinite++;
  }
  const few = whole === present && levels > 2 && levels <= MOST_LEVELS && present >= 5 * levels;
  const holds = { integer: whole === present, 'few-values': few, sparse: zeros >= MOSTLY * present, infinite };
  return Object.entries(holds).flatMap(([name, applies]) => (applies ? [name] : []));
}

function specialTypes(column: Column): string[] {
  if (!hasValues(column)) return ['empty'];
  if (column.type === 'list') return column.shape ? ['tensor'] : [];
  const levels = countLevels(column);
  if (levels === 1) return ['constant'];
  const role = trainingRole(column);
  const special = [...(role ? [role] : []), ...(levels === 2 ? ['binary'] : [])];
  if (column.type === 'number') return [...special, ...numberTypes(column, levels)];
  if (column.type !== 'text') return special;
  // Digits with leading zeros are codes, and are text on purpose.
  if (isMostly('number', column) && !column.dictionary.some(isIdentifier)) return [...special, 'numbers-as-text'];
  if (isMostly('time', column)) return [...special, 'times-as-text'];
  return role ? special : [...special, 'category'];
}

/** The words among a column's numbers that the reader took for missing values. */
function strayWords({ conventions }: Table, { name }: Column): string[] {
  return findNamed(conventions?.columns ?? [], name)?.missing ?? [];
}

function remarkOn(column: Column, special: string[], strays: string[]): [Severity, string] | undefined {
  if (strays.length > 0) return ['warning', `is mostly ${column.type}s, and ${listChoices(strays)} counts as missing`];
  if (special.includes('constant')) return ['info', 'has only one value'];
  if (special.includes('infinite')) return ['warning', 'has infinite values, which count as missing'];
  for (const type of ['number', 'time'] as const) {
    if (column.type !== 'text' || !special.includes(`${type}s-as-text`)) continue;
    const odd = column.codes.find((code) => code >= 0 && !PARSERS[type]?.(column.dictionary[code].trim()));
    if (odd === undefined) continue;
    return ['warning', `is mostly ${type}s, but is text because of values like ${quote(column.dictionary[odd])}`];
  }
  return special.includes('id') ? ['info', 'looks like an id, which training leaves out'] : undefined;
}

export const types = defineAnalysis({
  name: 'types',
  description: 'The raw type of each training column, and what is special about it.',
  options: {},
  run({ train, target }) {
    const findings: Finding[] = [];
    const rows = train.columns.map((column) => {
      const { name, type } = column;
      const special = specialTypes(column);
      const [severity, remark] =
        remarkOn(
          column,
          name === target ? special.filter((own) => own !== 'id') : special,
          strayWords(train, column),
        ) ?? [];
      if (severity) {
        const unlearnable = name === target && special.includes('constant');
        const message = `${quote(name)} ${remark}.`;
        findings.push({ severity: unlearnable ? 'critical' : severity, columns: [name], message });
      }
      return { column: name, raw: type, special: special.join(', ') };
    });
    return { findings, tables: [{ title: 'Types', fields: ['column', 'raw', 'special'], rows }] };
  },
});

function mismatchOf(column: Column, other: Column | undefined, set: string): [Severity, string] | undefined {
  if (!other) return ['critical', `is in train but not in ${set}`];
  // A column with no values has no type to speak of.
  if (column.type === other.type || !hasValues(column) || !hasValues(other)) return undefined;
  const differs = `is ${column.type} in train but ${other.type} in ${set}`;
  const read = readLike(column, other);
  if (read instanceof FitserveError) return ['critical', `${differs} (${read.message})`];
  // A stray word that happened to fall in train does not make the sets differ.
  return [column.type === 'text' && isMostly(other.type, column) ? 'info' : 'warning', differs];
}

function strayMismatch(column: Column, known: string[], strays: string[], set: string): [Severity, string] | undefined {
  if (known.length > 0 || strays.length === 0) return undefined;
  return ['critical', `is ${column.type} in train but text in ${set}, where ${listChoices(strays)} counts as missing`];
}

export const typeMismatch = defineAnalysis({
  name: 'type-mismatch',
  description: 'Columns that another set lacks, adds, or holds in another type than train.',
  options: {},
  needs: 'other-set',
  run(data) {
    const findings: Finding[] = [];
    const rows: ResultTable['rows'] = [];
    for (const { set, table } of setsOf(data).slice(1)) {
      const report = (name: string, [severity, remark]: [Severity, string], own?: Column, other?: Column): void => {
        findings.push({ severity, columns: [name], message: `${quote(name)} ${remark}.` });
        rows.push({ column: name, set, type_in_train: own?.type ?? null, type_in_set: other?.type ?? null });
      };
      const unmatched = new Set(table.columns);
      for (const column of data.train.columns) {
        const other = findNamed(table.columns, column.name);
        if (other) unmatched.delete(other);
        else if (column.name === data.target && set === 'test') continue;
        const mismatch =
          mismatchOf(column, other, set) ??
          strayMismatch(column, strayWords(data.train, column), strayWords(table, column), set);
        if (mismatch) report(column.name, mismatch, column, other);
      }
      for (const other of unmatched) report(other.name, ['info', `is in ${set} but not in train`], undefined, other);
    }
    if (rows.length === 0) return { notes: ['The sets have the same columns and types.'] };
    return { findings, tables: [{ title: 'Mismatches', fields: Object.keys(rows[0]), rows }] };
  },
});
