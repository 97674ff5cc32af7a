// Tables laid out with spaces whose lines differ in their count of fields: notes above, blank cells, names with spaces.
import { StringDecoder } from 'node:string_decoder';
import { quote } from '../../support/errors.js';
import { findNamed } from '../columns.js';
import { kindOf, mode, SAMPLE_ROWS } from './csv-sample.js';
import type { Text } from './encoding.js';
import type { Reading } from './options.js';

const FEWEST_ROWS = 3;
const REGULAR_SHARE = 0.8;
const LONGEST_LINE = 2_000;
const MOST_HEADER_LINES = 3;

interface Span {
  start: number;
  end: number;
}

interface Token extends Span {
  text: string;
}

interface Layout {
  /** Where each column lies. Absent when the fields are not under one another. */
  spans?: Span[];
  width: number;
}

interface FixedWidth extends Layout {
  /** The lines before this one, counted from 0, are notes. */
  start: number;
  title?: string;
}

const tokensOf = (line: string): Token[] =>
  Array.from(line.matchAll(/\S+/g), ({ 0: text, index }) => ({ text, start: index, end: index + text.length }));
const isValue = ({ text }: Token): boolean => kindOf(text.replace(/[*#]+$/, '')) !== 'text';
const overlap = (a: Span, b: Span): number => Math.min(a.end, b.end) - Math.max(a.start, b.start);

/** The stretches between the gutters that all rows share. Words one space apart are one column. */
function spansOf(rows: Token[][]): Span[] {
  const spans: (Span & { words: boolean })[] = [];
  for (const token of rows.flat().sort((a, b) => a.start - b.start)) {
    const last = spans.at(-1);
    const words = !isValue(token);
    if (last && token.start <= last.end + (words && last.words ? 1 : 0)) last.end = Math.max(last.end, token.end);
    else spans.push({ start: token.start, end: token.end, words });
  }
  return spans;
}

/** Each token goes to the column that it is nearest. Words past the last column are remarks, and are left out. */
function cellsOf(tokens: Token[], { spans, width }: Layout): string[] {
  const texts = tokens.map(({ text }) => text);
  if (!spans) return texts;
  const cells = new Array<string>(width).fill('');
  for (const token of tokens) {
    const overlaps = spans.map((span) => overlap(span, token));
    const column = overlaps.indexOf(Math.max(...overlaps));
    if (token.start <= spans[width - 1].end || cells[width - 1] === '')
      cells[column] += (cells[column] && ' ') + token.text;
    else if (isValue(token)) cells.push(token.text);
  }
  // Names are often set to the left of numbers that are set to the right.
  return tokens.length === width && cells.includes('') && !tokens.some(isValue) ? texts : cells;
}

/** The columns that the commonest kind of line shows, and the first line of that kind. */
function findColumns(texts: string[], lines: Token[][]): (Layout & { firstRow: number }) | undefined {
  const values = lines.map((tokens) => tokens.filter(isValue).length);
  const valued = values.filter((found) => found > 0);
  const usual = mode(valued);
  const count = mode(lines.filter((_, i) => values[i] === usual).map((tokens) => tokens.length));
  const filled = lines.filter((tokens) => tokens.length > 0).length;
  if (count < 2 || valued.length < Math.max(FEWEST_ROWS, filled / 3)) return undefined;
  const typical = [...lines.keys()].filter((i) => values[i] === usual && lines[i].length === count);
  const isRow = (i: number): boolean => values[i] >= usual / 2 && lines[i].length - values[i] <= count - usual + 1;
  let [firstRow] = typical;
  while (firstRow > 0 && isRow(firstRow - 1)) firstRow--;

  const spans = spansOf(typical.map((i) => lines[i]));
  const fillsAll = (i: number): boolean => spans.every((span) => lines[i].some((token) => overlap(span, token) > 0));
  const padded = typical.some((i) => /\S {2,}\S/.test(texts[i]));
  if (padded && spans.length >= Math.max(2, usual) && typical.length > 1 && typical.every(fillsAll))
    return { spans, width: spans.length, firstRow };
  // With no alignment to go by, only rows of values alone tell a table from sentences, or from dates with times.
  const regular = usual === count && typical.length >= REGULAR_SHARE * valued.length;
  return regular && typical.every((i) => kindOf(texts[i].trim()) === 'text') ? { width: count, firstRow } : undefined;
}

/** The first line of the header, among the few above the rows. */
function findHeader(texts: string[], lines: Token[][], layout: Layout, above: number[]): number | undefined {
  const fills = (i: number): number => cellsOf(lines[i], layout).filter(Boolean).length;
  // Row labels may have no name, and a name may have two words.
  const [fewest, words] = layout.spans ? [Math.max(2, layout.width - 1), 2] : [layout.width, 1];
  const possible = above
    .slice(-MOST_HEADER_LINES)
    .filter((i) => fills(i) >= fewest && fills(i) <= layout.width && lines[i].length <= words * fills(i));
  return possible.find((i) => lines[i].length === fills(i) && !/[.:]$/.test(texts[i].trim())) ?? possible.at(-1);
}

function findFixedWidth(head: Buffer, reading: Reading): FixedWidth | undefined {
  const texts = head.toString('utf8', 0, SAMPLE_ROWS * LONGEST_LINE).split(/\r\n?|\n/, SAMPLE_ROWS);
  if (texts.some((line) => line.length > LONGEST_LINE || line.startsWith('"'))) return undefined;
  if (findNamed(reading.columns, texts[0])) return undefined;
  const lines = texts.map(tokensOf);
  const layout = findColumns(texts, lines);
  if (!layout) return undefined;
  const above = [...lines.keys()].slice(0, layout.firstRow).filter((i) => lines[i].length > 0);
  const header = findHeader(texts, lines, layout, above);
  // One line above the rows that does not fit their columns is the name of one column, as of telephone numbers.
  if (header === undefined && above.length === 1 && !texts[above[0]].startsWith('#')) return undefined;
  const start = reading.headerRow ? 0 : (header ?? layout.firstRow);
  return { ...layout, start, title: texts.slice(0, start).find((line) => line.trim()) };
}

/** The same lines with tabs between their cells and the notes above them emptied, if they are laid out with spaces. */
export function fromFixedWidth(text: Text, head: Buffer, reading: Reading): Text | undefined {
  const layout = findFixedWidth(head, reading);
  if (!layout) return undefined;
  if (layout.title)
    reading.warn(`skipped what comes before line ${layout.start + 1} as a title: ${quote(layout.title.trim())}`);
  const convert = (line: string, index: number): string => {
    if (index < layout.start) return line === '' ? '' : '\t';
    const tokens = tokensOf(line);
    const isNote = index > layout.start + MOST_HEADER_LINES && !tokens.some(isValue);
    return isNote || tokens.length === 0 ? line : cellsOf(tokens, layout).join('\t');
  };
  const source = async function* (): AsyncGenerator<Buffer> {
    const decoder = new StringDecoder();
    let [carried, count] = ['', 0];
    for await (const chunk of text.source()) {
      const lines = (carried + decoder.write(chunk)).split(/\r?\n|\r(?!$)/);
      carried = lines.pop() ?? '';
      yield Buffer.from(lines.map((line) => `${convert(line, count++)}\n`).join(''));
    }
    yield Buffer.from(convert(carried, count));
  };
  return { ...text, source };
}
