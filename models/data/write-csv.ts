import { textAt } from './columns.js';
import type { Column, Table } from './table.js';
import { DAY } from './time/civil.js';
import { formatTime } from './time/zones.js';

const CHUNK_CHARACTERS = 1 << 16;
/** A sign, alone or before a number, is no formula. */
const SIGNED = /^[+-](?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)?$/i;

/** A spreadsheet would run text that starts like a formula, so an apostrophe goes before it. */
function escapeText(text: string): string {
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) && !SIGNED.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]|^\s|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function cellWriter(column: Column): (row: number) => string {
  if (column.type === 'number') return (row) => (Number.isNaN(column.values[row]) ? '' : String(column.values[row]));
  if (column.type === 'time') {
    const { values, zone } = column;
    const withClock = zone !== undefined || values.some((time) => Math.abs(time % DAY) > 0);
    return (row) => (Number.isNaN(values[row]) ? '' : formatTime(values[row], zone, withClock));
  }
  return (row) => escapeText(textAt(column, row));
}

/** The CSV in pieces of about 64 kB, for writing to a stream. */
export function* csvChunks(table: Table, { header = true }: { header?: boolean } = {}): Generator<string> {
  const writers = table.columns.map(cellWriter);
  let chunk = header ? `${table.columns.map((column) => escapeText(column.name)).join(',')}\n` : '';
  for (let row = 0; row < table.rowCount; row++) {
    // Readers skip an empty line, so a lone missing value is quoted.
    chunk += `${writers.map((write) => write(row)).join(',') || '""'}\n`;
    if (chunk.length >= CHUNK_CHARACTERS) {
      yield chunk;
      chunk = '';
    }
  }
  if (chunk) yield chunk;
}

export function tableToCsv(table: Table): string {
  return [...csvChunks(table)].join('');
}
