// The first rows of a text file, by which its layout is judged.
import { isNumberText } from '../text/parse-number.js';
import { DATE_ORDERS, parseClock, parseTime } from '../text/parse-time.js';
import { isMissingValue } from '../text/words.js';
import { CsvRecord } from './csv-records.js';

export const SAMPLE_BYTES = 1 << 20;
export const SAMPLE_ROWS = 100;
/** Rows enough to tell a column's type. */
export const TYPING_ROWS = 20;

export interface Row {
  line: number;
  cells: string[];
}

/** What `take` makes of each of the first rows that are not empty. `head` starts on the line `firstLine`. */
function sample<Item>(
  head: Buffer,
  separator: string | undefined,
  firstLine: number,
  take: (record: CsvRecord, count: number) => Item,
): Item[] {
  const record = new CsvRecord(separator);
  record.line = firstLine;
  const items: Item[] = [];
  const visit = (): boolean => {
    const filled = record.filledWidth();
    if (filled > 0) items.push(take(record, separator === ' ' ? filled : record.count));
    return items.length < SAMPLE_ROWS;
  };
  record.scan(head, head.length < SAMPLE_BYTES, visit);
  if (items.length === 0) record.scan(head, true, visit);
  return items;
}

export function sampleRows(head: Buffer, separator: string | undefined, firstLine = 1): Row[] {
  return sample(head, separator, firstLine, (record, count) => {
    const cells = new Array<string>(count);
    for (let field = 0; field < count; field++) cells[field] = record.text(field).trim();
    return { line: record.line, cells };
  });
}

/** The number of cells in each of those rows, without decoding any. */
export function sampleWidths(head: Buffer, separator: string): number[] {
  return sample(head, separator, 1, (_, count) => count);
}

/** The commonest value. A tie goes to the largest. */
export function mode(values: number[]): number {
  const tally = (value: number): number => values.filter((other) => other === value).length;
  return [...new Set(values)].sort((a, b) => tally(b) - tally(a) || b - a)[0] ?? 0;
}

export const filledCells = (row: Row): number => row.cells.filter((cell) => cell !== '').length;

export function kindOf(text: string | undefined): 'missing' | 'number' | 'time' | 'text' {
  if (text === undefined || isMissingValue(text)) return 'missing';
  if (isNumberText(text)) return 'number';
  return DATE_ORDERS.some((order) => parseTime(text, order)) || parseClock(text) !== undefined ? 'time' : 'text';
}
