import { isMissing } from '../columns.js';
import type { Column } from '../table.js';
import { conventional, repeats, SAMPLE_ROWS } from './column-names.js';

/** Conventional names, the likeliest first. */
const ID_NAMES = ['itemid', 'uniqueid', 'seriesid', 'id', 'series', 'seriesname', 'item'];
const TARGET_NAMES = ['target', 'y', 'value', 'values'];
const MOST_ID_CANDIDATES = 20;

/** The row labels that pandas or R saved: distinct whole numbers, under a name that says so. */
export function isRowIndex(parts: Column[]): boolean {
  if (!/^(?:index|unnamed: 0)$/i.test(parts[0].name)) return false;
  return parts.every((part) => {
    const labels = part.type === 'number' ? part.values.filter((value) => !Number.isNaN(value)) : undefined;
    return labels?.every(Number.isInteger) && new Set(labels).size === labels.length;
  });
}

export function conventionalTarget(columns: Column[]): Column | undefined {
  return conventional(columns, TARGET_NAMES);
}

export function conventionalId(columns: Column[]): Column | undefined {
  return conventional(columns, ID_NAMES);
}

/** A column with a conventional name, unless it numbers the rows; or else the text that explains repeated times. */
export function inferIdColumn(
  columns: Column[],
  times: Float64Array | undefined,
  rowCount: number,
): string | undefined {
  const sampled = Math.min(rowCount, SAMPLE_ROWS);
  const groupsRows = (column: Column): boolean => repeats(column, undefined) >= (sampled - 1) / 2;
  const named = conventionalId(columns);
  if (named && repeats(named, undefined) > 0) return named.name;
  const unexplained = times ? repeats(undefined, times) : 0;
  if (named && (sampled === 1 || unexplained === sampled - 1)) return named.name;
  if (unexplained === 0) return undefined;
  const texts = columns.filter((column) => column.type === 'text');
  const coded = columns.filter(
    (column) => column.type === 'number' && /(?:^|[_ ])(?:id|store|sku|key|code)$|[a-z]I[dD]$/i.test(column.name),
  );
  const candidates = [...texts, ...coded].slice(0, MOST_ID_CANDIDATES).filter(groupsRows);
  const left = candidates.map((column) => repeats(column, times));
  const best = Math.min(...left);
  return best <= unexplained / 10 ? candidates[left.indexOf(best)].name : undefined;
}

/** For a row per series: the first of the columns before the steps that tells the rows apart, or else its text joined. */
export function inferRowId(columns: Column[], rowCount: number): string | undefined {
  const isFull = (column: Column): boolean =>
    !Array.from({ length: rowCount }, (_, row) => isMissing(column, row)).includes(true);
  const texts = columns.filter((column) => column.type === 'text');
  const codes = columns
    .slice(0, 1)
    .filter((column) => column.type === 'number' && column.values.every(Number.isInteger));
  const candidates = [conventionalId(columns) ?? [], texts, texts.length > 0 ? [] : codes].flat();
  const distinct = candidates.find(
    (column) => repeats(column, undefined) === 0 && (column.type === 'text' || isFull(column)),
  );
  if (distinct) return distinct.name;
  const keys = texts.filter((column) => isFull(column) && column.dictionary.length > 1);
  return (keys.length > 1 ? keys : candidates.slice(0, 1)).map(({ name }) => name).join(',') || undefined;
}
