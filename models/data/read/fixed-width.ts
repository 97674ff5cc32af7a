// Tables laid out with spaces whose lines differ in their count of fields: notes above, blank cells, names with spaces.
import { StringDecoder } from 'node:string_decoder';
import { quote } from '../../support/errors.js';
import { kindOf, mode, SAMPLE_ROWS, sampleRows } from './csv-sample.js';
import type { Text } from './encoding.js';
import type { Reading } from './options.js';

const FEWEST_ROWS = 3;
const LONGEST_LINE = 2_000;
const MOST_HEADER_LINES = 3;

interface Span {
  start: number;
  end: number;
}

interface Token extends Span {
  text: string;
}

export interface FixedWidth {
  /** Where each column lies. Absent when the fields are not under one another. */
  spans?: Span[];
  width: number;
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
function cellsOf(tokens: Token[], { spans, width }: Pick<FixedWidth, 'spans' | 'width'>): string[] {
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

/** Undefined for a file that its separator divides well enough. */
export function findFixedWidth(head: Buffer, separator: string | undefined, reading: Reading): FixedWidth | undefined {
  if (reading.separator !== undefined && reading.separator !== ' ') return undefined;
  const widths = sampleRows(head, separator).map(({ cells }) => cells.length);
  if (separator === ' ' ? new Set(widths).size === 1 : mode(widths) > 1) return undefined;
  const texts = head.toString('utf8', 0, SAMPLE_ROWS * LONGEST_LINE).split(/\r\n?|\n/, SAMPLE_ROWS);
  if (texts.some((line) => line.length > LONGEST_LINE || line.startsWith('"'))) return undefined;
  const lines = texts.map(tokensOf);
  const values = lines.map((tokens) => tokens.filter(isValue).length);
  const usual = mode(values.filter((count) => count > 0));
  const count = mode(lines.filter((_, i) => values[i] === usual).map((tokens) => tokens.length));
  const isTypical = (i: number): boolean => values[i] === usual && lines[i].length === count;
  const typical = lines.filter((_, i) => isTypical(i));
  const valued = values.filter((found) => found > 0).length;
  if (count < 2 || valued < FEWEST_ROWS || valued < lines.filter((tokens) => tokens.length > 0).length / 3)
    return undefined;
  const spans = spansOf(typical);
  const covers = (tokens: Token[]): number =>
    spans.filter((span) => tokens.some((token) => overlap(span, token) > 0)).length;
  const padded = texts.some((line, i) => isTypical(i) && /\S {2,}\S/.test(line));
  const aligned =
    padded &&
    spans.length > 1 &&
    typical.length > 1 &&
    typical.every((tokens) => covers(tokens) === spans.length) &&
    spans.length >= usual;
  // With no alignment to go by, only rows of values alone tell a table from sentences or from dates in words.
  if (
    !aligned &&
    (usual < count ||
      typical.length < 0.8 * valued ||
      texts.some((line, i) => isTypical(i) && kindOf(line.trim()) !== 'text'))
  )
    return undefined;
  const layout = aligned ? { spans, width: spans.length } : { width: count };

  const fills = (i: number): number => cellsOf(lines[i], layout).filter(Boolean).length;
  const isRow = (i: number): boolean =>
    values[i] > 0 && values[i] >= usual / 2 && lines[i].length - values[i] <= count - usual + 1;
  let start = lines.findIndex((_, i) => isTypical(i));
  while (start > 0 && isRow(start - 1)) start--;
  const above = [...lines.keys()]
    .slice(0, start)
    .filter((i) => lines[i].length > 0)
    .slice(-MOST_HEADER_LINES);
  const isNames = (i: number): boolean =>
    fills(i) >= layout.width - 1 && fills(i) <= layout.width && lines[i].length <= (aligned ? 2 : 1) * fills(i);
  const exact = above.filter((i) => isNames(i) && lines[i].length === fills(i) && !/[.:]$/.test(texts[i].trim()));
  start = exact[0] ?? above.findLast(isNames) ?? start;
  if (reading.headerRow) start = 0;
  return { ...layout, start, title: texts.slice(0, start).find((line) => line.trim()) };
}

/** The same lines with tabs between their cells, and with the notes above them emptied. */
export function asTabSeparated(text: Text, layout: FixedWidth, reading: Reading): Text {
  if (layout.title)
    reading.warn(`skipped what comes before line ${layout.start + 1} as a title: ${quote(layout.title.trim())}`);
  const convert = (line: string, index: number): string => {
    if (index < layout.start) return line === '' ? '' : '\t';
    const tokens = tokensOf(line);
    const isNote =
      index > layout.start + MOST_HEADER_LINES && tokens.filter(isValue).length < Math.min(1, tokens.length);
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
