import { FitserveError, invalidInput, messageOf, quote } from '../../support/errors.js';
import { isJsonObject, type JsonObject } from '../../support/json.js';
import { decodeText } from './encoding.js';
import { checkOptions } from './options.js';
import { bufferSource, openFile, readAll } from './source.js';

const LARGEST_BYTES = 4 << 20;
/** Far beyond any real file, and well within the stack. It also stops a YAML alias that holds itself. */
const DEEPEST = 100;
const STRING_OR_COMMENT = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|'[^'\n]*'|(?<![:\w])\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g;

function checkValues(value: unknown, field: string, path: string[]): void {
  const place = `${field}, ${path.slice(0, 8).join('.')}`;
  if (path.length > DEEPEST) throw invalidInput(place, `is nested more than ${DEEPEST} deep`);
  if (typeof value === 'number' && !Number.isFinite(value))
    throw invalidInput(place, `${value} is not a finite number`);
  if (typeof value !== 'object' || value === null) return;
  for (const [key, inner] of Object.entries(value)) checkValues(inner, field, [...path, key]);
}

/** Reads a spec or a search space: JSON, with comments and trailing commas if it likes, or YAML. */
export async function readSettingsFile(path: string, warn: (message: string) => void = () => {}): Promise<JsonObject> {
  const field = `file ${quote(path)}`;
  const bytes = await readAll((await openFile(path)).source, (size) => {
    if (size > LARGEST_BYTES)
      throw new FitserveError('limit-exceeded', `${field}: a settings file has ${LARGEST_BYTES} bytes at most`);
  });
  const decoded = await decodeText(bufferSource([bytes]), checkOptions({}, warn)).catch((error: unknown) => {
    // The encoding option is for data files, so its advice does not apply here.
    const problem = messageOf(error).replace(/^[^:]*: |; [^;]*$/g, '');
    throw error instanceof FitserveError ? invalidInput(field, `${problem}; save it as UTF-8 text`) : error;
  });
  let text = (await readAll(decoded.source))
    .toString()
    .normalize('NFC')
    .replace(/\r\n?/g, '\n')
    .replace(/^```.*/gm, '')
    .replaceAll('\u00a0', ' ');
  // JSON is YAML, whose parser also gives line numbers and refuses repeated keys, once the comments are gone.
  if (/^\s*(?:[{[]|\/[/*])/.test(text)) {
    text = text.replace(STRING_OR_COMMENT, (token) => (token[0] === '/' ? token.replace(/[^\n]/g, '') : token));
    if (/^\s*\{\s*[“”]/.test(text)) throw invalidInput(field, 'has typographic quotes (“ ”); use plain ones (")');
  }
  const { parse } = await import('yaml');
  let value: unknown;
  try {
    value = parse(text, { merge: true, logLevel: 'error', resolveKnownTags: false });
  } catch (error) {
    throw invalidInput(field, `is not valid JSON or YAML: ${messageOf(error).split('\n')[0].replace(/:$/, '')}`);
  }
  if (!isJsonObject(value))
    throw invalidInput(field, `must map names to values, but holds ${quote(value ?? undefined)}`);
  checkValues(value, field, []);
  return value;
}
