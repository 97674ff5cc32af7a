// JSON in requests and replies, within the limits that messages have.
import {
  checkLimit,
  FitserveError,
  invalidInput,
  isJsonObject,
  type JsonObject,
  limitOf,
  messageOf,
} from '../../../models/index.js';
import { DEEPEST, VALUES_A_PART } from '../../api/messages/message-size.js';

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_LIST, CLOSE_LIST, OPEN, CLOSE] = Buffer.from('"\\,:[]{}');
const NUMBER_BYTES = 8;
/** A string, or what Python writes and JSON lacks, or a number. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity|-?\d[\d.eE+-]*/gs;
const NEEDS_QUOTES = /^(?:NaN|-?Infinity|-?\d{16,})$/;
const MAY_NEED_QUOTES = /NaN|Infinity|(?<![\d.])\d{16}/;

/** Before parsing, as `checkMessageParts` is before decoding: `[{},{},…]` takes twenty times its bytes in memory. */
function checkParts(bytes: Buffer): void {
  let [parts, commas, depth, deepest] = [0, 0, 0, 0];
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === COMMA) commas++;
    else if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; ) at += bytes[at] === BACKSLASH ? 2 : 1;
    } else if (byte === OPEN || byte === OPEN_LIST) {
      parts++;
      deepest = Math.max(deepest, ++depth);
    } else if (byte === CLOSE || byte === CLOSE_LIST) depth--;
    else if (byte === COLON) parts++;
  }
  if (deepest > DEEPEST) throw invalidInput('request', `is nested more than ${DEEPEST} deep`);
  checkLimit('max-message-parts', Math.ceil(parts + commas / VALUES_A_PART), 'parts of the request');
}

function quoted(token: string): string {
  return NEEDS_QUOTES.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
}

/** No bytes are an empty object. NaN, Infinity, and whole numbers too long for a double become strings. */
export function parseObject(bytes: Buffer): JsonObject {
  checkParts(bytes);
  let value: unknown;
  try {
    const text = bytes.toString().replace(/^\uFEFF/, '') || '{}';
    value = JSON.parse(MAY_NEED_QUOTES.test(text) ? text.replace(TOKEN, quoted) : text);
  } catch (error) {
    throw invalidInput('request', `is not JSON: ${messageOf(error)}`);
  }
  if (isJsonObject(value)) return value;
  throw invalidInput('request', 'must be a JSON object');
}

/** Text takes many times the memory of a binary reply, so it may hold only as many numbers as one request can. */
export function checkTextReply(values: number, remedy: string): void {
  const most = Math.floor(limitOf('max-message-bytes') / NUMBER_BYTES);
  if (values <= most) return;
  const rule = `is over the limit of ${most} (one for each ${NUMBER_BYTES} of --max-message-bytes)`;
  throw new FitserveError('limit-exceeded', `values of a reply in text: ${Math.ceil(values)} ${rule}; ${remedy}`);
}
