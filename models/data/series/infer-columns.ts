import { findNamed, looseName, textAt } from '../columns.js';
import { holdsNumberedDates, holdsTimes } from '../convert.js';
import type { SeriesLayout } from '../series.js';
import type { Column, Table } from '../table.js';
import { dateReadings } from '../text/conventions.js';
import { parseClock } from '../text/parse-time.js';
import { DAY } from '../time/civil.js';
import { fieldOfChannel } from './channels.js';
import { covariateNames } from './items.js';

/** Conventional names, the likeliest first, with underscores and spaces removed. */
const ID_NAMES = ['itemid', 'uniqueid', 'seriesid', 'id', 'series', 'seriesname', 'item'];
const TIME_NAMES = ['timestamp', 'datetime', 'date', 'ds', 'time', 'timeidx', 'timestep', 'step', 'period', 't'];
const TIME_OF_DAY_NAMES = ['timeofday', 'time', 'hour', 'hr', 'hourofday'];
const TARGET_NAMES = ['target', 'y', 'value', 'values'];
const SAMPLE_ROWS = 100_000;
const MOST_ID_CANDIDATES = 20;
const FEWEST_STEP_COLUMNS = 4;

function conventional(columns: Column[], names: string[]): Column | undefined {
  const keys = columns.map((column) => looseName(column.name).replace(/[ -]/g, ''));
  return names.map((name) => columns[keys.indexOf(name)]).find((column) => column !== undefined);
}

/** The row labels that pandas or R saved: distinct whole numbers, under a name that says so. */
export function isRowIndex(parts: Column[]): boolean {
  if (!/^(?:index|unnamed: 0)$/i.test(parts[0].name)) return false;
  return parts.every((part) => {
    const labels = part.type === 'number' ? part.values.filter((value) => !Number.isNaN(value)) : undefined;
    return labels?.every(Number.isInteger) && new Set(labels).size === labels.length;
  });
}

/** The columns to which the layout gives no part. */
export function freeColumns(table: Table, layout: SeriesLayout): Column[] {
  const keys = [layout.idColumn, layout.timeColumn, layout.timeOfDayColumn].filter((name) => name !== undefined);
  const parts = keys.flatMap((name) => (findNamed(table.columns, name) ? [name] : name.split(',')));
  const named = [...parts, ...(layout.targets ?? []), ...(layout.ignore ?? []), ...covariateNames(layout)];
  const taken = new Set(
    named.map((name) => findNamed(table.columns, name) ?? findNamed(table.columns, fieldOfChannel(name))),
  );
  return table.columns.filter((column) => !taken.has(column));
}

export function conventionalTarget(columns: Column[]): Column | undefined {
  return conventional(columns, TARGET_NAMES);
}

export function conventionalId(columns: Column[]): Column | undefined {
  return conventional(columns, ID_NAMES);
}

export function inferTimeColumn(columns: Column[]): string | undefined {
  const times = columns.filter(holdsTimes);
  if (times.length > 0) return (conventional(times, TIME_NAMES) ?? times[0]).name;
  const parts: string[] = [];
  for (const unit of ['year', 'month', 'day', 'hour', 'minute']) {
    const part = conventional(columns, [unit]);
    if (part?.type !== 'number') break;
    parts.push(part.name);
  }
  if (parts.length > 1) return parts.join(',');
  const named = conventional(columns, TIME_NAMES);
  const measured = named?.type === 'number' && named.values.some((value) => Math.abs(value % 1) > 0 && value < 1e8);
  return named && !measured ? named.name : (columns.find(holdsNumberedDates)?.name ?? parts[0]);
}

/** A column of clock times or hours, beside dates that have none. */
export function inferTimeOfDayColumn(columns: Column[], dates: Float64Array): string | undefined {
  const isClock = (text: string): boolean => text.includes(':') && parseClock(text.trim()) !== undefined;
  const clock = columns.find(
    (column) => column.type === 'text' && column.dictionary.length > 0 && column.dictionary.every(isClock),
  );
  const candidate = conventional(columns, TIME_OF_DAY_NAMES) ?? clock;
  if (!candidate || !dates.every((time) => time % DAY === 0)) return undefined;
  if (candidate.type !== 'number') return clock && (candidate.type === 'text' ? candidate.name : clock.name);
  const hours = candidate.values.every((hour) => Number.isInteger(hour) && hour >= 0 && hour <= 24);
  return hours && repeats(undefined, dates) > 0 ? candidate.name : undefined;
}

function keysOf(column: Column | undefined): ArrayLike<number> | undefined {
  return column?.type === 'text' ? column.codes : column?.type === 'number' ? column.values : undefined;
}

/** How many of the first rows repeat an earlier row's id and time. */
export function repeats(column: Column | undefined, times: Float64Array | undefined): number {
  const keys = keysOf(column);
  const count = Math.min(SAMPLE_ROWS, (times ?? keys ?? []).length);
  const seen = new Map<number, Set<number>>();
  let repeated = 0;
  for (let row = 0; row < count; row++) {
    const key = keys?.[row] ?? 0;
    const own = seen.get(key) ?? new Set<number>();
    if (own.size === 0) seen.set(key, own);
    if (own.has(times?.[row] ?? 0)) repeated++;
    else own.add(times?.[row] ?? 0);
  }
  return repeated;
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

/** The run of columns at the end that are named by dates or by a count, as in `V2`, `V3`, … */
export function stepColumns(columns: Column[]): Column[] {
  const continues = (earlier: string, later: string): boolean => {
    const [before, after] = [earlier, later].map((name) => /^(\D*)(\d+)$/.exec(name.trim()));
    if (before && after && before[1] === after[1] && Number(after[2]) === Number(before[2]) + 1) return true;
    return dateReadings([earlier.trim(), later.trim()]).fitting.length > 0;
  };
  let first = columns.length;
  while (first > 0 && columns[first - 1].type === 'number') {
    if (first < columns.length && !continues(columns[first - 1].name, columns[first].name)) break;
    first--;
  }
  return columns.slice(first);
}

function looksLikeRows(table: Table, layout: SeriesLayout): boolean {
  const free = freeColumns(table, layout);
  const steps = stepColumns(free);
  if (layout.timeColumn !== undefined || steps.length < FEWEST_STEP_COLUMNS || free.some(holdsTimes)) return false;
  const id =
    layout.idColumn === undefined
      ? free.find((column) => column.type === 'text')
      : findNamed(table.columns, layout.idColumn);
  if (id) return table.rowCount === 1 || (repeats(id, undefined) === 0 && textAt(id, 0) !== '');
  return steps.length > table.rowCount;
}

/** `long` also stands for a wide table, which only the search for a target tells apart. */
export function inferLayoutKind(table: Table, layout: SeriesLayout): string {
  const lists = table.columns.filter((column) => column.type === 'list');
  const target = layout.targets ? findNamed(table.columns, layout.targets[0]) : conventionalTarget(table.columns);
  if (target) return target.type === 'list' ? 'records' : 'long';
  if (lists.length > 0) return 'records';
  return !layout.targets && looksLikeRows(table, layout) ? 'rows' : 'long';
}
