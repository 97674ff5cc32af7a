import { FitserveError, invalidInput, quote } from '../../support/errors.js';
import { findNamed } from '../columns.js';
import { isNumberText } from '../text/parse-number.js';
import { isTitle, namesColumns, preambleRows } from './csv-header.js';
import { joinHeadings, lowerHeadings, notesUnder, upperHeading } from './csv-headings.js';
import { kindOf, mode, type Row, SAMPLE_BYTES, sampleRows, sampleWidths } from './csv-sample.js';
import { skipping, type Text } from './encoding.js';
import type { Reading } from './options.js';
import { readHead } from './source.js';

/** On a tie the earlier wins, since commas also turn up in numbers and text. */
const SEPARATORS = ['\t', ';', '|', ','];

export interface Dialect {
  /** The file from the line `startLine` on. */
  text: Text;
  startLine: number;
  separator?: string;
  /** The first row of the header as the file has it, and the names that all its rows give. Absent with no header. */
  header?: string[];
  names?: string[];
  width: number;
  /** The lines before this one are titles and the header. */
  firstLine: number;
  /** An empty line follows every line, and so is no row. */
  doubleSpaced: boolean;
}

function detectSeparator(head: Buffer, reading: Reading): string | undefined {
  const lines = sampleRows(head, undefined).map((row) => row.cells[0]);
  // One column of numbers with decimal commas, or of dates such as "Jan 5, 2024", is not two columns.
  const named = reading.decimal === ',' || !lines[0]?.includes(',');
  if (
    lines.length > 1 &&
    named &&
    !/[\t;|]/.test(lines[0]) &&
    lines.slice(1).every((line) => !line.includes('\t') && kindOf(line) !== 'text')
  )
    return undefined;
  let best: { separator?: string; score: number } = { score: 0 };
  for (const separator of SEPARATORS.filter((mark) => head.includes(mark))) {
    const widths = sampleWidths(head, separator);
    const usual = mode(widths.filter((width) => width > 1));
    const split = widths.filter((width) => width > 1).length / widths.length;
    const regular = widths.filter((width) => width === usual).length / widths.length;
    const fromThereOn = widths.slice(widths.indexOf(usual));
    const plausible =
      widths[0] > 1 ||
      regular >= 0.6 ||
      (fromThereOn.length > 1 && usual > 2 && fromThereOn.every((width) => width === usual));
    if (plausible && split + regular > best.score) best = { separator, score: split + regular };
  }
  if (best.score > 0.5) return best.separator;
  const spaced = sampleRows(head, ' ');
  const aligned =
    spaced.length > 1 && spaced.every((row) => row.cells.length > 1 && row.cells.length === spaced[0].cells.length);
  return aligned && spaced[0].cells.some((_, i) => spaced.slice(1).every((row) => isNumberText(row.cells[i])))
    ? ' '
    : best.separator;
}

/** Skips whole lines as bytes, so that no quote or separator in them matters. */
function fromLine(text: Text, head: Buffer, line: number): Text {
  const start = head.toString('latin1');
  const ends = /\r\n?|\n/g;
  let [offset, filled] = [0, 0];
  for (let skipped = 1; skipped < line; skipped++) {
    const end = ends.exec(start);
    if (!end || ends.lastIndex === start.length)
      throw invalidInput(
        'header_row (--header-row)',
        `is ${line}, but the file has no such line in its first megabyte`,
      );
    if (end.index > offset) filled++;
    offset = ends.lastIndex;
  }
  return { ...text, source: skipping(text.source, offset), filledLines: text.filledLines - filled };
}

const inputsAmong = (cells: string[] | undefined, { columns }: Reading): number =>
  columns.length === 0 ? 0 : (cells ?? []).filter((cell) => cell !== '' && findNamed(columns, cell)).length;

