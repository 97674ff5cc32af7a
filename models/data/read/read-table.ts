import { stat } from 'node:fs/promises';
import { invalidInput, listChoices } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { Table } from '../table.js';
import { readCsv } from './csv.js';
import { decodeText } from './encoding.js';
import { finishTable } from './finish.js';
import { readJson, withoutNotes } from './json.js';
import { checkOptions, damaged, type FileFormat, type Reading, type ReadOptions } from './options.js';
import { bufferSource, gunzipped, type Input, openFile, readAll, readHead, type Source } from './source.js';

export type { ReadOptions } from './options.js';

const MOST_WRAPPERS = 2;
const MOST_WARNINGS = 50;

/** By the first bytes, in hexadecimal. */
const SIGNATURES: [RegExp, FileFormat | 'gzip' | 'zip'][] = [
  [/^1f8b/, 'gzip'],
  [/^504b(?:0304|0506)/, 'zip'],
  [/^50415231[01]/, 'parquet'],
  [/^4152524f57310000|^ffffffff|^4645413100000000/, 'arrow'],
];
const REFUSED: [RegExp, string][] = [
  [/^d0cf11e0/, 'is an old (.xls) or password-protected workbook; save it as .xlsx without a password, or as CSV'],
  [
    /^425a683.314159|^fd377a585a|^28b52ffd|^377abcaf/,
    'is compressed with bzip2, xz, zstd or 7-Zip; unpack it, or use gzip or zip',
  ],
  [/^25504446|^89504e47|^ffd8ff/, 'is a PDF or an image, and not a table'],
];

const readWhole = (source: Source): Promise<Buffer> =>
  readAll(source, (size) => checkLimit('max-upload-bytes', size, 'bytes of the file'));

async function readText(source: Source, reading: Reading): Promise<Table> {
  const text = await decodeText(source, reading);
  const start = withoutNotes((await readHead(text.source, 4096)).toString()).trimStart();
  if (reading.format === undefined && /^<(?:!doctype|html|\?xml)/i.test(start)) {
    throw invalidInput('file', 'is HTML or XML, and not a table; valid formats: csv, json, parquet, arrow, xlsx');
  }
  const looksLikeJson = /^(?:\{\s*["}]|\[\s*(?:[[{\]"]|-?\d[\d.eE+-]*\s*[,\]]|null|NaN))/.test(start);
  if ((reading.format ?? (looksLikeJson ? 'json' : 'csv')) === 'csv') return readCsv(text, reading);
  return readJson(text, reading).catch((error: unknown) => Promise.reject(damaged('JSON', error)));
}

async function readArchive(source: Source, reading: Reading, wrappers: number): Promise<Table> {
  const files = await (await import('./zip.js')).openZip(await readWhole(source));
  if (files.has('xl/workbook.xml')) return (await import('./workbook.js')).readWorkbook(files, reading);
  if (files.has('content.xml') || files.has('xl/workbook.bin')) {
    throw invalidInput('file', 'is an OpenDocument or binary workbook; save it as .xlsx or CSV');
  }
  if (files.size !== 1)
    throw invalidInput('file', `a zip archive must hold one file, but this holds ${listChoices(files.keys())}`);
  return readSource({ source: [...files.values()][0] }, reading, wrappers + 1);
}

async function readSource({ source, path, size }: Input, reading: Reading, wrappers: number): Promise<Table> {
  if (wrappers > MOST_WRAPPERS) throw invalidInput('file', `is compressed more than ${MOST_WRAPPERS} times over`);
  const head = (await readHead(source, 8)).toString('hex');
  if (head === '') throw invalidInput('file', 'is empty');
  const refusal = REFUSED.find(([signature]) => signature.test(head));
  if (refusal) throw invalidInput('file', refusal[1]);
  const found = SIGNATURES.find(([signature]) => signature.test(head))?.[1];
  if (found === 'gzip') return readSource({ source: gunzipped(source, size) }, reading, wrappers + 1);
  if (found === 'zip') return readArchive(source, reading, wrappers);
  const format = reading.format ?? found;
  if (format !== found && (found !== undefined || (format !== 'csv' && format !== 'json'))) {
    throw invalidInput(
      'format (--format)',
      `is ${format}, but the file is ${found ?? 'not'}; leave it out to have it detected`,
    );
  }
  // These readers are slow to load, so they are loaded on demand.
  if (format === 'parquet') return (await import('./parquet.js')).readParquet(source, path, reading);
  if (format === 'arrow' && head.startsWith('46454131'))
    return (await import('./feather-v1.js')).readFeatherV1(await readWhole(source), reading);
  if (format === 'arrow') return (await import('./arrow.js')).readArrow(await readWhole(source), reading);
  return readText(source, reading);
}

/** Reads CSV, JSON or JSON Lines that is in memory. */
export async function readTextTable(
  bytes: Buffer,
  options: ReadOptions = {},
): Promise<{ table: Table; warnings: string[] }> {
  const head = bytes.toString('hex', 0, 8);
  if ([...SIGNATURES, ...REFUSED].some(([signature]) => signature.test(head))) {
    throw invalidInput('file', 'must be CSV or JSON, as text');
  }
  const warnings: string[] = [];
  const reading = checkOptions(options, (message) => warnings.push(message));
  const table = finishTable(await readText(bufferSource([bytes]), reading), reading);
  return { table, warnings: warnings.slice(0, MOST_WARNINGS) };
}

/**
 * Reads CSV, JSON, JSON Lines, Parquet, Arrow or an Excel workbook, gzipped or zipped too, or a folder of such
 * parts. The format is told by the content. The warnings say what was skipped or assumed.
 */
export async function readTable(
  path: string,
  options: ReadOptions = {},
): Promise<{ table: Table; warnings: string[] }> {
  const warnings: string[] = [];
  const reading = checkOptions(options, (message) => warnings.push(message));
  const readFile = async (file: string, own: Reading): Promise<Table> => readSource(await openFile(file), own, 0);
  const isFolder = (await stat(path).catch(() => undefined))?.isDirectory();
  const read = isFolder ? (await import('./folder.js')).readFolder(path, reading, readFile) : readFile(path, reading);
  const table = finishTable(await read, reading);
  const unlisted = warnings.splice(MOST_WARNINGS).length;
  return { table, warnings: unlisted > 0 ? [...warnings, `and ${unlisted} more warnings`] : warnings };
}
