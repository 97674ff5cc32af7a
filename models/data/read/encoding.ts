import { isAscii, isUtf8 } from 'node:buffer';
import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { Reading } from './options.js';
import { bufferSource, cached, readHead, type Source } from './source.js';

const FIELD = 'encoding (--encoding)';
const [LF, CR] = [10, 13];
const SAMPLE_BYTES = 1 << 16;
const MARKS = Object.entries({
  efbbbf: 'utf-8',
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  fffe: 'utf-16le',
  feff: 'utf-16be',
});
/** Windows' supersets of the code pages that the detector names. */
const SUPERSETS = new Map(
  Object.entries({ 'ISO-8859-1': 'windows-1252', 'ISO-8859-9': 'windows-1254', 'EUC-KR': 'cp949' }),
);
const LATIN = /^(?:ISO-8859-[129]|windows-125[0247])$/;
/** Accented Latin letters stand among plain ones, while other scripts make runs of high bytes. */
const OTHER_SCRIPT = /[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){2,}|(?:[\xa1-\xf9][\x40-\x7e\xa1-\xfe]){3,}/g;
/** Letters of Central European code pages that Windows-1252 would show as signs. */
const SYMBOL_IN_WORD = /[a-z][\x8d\x8f\x9d\x9f\xa3\xa5\xaf\xb1\xb3\xb6\xb9\xbc\xbe\xbf][a-z]/i;
/** The detector is believed only with this much text, and with its first choice this far ahead, out of 100. */
const ENOUGH_LATIN_BYTES = 300;
const ENOUGH_LETTERS = 15;
const LEAST_LEAD = 10;

/** A file as UTF-8, with no byte-order mark. */
export interface Text {
  source: Source;
  bytes: number;
  /** An upper bound on the rows: the lines that are not empty. */
  filledLines: number;
}

interface Survey extends Text {
  valid: boolean;
}

/** Where the last character of a chunk starts, when it may go on in the next chunk. */
function wholeCharacters(chunk: Buffer): number {
  for (let end = chunk.length; end > 0 && end > chunk.length - 4 && chunk[end - 1] >= 0x80; end--) {
    if (chunk[end - 1] >= 0xc0) return end - 1;
  }
  return chunk.length;
}

function countLineEnds(chunk: Buffer, byte: number, before: number): number {
  let count = 0;
  for (let at = chunk.indexOf(byte); at >= 0; at = chunk.indexOf(byte, at + 1)) {
    const previous = at > 0 ? chunk[at - 1] : before;
    if (previous !== LF && previous !== CR) count++;
    while (chunk[at + 1] === LF || chunk[at + 1] === CR) at++;
  }
  return count;
}

async function survey(source: Source): Promise<Survey> {
  const found: Survey = { source, bytes: 0, filledLines: 0, valid: true };
  let carried: Buffer = Buffer.alloc(0);
  let last = LF;
  for await (const chunk of source()) {
    const joined = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
    const end = wholeCharacters(joined);
    if (!isUtf8(joined.subarray(0, end))) return { ...found, valid: false };
    carried = joined.subarray(end);
    found.bytes += chunk.length;
    found.filledLines += countLineEnds(chunk, LF, last) + countLineEnds(chunk, CR, last);
    last = chunk.at(-1) ?? last;
    // The header and any title rows are lines too, so the exact check comes later.
    if (found.bytes > SAMPLE_BYTES)
      checkLimit('max-rows', found.filledLines - SAMPLE_BYTES, 'rows of the file, at the least');
  }
  return {
    ...found,
    filledLines: found.filledLines + (last === LF || last === CR ? 0 : 1),
    valid: carried.length === 0,
  };
}

export function skipping(source: Source, count: number): Source {
  return async function* () {
    let left = count;
    for await (const chunk of source()) {
      if (chunk.length > left) yield chunk.subarray(left);
      left = Math.max(0, left - chunk.length);
    }
  };
}

async function transcoded(source: Source, encoding: string): Promise<Source> {
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding) || /^(?:hex|base64|_)/i.test(encoding)) {
    const examples = 'utf-8, utf-16le, windows-1252, windows-1250, windows-1251, shift_jis, gbk, big5 or euc-kr';
    throw invalidInput(FIELD, `unknown encoding ${quote(encoding)}; give one such as ${examples}`);
  }
  return cached(async function* () {
    const decoder = iconv.getDecoder(encoding);
    for await (const chunk of source()) yield Buffer.from(decoder.write(chunk));
    yield Buffer.from(decoder.end() ?? '');
  });
}

/** UTF-16 with no mark shows as a zero in every other byte. */
function unmarkedEncoding(head: Buffer): string | undefined {
  if (!head.includes(0)) return undefined;
  const zeros = [0, 0];
  for (let i = 0; i < head.length; i++) if (head[i] === 0) zeros[i % 2]++;
  if (zeros[1] > head.length / 8 && zeros[0] < zeros[1] / 8) return 'utf-16le';
  if (zeros[0] > head.length / 8 && zeros[1] < zeros[0] / 8) return 'utf-16be';
  if (
    zeros[0] + zeros[1] < head.length / 1000 ||
    head.subarray(head.indexOf(0)).every((byte) => byte === 0 && head[0] !== 0)
  )
    return undefined;
  throw invalidInput(
    'file',
    'is not text, nor Parquet, Arrow or an Excel workbook; valid formats: csv, json, parquet, arrow, xlsx',
  );
}

