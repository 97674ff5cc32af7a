import { StringDecoder } from 'node:string_decoder';
import { SaxesParser } from 'saxes';
import { invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { Table } from '../table.js';
import { SPREADSHEET_EPOCH } from '../text/parse-time.js';
import { DAY, daysOfDate, formatClock, SECOND } from '../time/civil.js';
import { formatTime } from '../time/zones.js';
import { readCsv } from './csv.js';
import { decodeText } from './encoding.js';
import { checkTableSize, damaged, type Reading } from './options.js';
import { bufferSource, type Source } from './source.js';

const LAST_ROW = 1 << 20;
const LINES_PER_CHUNK = 4096;
/** Excel counts a 29 February 1900 as this day, so the days before it count from one day later. */
const FALSE_LEAP_DAY = 60;
const EPOCH_1904 = daysOfDate(1904, 1, 1) * DAY;

type Attributes = Record<string, string | undefined>;
/** How a number is shown: as a date, as a time of day, as a duration, or padded with zeros to so many digits. */
type CellStyle = 'date' | 'clock' | 'duration' | number;

interface Grid {
  lines: string[][];
  width: number;
  /** The characters of all cells. */
  size: number;
}

interface Workbook {
  sheets: { name: string; part?: Source; hidden: boolean }[];
  strings: string[];
  styles: CellStyle[];
  epoch: number;
  /** For a model of release 0.1, which took durations as days, and early dates a day early. */
  legacy: boolean;
}

/** Calls `close` for each element, with its name less any prefix, and the text that it holds directly. */
async function walkXml(
  part: Source | undefined,
  close: (name: string, attributes: Attributes, text: string, parent: string) => void,
): Promise<void> {
  if (!part) return;
  const parser = new SaxesParser();
  const decoder = new StringDecoder();
  const open: string[] = [];
  let text = '';
  parser.on('opentag', (tag) => {
    open.push(tag.name.slice(tag.name.indexOf(':') + 1));
    text = '';
  });
  parser.on('text', (more) => {
    text += more;
  });
  parser.on('closetag', (tag) => close(open.pop() ?? '', tag.attributes as Attributes, text, open.at(-1) ?? ''));
  for await (const chunk of part()) parser.write(decoder.write(chunk));
  parser.close();
}

const unescapeText = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

/** `A` is 0. */
const columnNumber = (letters: string): number =>
  [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1;

function styleOf(id: number, code: string | undefined): CellStyle {
  if (code === undefined) {
    if (id === 46) return 'duration';
    if ((id >= 18 && id <= 21) || id === 45 || id === 47) return 'clock';
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'date' : 0;
  }
  if (/^0{2,30}$/.test(code)) return code.length;
  const bare = code.slice(0, 255).replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '');
  if (/\[[hms]+\]/i.test(bare)) return 'duration';
  if (/[dy]|mmm/i.test(bare)) return 'date';
  return /[hs]/i.test(bare) ? 'clock' : 0;
}

async function openWorkbook(files: Map<string, Source>, legacy: boolean): Promise<Workbook> {
  const book: Workbook = { sheets: [], strings: [], styles: [], epoch: SPREADSHEET_EPOCH, legacy };
  const parts = new Map<string | undefined, Source | undefined>();
  await walkXml(files.get('xl/_rels/workbook.xml.rels'), (_, { Id, Type = '', Target = '' }) => {
    const part = files.get(Target.startsWith('/') ? Target.slice(1) : `xl/${Target}`);
    parts.set(Id, part).set(Type.slice(Type.lastIndexOf('/')), part);
  });
  await walkXml(files.get('xl/workbook.xml'), (name, attributes) => {
    if (name === 'workbookPr' && /^(?:1|true)$/.test(attributes.date1904 ?? '')) book.epoch = EPOCH_1904;
    if (name !== 'sheet') return;
    const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
    book.sheets.push({
      name: attributes.name ?? '',
      part: parts.get(id),
      hidden: /hidden/i.test(attributes.state ?? ''),
    });
  });
  const codes = new Map<number, string | undefined>();
  await walkXml(parts.get('/styles') ?? files.get('xl/styles.xml'), (name, { numFmtId, formatCode }, _, parent) => {
    if (parent === 'numFmts') codes.set(Number(numFmtId), formatCode);
    if (name === 'xf' && parent === 'cellXfs') book.styles.push(styleOf(Number(numFmtId), codes.get(Number(numFmtId))));
  });
  let runs = '';
  await walkXml(parts.get('/sharedStrings') ?? files.get('xl/sharedStrings.xml'), (name, _, text, parent) => {
    if (name === 't' && parent !== 'rPh') runs += text;
    if (name !== 'si') return;
    book.strings.push(unescapeText(runs));
    runs = '';
  });
  return book;
}

function cellText(book: Workbook, { t: type = 'n', s: styleIndex }: Attributes, content: string): string {
  if (content === '' || type === 'e') return '';
  if (type === 'b') return content === '1' ? 'TRUE' : 'FALSE';
  if (type !== 'n')
    return `"${(type === 's' ? (book.strings[Number(content)] ?? '') : unescapeText(content)).replaceAll('"', '""')}"`;
  const value = Number(content);
  const style = book.styles[Number(styleIndex ?? 0)] ?? 0;
  if (style === 'duration')
    return book.legacy ? String(value) : `${value < 0 ? '-' : ''}PT${Math.round(Math.abs(value) * DAY) / SECOND}S`;
  if (typeof style === 'number')
    return Number.isInteger(value) && value >= 0 ? String(value).padStart(style, '0') : String(value);
  const time = Math.round(value * DAY);
  // Days are stored as fractions, which leaves a time a hair off its second.
  const exact = Math.abs(time - Math.round(time / SECOND) * SECOND) <= 5 ? Math.round(time / SECOND) * SECOND : time;
  if (style === 'clock' && value <= 1) return formatClock(exact);
  const early = book.epoch === SPREADSHEET_EPOCH && value >= 1 && value < FALSE_LEAP_DAY && !book.legacy;
  return formatTime(book.epoch + exact + (early ? DAY : 0));
}

/** Cells merged down one column all hold the value of the first. Returns the characters added. */
function fillMerged(lines: string[][], range: string): number {
  const [, letters, first, last] = /^([A-Z]{1,3})(\d+):\1(\d+)$/.exec(range) ?? [];
  const column = letters ? columnNumber(letters) : -1;
  const cell = lines[Number(first) - 1]?.[column];
  let row = Number(first);
  for (; cell && row < Number(last) && lines[row]?.length > 0 && !lines[row][column]; row++) lines[row][column] = cell;
  return cell ? cell.length * (row - Number(first)) : 0;
}

/** A sheet's rows as CSV lines, by row number, so that titles, headers and types are found as in any CSV file. */
async function sheetLines(book: Workbook, sheet: Workbook['sheets'][number]): Promise<Grid> {
  const lines: string[][] = [];
  let [cells, column, content, width, size, formula] = [[] as string[], -1, '', 0, 0, false];
  await walkXml(sheet.part, (name, attributes, text, parent) => {
    if (name === 'v' || (name === 't' && parent !== 'rPh')) content += text;
    else if (name === 'f') formula = true;
    else if (name === 'mergeCell') size += fillMerged(lines, attributes.ref ?? '');
    else if (name === 'c') {
      const letters = /^[A-Z]{1,3}/.exec(attributes.r ?? '')?.[0];
      column = letters ? columnNumber(letters) : column + 1;
      checkLimit('max-columns', content === '' ? 0 : column + 1, 'columns of the sheet');
      if (formula && content === '' && attributes.t !== 'str') {
        const problem = 'has a formula with no saved result; open the workbook in a spreadsheet and save it again';
        throw invalidInput(`sheet ${quote(sheet.name)}, cell ${attributes.r}`, problem);
      }
      const cell = cellText(book, attributes, content);
      if (cell !== '') cells[column] = cell;
      size += cell.length;
      [content, formula] = ['', false];
    } else if (name === 'row') {
      const row = Number(attributes.r ?? lines.length + 1);
      if (!(Number.isInteger(row) && row >= 1 && row <= LAST_ROW)) throw new Error(`it has a row numbered ${row}`);
      lines[row - 1] = cells;
      width = Math.max(width, cells.length);
      [cells, column] = [[], -1];
    }
    checkLimit('max-decompressed-bytes', size, 'bytes of the sheet');
  });
  checkTableSize(lines.filter((line) => line.length > 0).length, width, size);
  return { lines, width, size };
}

async function readSheet(book: Workbook, reading: Reading): Promise<Table> {
  const names = book.sheets.map(({ name }) => name);
  const earlier = names.find((name) => name === reading.like?.sheet);
  const wanted = (reading.sheet ?? earlier)?.trim().toLowerCase();
  const named = book.sheets.find(({ name }) => name.trim().toLowerCase() === wanted) ?? book.sheets[Number(wanted) - 1];
  if (wanted !== undefined && !named) throw unknownName('sheet (--sheet)', 'sheet', reading.sheet, names);
  const visible = named ? [named] : book.sheets.filter(({ hidden }) => !hidden);
  let chosen: (Grid & { name: string }) | undefined;
  for (const sheet of visible) {
    const found = await sheetLines(book, sheet);
    // A cover sheet of notes has one column, and gives way to a table after it.
    if (found.width > (chosen?.width ?? 0)) chosen = { name: sheet.name, ...found };
    if (found.width > 1) break;
  }
  if (!chosen) throw invalidInput('file', named ? `the sheet ${quote(named.name)} is empty` : 'the workbook is empty');
  if (visible.length > 1)
    reading.warn(`read the sheet ${quote(chosen.name)} of ${listChoices(names)}; for another, give sheet (--sheet)`);
  const { lines, width } = chosen;
  if (named) reading.found.conventions.sheet = named.name;
  // A cell of several lines above the header would put the lines out of step with the rows.
  for (const cells of lines.slice(0, (reading.headerRow ?? reading.like?.headerRow ?? 1) - 1))
    cells?.forEach((cell, column) => {
      cells[column] = cell.replace(/[\r\n]+/g, ' ');
    });
  while (lines.length > 0 && !lines.at(-1)?.length) lines.pop();
  const emptyRow = reading.everyRow ? ','.repeat(width - 1) : '';
  if (reading.everyRow) checkTableSize(lines.length, width, chosen.size);
  const chunks: Buffer[] = [];
  for (let start = 0; start < lines.length; start += LINES_PER_CHUNK) {
    const padded = Array.from(lines.slice(start, start + LINES_PER_CHUNK), (cells = []) =>
      cells.length === 0 ? emptyRow : cells.join(',') + ','.repeat(width - cells.length),
    );
    chunks.push(Buffer.from(`${padded.join('\n')}\n`));
  }
  const text = await decodeText(bufferSource(chunks), { ...reading, encoding: 'utf-8' });
  return readCsv(text, { ...reading, separator: ',' });
}

/** An Excel workbook, from the files of its archive. Formulas give their saved results. */
export async function readWorkbook(files: Map<string, Source>, reading: Reading): Promise<Table> {
  try {
    return await readSheet(await openWorkbook(files, reading.like?.version === 1), reading);
  } catch (error) {
    throw damaged('XLSX', error);
  }
}
