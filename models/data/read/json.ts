import { constants } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { FitserveError, invalidInput, messageOf, quote } from '../../support/errors.js';
import { isJsonObject, type Json, type JsonObject } from '../../support/json.js';
import { checkLimit } from '../../support/limits.js';
import { numberColumn } from '../columns.js';
import { columnFromValues, concatColumns } from '../rows.js';
import type { Column, Table } from '../table.js';
import type { Text } from './encoding.js';
import { interpretColumns } from './interpret.js';
import { withNames } from './names.js';
import { checkTableSize, type Reading } from './options.js';
import { readAll, readHead } from './source.js';

/** Rows are turned into columns after this much text, so that few are objects at once. */
const BATCH_CHARACTERS = 1 << 22;
const SAMPLE_BYTES = 1 << 24;
const NEEDS_CARE = /NaN|Infinity|(?<![\d.])\d{16}/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity|-?\d[\d.eE+-]*/gs;

/** Comments, and the fence around a block that was copied from Markdown. */
export function withoutNotes(text: string): string {
  return text.replace(/^[ \t]*(?:\/\/|#|```).*/gm, '');
}

/** Accepts Python's NaN and Infinity, and keeps every digit of a large integer by making it a string. */
function parseJson(text: string, firstLine: number): Json {
  const protect = (token: string): string => {
    if (token === 'NaN') return 'null';
    if (token.endsWith('Infinity') && token[0] !== '"') return token.replace('Infinity', '1e999');
    return /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
  };
  const safe = NEEDS_CARE.test(text) ? text.replace(TOKEN, protect) : text;
  try {
    return JSON.parse(safe);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const lines = safe
      .slice(0, Number(position ?? safe.length))
      .trimEnd()
      .split('\n').length;
    const place = position !== undefined || lines === 1 ? `file, line ${firstLine + lines - 1}` : 'file';
    throw invalidInput(
      place,
      `is not valid JSON (${messageOf(error).slice(0, 200)}); for another kind of file, give format (--format)`,
    );
  }
}

/** Gathers rows into columns. A nested object's fields are named `outer.inner`. */
class Rows {
  count = 0;
  private flushed = 0;
  private readonly fields = new Map<string, { parts: Column[]; values: unknown[] }>();

  constructor(private readonly bytes: number) {}

  add(row: Json, place: string): void {
    if (Array.isArray(row))
      this.addFields(Object.fromEntries(row.map((value, i) => [`column_${i + 1}`, value])), '', 0);
    else if (isJsonObject(row)) this.addFields(row, '', 0);
    else if (row === null || typeof row === 'number') this.addFields({ value: row }, '', 0);
    else throw invalidInput(`file, ${place}`, `${quote(row)} is not an object with a field for each column`);
    this.count++;
  }

  flush(): void {
    checkTableSize(this.count, this.fields.size, this.bytes);
    for (const [name, field] of this.fields) {
      const values = Array.from({ length: this.count - this.flushed }, (_, row) => field.values[row]);
      field.parts.push(columnFromValues(name, values));
      field.values = [];
    }
    this.flushed = this.count;
  }

  columns(): Column[] {
    this.flush();
    return [...this.fields.values()].map(({ parts }) => concatColumns(parts));
  }

  private addFields(object: JsonObject, prefix: string, depth: number): void {
    checkLimit('max-nesting', depth, `depth of the field ${quote(prefix)}`);
    for (const key of Object.keys(object)) {
      const [name, value] = [prefix + key, object[key]];
      if (isJsonObject(value)) {
        this.addFields(value, `${name}.`, depth + 1);
        continue;
      }
      let field = this.fields.get(name);
      if (!field) {
        checkTableSize(this.count, this.fields.size + 1, this.bytes);
        field = { parts: [numberColumn(name, new Float64Array(this.flushed).fill(Number.NaN))], values: [] };
        this.fields.set(name, field);
      }
      field.values[this.count - this.flushed] = value;
    }
  }
}

/** The rows of a whole document: an array, one inside an object, or any of the shapes that pandas writes. */
function rowsOfDocument(document: Json): Json[] {
  if (!isJsonObject(document)) return Array.isArray(document) ? document : [document];
  const { columns, data } = document;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    return (data as Json[][]).map((row) =>
      Object.fromEntries(columns.map((name, i) => [String(name), row[i] ?? null])),
    );
  }
  const entries = Object.entries(document);
  const wrapped = entries.filter(([, value]) => Array.isArray(value) && value.length > 0 && value.every(isJsonObject));
  if (wrapped.length === 1) return wrapped[0][1] as Json[];
  if (entries.length === 0 || entries.some(([, value]) => typeof value !== 'object' || value === null))
    return [document];
  const parts = entries as [string, JsonObject][];
  if (parts.every(([name, value]) => /^\d+$/.test(name) && isJsonObject(value))) return Object.values(document);
  const keys = Object.keys(parts[0][1]);
  if (parts.some(([, value]) => Object.keys(value).length !== keys.length)) return [document];
  return keys.map((key) =>
    Object.fromEntries(parts.map(([name, value]) => [name, Object.hasOwn(value, key) ? value[key] : null])),
  );
}

function refuseLongText(size: number): void {
  if (size <= constants.MAX_STRING_LENGTH) return;
  const problem = `one JSON value can have ${constants.MAX_STRING_LENGTH} bytes at most; write a row on each line (JSON Lines)`;
  throw new FitserveError('limit-exceeded', `file: ${problem}`);
}

/** The first line is a whole value, and more follows. */
async function hasValuePerLine(text: Text): Promise<boolean> {
  if (text.filledLines < 2) return false;
  const head = withoutNotes((await readHead(text.source, SAMPLE_BYTES)).toString()).trim();
  const end = head.search(/[\r\n]/);
  if (end < 0) return text.bytes > SAMPLE_BYTES;
  return /[}\]]$/.test(head.slice(0, end).trimEnd()) && /[{[]/.test(head.slice(end).trimStart()[0]);
}

async function addLines(text: Text, rows: Rows): Promise<void> {
  const decoder = new StringDecoder();
  let [carried, line, batch] = ['', 0, 0];
  const addLine = (content: string): void => {
    line++;
    const value = content[0] === '{' ? content : withoutNotes(content).trim();
    if (value !== '') rows.add(parseJson(value, line), `line ${line}`);
    batch += content.length;
    if (batch < BATCH_CHARACTERS) return;
    rows.flush();
    batch = 0;
  };
  for await (const chunk of text.source()) {
    refuseLongText(carried.length + chunk.length);
    const lines = decoder.write(chunk).split(/\r?\n|\r(?!$)/);
    lines[0] = carried + lines[0];
    carried = lines.pop() ?? '';
    for (const content of lines) addLine(content);
  }
  addLine(carried);
}

/** JSON Lines, or one JSON document. */
export async function readJson(text: Text, reading: Reading): Promise<Table> {
  const rows = new Rows(text.bytes);
  if (await hasValuePerLine(text)) await addLines(text, rows);
  else {
    refuseLongText(text.bytes);
    const document = parseJson(withoutNotes((await readAll(text.source)).toString()), 1);
    for (const [index, row] of rowsOfDocument(document).entries()) rows.add(row, `row ${index + 1}`);
  }
  const columns = rows.columns();
  if (columns.length === 0) throw invalidInput('file', 'has no rows');
  return { rowCount: rows.count, columns: interpretColumns(withNames(columns, reading), reading, {}) };
}