/** A sample of the cells that are not ASCII, as Latin-1 strings, and the first of them that is not UTF-8. */
async function foreignCells(source: Source): Promise<{ cells: Set<string>; line: number; first: string }> {
  const found = { cells: new Set<string>(), line: 0, first: '' };
  let [line, size] = [1, 0];
  for await (const chunk of source()) {
    const lines = chunk.toString('latin1').split(/\r\n?|\n/);
    const plain = isAscii(chunk);
    for (let i = 0; i < lines.length && !plain; i++) {
      for (const cell of lines[i].split(/[,;\t"]/).filter((text) => /[\x80-\xff]/.test(text))) {
        if (found.line === 0 && !isUtf8(Buffer.from(cell, 'latin1'))) [found.line, found.first] = [line + i, cell];
        if (size < SAMPLE_BYTES) found.cells.add(cell.slice(0, SAMPLE_BYTES));
        size += cell.length;
      }
    }
    line += lines.length - 1;
    if (size >= SAMPLE_BYTES && found.line > 0) break;
  }
  return found;
}

/** The code page of a sample, given as Latin-1 text, or undefined when it is unclear. */
async function detectCodePage(sample: string): Promise<string | undefined> {
  const high = sample.replace(/[^\x80-\xff]/g, '');
  const latin = (sample.match(OTHER_SCRIPT) ?? []).join('').length < high.length / 2;
  const western = latin && !SYMBOL_IN_WORD.test(sample);
  if (western && sample.length < ENOUGH_LATIN_BYTES) return 'windows-1252';
  const { analyse } = await import('chardet');
  const [best, next] = analyse(Buffer.from(sample, 'latin1')).filter(
    ({ name }) => LATIN.test(name) === latin && !/^(?:UTF|ASCII|ISO-2022)/.test(name),
  );
  const lead = (best?.confidence ?? 0) - (next?.confidence ?? 0);
  if (lead >= LEAST_LEAD && (latin || new Set(high).size >= ENOUGH_LETTERS))
    return SUPERSETS.get(best.name) ?? best.name.toLowerCase();
  return western ? 'windows-1252' : undefined;
}

async function guessCodePage(source: Source, reading: Reading, declared: boolean): Promise<string> {
  const { cells, line, first } = await foreignCells(source);
  const firstBytes = Buffer.from(first.slice(0, 200), 'latin1');
  const problem = `line ${line} is not UTF-8, at ${quote(firstBytes.toString())}`;
  const sample = [...cells].join(' ');
  const asUtf8 =
    Buffer.from(sample, 'latin1')
      .toString()
      .match(/[\x80-\uffff]/g) ?? [];
  if (declared || asUtf8.filter((character) => character === '\ufffd').length <= asUtf8.length / 2) {
    throw invalidInput(FIELD, `${problem}, although the file is otherwise; correct that line, or give the encoding`);
  }
  const encoding = await detectCodePage(sample);
  if (encoding === undefined) {
    const examples = 'windows-1252, windows-1250, windows-1251, shift_jis, gbk, big5 or euc-kr';
    throw invalidInput(FIELD, `${problem}, and its code page is unclear; give one such as ${examples}`);
  }
  const decoded = await readHead(await transcoded(bufferSource([firstBytes]), encoding), SAMPLE_BYTES);
  const example = `line ${line} then has ${quote(decoded.toString())}`;
  reading.warn(`the file is not UTF-8, and was read as ${encoding}: ${example}; if that is wrong, give ${FIELD}`);
  return encoding;
}

/** Decodes by the byte-order mark, else by the option, else as UTF-8, else by a guess that is reported. */
export async function decodeText(raw: Source, reading: Reading): Promise<Text> {
  const head = await readHead(raw, SAMPLE_BYTES);
  const [mark = '', marked] = MARKS.find(([hex]) => head.toString('hex', 0, 4).startsWith(hex)) ?? [];
  const source = mark ? skipping(raw, mark.length / 2) : raw;
  const encoding = marked ?? reading.encoding ?? unmarkedEncoding(head);
  if (encoding !== undefined && !/^utf-?8(?:-sig)?$/i.test(encoding)) return survey(await transcoded(source, encoding));
  const text = await survey(source);
  if (text.valid) return text;
  const earlier = encoding === undefined && !/^utf/i.test(reading.like?.encoding ?? 'utf') && reading.like?.encoding;
  const codePage = earlier || (await guessCodePage(source, reading, encoding !== undefined));
  reading.found.conventions.encoding = codePage;
  return survey(await transcoded(source, codePage));
}
