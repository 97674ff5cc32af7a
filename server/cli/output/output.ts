// Results go to standard output; everything else goes to standard error.
import { once } from 'node:events';
import { csvChunks, type Table } from '../../../models/index.js';

export type Printable = string | number | boolean | Date | null | undefined;

/** Users' text must not be able to move the cursor or recolour the terminal. */
export function inert(text: string): string {
  return text.replace(/(?!\n)\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export function printLine(text: string): Promise<void> {
  return print(`${inert(text)}\n`);
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value, null, 2)}\n`);
}

export async function printCsv(table: Table, header = true): Promise<void> {
  for (const chunk of csvChunks(table, { header })) await print(chunk);
}

export function notify(text: string): void {
  process.stderr.write(`${inert(text)}\n`);
}

export function printWarning(message: string): void {
  notify(`warning: ${message}`);
}

export function formatNumber(value: number): string {
  if (Number.isInteger(value) || Math.abs(value) >= 1e5) return String(Math.round(value));
  return String(Number(value.toPrecision(5)));
}

function formatCell(value: Printable): string {
  if (value instanceof Date) return `${value.toISOString().slice(0, 19)}Z`;
  return typeof value === 'number' ? formatNumber(value) : inert(String(value ?? '')).replaceAll('\n', '\\n');
}

export function formatTable(header: string[], rows: Printable[][]): string {
  const lines = [header, ...rows].map((row) => row.map(formatCell));
  const widths = header.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column]?.length ?? 0), 0));
  const numeric = header.map((_, column) => rows.some((row) => typeof row[column] === 'number'));
  const pad = (cell: string, column: number): string => {
    return numeric[column] ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  };
  return lines.map((line) => `${line.map(pad).join('  ').trimEnd()}\n`).join('');
}

export function printTable(header: string[], rows: Printable[][]): Promise<void> {
  return print(formatTable(header, rows));
}

/** `JOB_STATE_RUNNING` as `running`. */
export function stateName(state: string | undefined): string {
  return (state ?? '').replace(/^[A-Z]+_STATE_/, '').toLowerCase();
}
