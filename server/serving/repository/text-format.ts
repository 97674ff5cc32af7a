// Reads protobuf's text format with no schema, so that a field which this release does not know can still be named.
import { invalidInput, quote } from '../../../models/index.js';

/** Every field is a list, since nothing says which are repeated. Numbers and enums stay text. */
export interface TextMessage {
  [field: string]: (string | TextMessage)[];
}

const TOKEN = /\s+|#.*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[\w.+-]+|[\s\S]/g;
const CLOSERS = new Map([
  ['{', '}'],
  ['<', '>'],
]);
const DEEPEST = 32;

const isString = (token = ''): boolean => /^["']./.test(token);

/** Escapes stand for bytes, and together those are UTF-8. */
function unquote(token: string): string {
  const bytes = Buffer.from(token.slice(1, -1))
    .toString('latin1')
    .replace(/\\(?:([0-7]{1,3})|x([\da-f]{1,2})|(.))/gi, (_, octal, hex, letter) => {
      if (letter) return { n: '\n', r: '\r', t: '\t' }[letter as string] ?? letter;
      return String.fromCharCode(octal ? Number.parseInt(octal, 8) : Number.parseInt(hex, 16));
    });
  return Buffer.from(bytes, 'latin1').toString();
}

/** `file` names the text in errors. With `only`, the fields of that name are read, whatever stands around them. */
export function parseTextFormat(text: string, file: string, only?: string): TextMessage {
  const tokens = [...text.matchAll(TOKEN)].filter(([token]) => !/^[\s#]/.test(token));
  let at = 0;
  const peek = (): string | undefined => tokens[at]?.[0];
  const accept = (token: string): boolean => peek() === token && ++at > 0;
  const fail = (expected: string): never => {
    const line = text.slice(0, tokens[at]?.index).split('\n').length;
    throw invalidInput(file, `line ${line}: expected ${expected}, got ${peek() ? quote(peek()) : 'the end'}`);
  };
  const word = (pattern: RegExp, expected: string): string =>
    pattern.test(peek() ?? '') ? tokens[at++][0] : fail(expected);

  function value(depth: number): string | TextMessage {
    const closer = CLOSERS.get(peek() ?? '');
    if (closer) {
      if (depth === DEEPEST) fail(`at most ${DEEPEST} levels`);
      at++;
      return message(closer, depth + 1);
    }
    if (!isString(peek())) return word(/^[\w.+-]/, 'a value');
    let joined = '';
    while (isString(peek())) joined += unquote(tokens[at++][0]);
    return joined;
  }

  function message(closer: string | undefined, depth: number): TextMessage {
    const fields: TextMessage = Object.create(null);
    while (closer ? !accept(closer) : at < tokens.length) {
      if (only && !closer && peek() !== only) {
        at++;
        continue;
      }
      const name = word(/^[a-z_]\w*$/i, closer ? `a field or ${quote(closer)}` : 'a field');
      fields[name] ??= [];
      if (!accept(':') && !['{', '<', '['].includes(peek() ?? '')) fail('":"');
      if (accept('[')) {
        while (!accept(']')) {
          fields[name].push(value(depth));
          if (!accept(',') && peek() !== ']') fail('"," or "]"');
        }
      } else fields[name].push(value(depth));
      if (!accept(',')) accept(';');
    }
    return fields;
  }

  return message(undefined, 0);
}
