import { createHash, randomBytes } from 'node:crypto';
import { invalidInput, quote } from '../../models/index.js';

const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]{0,127}$/u;
const VERSION = /^\d+$/;
export const HIGHEST_INTEGER = 2 ** 31 - 1;

export function isName(text: string): boolean {
  return NAME.test(text);
}

/** The one rule for the names of models, aliases, data sets and studies. */
export function checkName(name: string, field = 'name'): string {
  if (isName(name)) return name;
  const rule = 'must be 1 to 128 letters, digits, "_", "-" or ".", and not start with "-" or "."';
  throw invalidInput(field, `${rule}; got ${quote(name)}`);
}

export function checkAlias(alias: string, field = 'alias'): string {
  if (VERSION.test(alias))
    throw invalidInput(field, `must not be a number, which names a version; got ${quote(alias)}`);
  return checkName(alias, field);
}

/** With neither a version nor an alias, it means the newest version. */
export interface ModelReference {
  name: string;
  version?: number;
  alias?: string;
}

/** Reads `name`, `name@3` or `name@alias`. */
export function parseReference(text: string, field = 'model'): ModelReference {
  const at = text.indexOf('@');
  if (at < 0) return { name: checkName(text, field) };
  const name = checkName(text.slice(0, at), field);
  const selector = text.slice(at + 1);
  if (!VERSION.test(selector)) return { name, alias: checkName(selector, `${field}, after "@"`) };
  const version = Number(selector);
  // The store counts from 1, but a folder of models may have a version 0.
  if (version <= HIGHEST_INTEGER) return { name, version };
  throw invalidInput(field, `a version must be from 0 to ${HIGHEST_INTEGER}; got ${quote(text)}`);
}

/** Stands in for text of any length and content, such as a request id. */
export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function isId(text: string): boolean {
  return /^[0-9a-f]{24}$/.test(text);
}

let lastTick = 0;

/** Unique, and in order of creation when sorted as text. */
export function newId(): string {
  lastTick = Math.max(lastTick + 1, Date.now() * 64);
  return lastTick.toString(16).padStart(13, '0') + randomBytes(6).toString('hex').slice(1);
}