function detectHeader(text: Text, all: Row[], separator: string | undefined, reading: Reading): Dialect {
  const startLine = reading.headerRow ?? 1;
  if (all.length === 0) throw invalidInput('file', 'is empty');
  let skipped = 0;
  const namesInputs = ({ cells }: Row): boolean =>
    inputsAmong(cells, reading) >= (all.every((row) => row.cells.length === 1) ? 1 : 2);
  while (!reading.headerRow && !namesInputs(all[skipped]) && isTitle(all, skipped)) skipped++;
  if (!reading.headerRow && !namesInputs(all[skipped])) skipped += preambleRows(all.slice(skipped));
  const [first, ...below] = all.slice(skipped);
  const unnamed = reading.columns.length > 0 && reading.columns.every(({ name }) => /^column_\d+$/.test(name));
  const expected = reading.headerRow !== undefined || inputsAmong(first.cells, reading) > 0;
  const hasHeader = reading.header ?? (expected || (namesColumns(first, below) ?? !unnamed));
  const upper = hasHeader && skipped > 0 && upperHeading(all[skipped - 1], first);
  if (skipped > (upper ? 1 : 0)) {
    const title = quote(all[0].cells.filter(Boolean).join(' '));
    reading.warn(`skipped what comes before line ${(upper || first).line} as a title: ${title}`);
  }
  const doubleSpaced = below.length > 1 && below.every(({ line }, i) => line > all[skipped + i].line + 1);
  const common = { text, startLine, separator, doubleSpaced };
  if (hasHeader) {
    // NumPy writes the header as a comment.
    const header = first.cells.with(0, first.cells[0].replace(/^# +(?=\S)(?!of )/, ''));
    const rows = [...(upper ? [upper] : []), { ...first, cells: header }, ...lowerHeadings(first, below, reading)];
    const names = joinHeadings(rows, reading);
    const rest = below.filter(({ line }) => line > rows[rows.length - 1].line);
    const last = notesUnder(rest, rows.length, reading).at(-1) ?? rows[rows.length - 1];
    return { ...common, header, names, width: header.length, firstLine: last.line + 1 };
  }
  if (reading.header === undefined && !unnamed) {
    reading.warn(
      `line ${first.line} looks like data, so the columns are named column_1, column_2, …; if it names them, set header (--header)`,
    );
  }
  const width = Math.max(first.cells.length, ...below.map(({ cells }) => cells.length));
  return { ...common, width, firstLine: first.line };
}

async function detect(whole: Text, reading: Reading): Promise<Dialect> {
  const text = reading.headerRow
    ? fromLine(whole, await readHead(whole.source, SAMPLE_BYTES), reading.headerRow)
    : whole;
  const head = await readHead(text.source, SAMPLE_BYTES);
  const declared = /^"?sep=([ -~\t])"?[,;\t]*[\r\n]/i.exec(head.toString('latin1', 0, 200));
  const separator = reading.separator ?? declared?.[1] ?? detectSeparator(head, reading);
  const rows = sampleRows(head, separator, reading.headerRow).slice(declared ? 1 : 0);
  const widths = rows.map(({ cells }) => cells.length);
  const divided = separator === ' ' ? new Set(widths).size === 1 : reading.separator !== undefined || mode(widths) > 1;
  const tabbed = divided ? undefined : (await import('./fixed-width.js')).fromFixedWidth(text, head, reading);
  if (!tabbed) return detectHeader(text, rows, separator, reading);
  const sample = sampleRows(await readHead(tabbed.source, SAMPLE_BYTES), '\t', reading.headerRow);
  return detectHeader(tabbed, sample, '\t', reading);
}

/**
 * Finds the separator, the header and the first row of data from the start of the file. What an earlier file was told
 * is used where it finds more of a model's columns, since this one may have been saved in another way.
 */
export async function detectDialect(text: Text, reading: Reading): Promise<Dialect> {
  const { separator = reading.like?.separator, headerRow = reading.like?.headerRow } = reading;
  if (separator === reading.separator && headerRow === reading.headerRow) return detect(text, reading);
  const attempts = [
    { ...reading, headerRow },
    { ...reading, separator, headerRow },
    reading,
    { ...reading, separator },
  ];
  let best = { attempt: reading, inputs: 0 };
  for (const attempt of attempts) {
    const inputs = await detect(text, { ...attempt, warn: () => {} }).then(
      ({ names }) => inputsAmong(names, reading),
      (error: unknown) => (error instanceof FitserveError ? 0 : Promise.reject(error)),
    );
    if (inputs > best.inputs) best = { attempt, inputs };
  }
  return detect(text, best.attempt);
}
