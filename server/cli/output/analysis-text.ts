import type { AnalysisResult, ResultTable, Section } from '../../../models/index.js';
import { formatTable, inert, type Printable } from './output.js';

const WIDEST_CELL = 48;

const line = (text: string): string => `${inert(text).replaceAll('\n', '\\n')}\n`;

function shortened(value: Printable): Printable {
  return typeof value === 'string' && value.length > WIDEST_CELL ? `${value.slice(0, WIDEST_CELL - 1)}…` : value;
}

function formatResultTable({ title, fields, rows }: ResultTable, most: number): string {
  const cells = rows.slice(0, most).map((row) => fields.map((field) => shortened(row[field])));
  const rest = rows.length > most ? `… and ${rows.length - most} more; --full prints them\n` : '';
  return `\n${line(title)}${formatTable(fields, cells)}${rest}`;
}

function formatSection({ name, notes, tables }: Section, most: number): string {
  return `\n${line(`== ${name} ==`)}${notes.map(line).join('')}${tables.map((table) => formatResultTable(table, most)).join('')}`;
}

/** The findings come last, where a terminal leaves them in view. */
export function formatAnalysis({ sets, analyses, findings }: AnalysisResult, mostRows: number): string {
  const sizes = sets.map(({ name, rows, sampled_rows, columns }) => [name, rows, sampled_rows, columns]);
  const found = findings.map(({ severity, analysis, message }) => [severity, analysis, message]);
  return [
    formatTable(['set', 'rows', 'sampled', 'columns'], sizes),
    ...analyses.map((section) => formatSection(section, mostRows)),
    '\n== findings ==\n',
    found.length > 0 ? formatTable(['severity', 'analysis', 'finding'], found) : 'None.\n',
  ].join('');
}
