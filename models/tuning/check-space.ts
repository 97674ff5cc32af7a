import type { ChoiceDimension, Dimension, RangeDimension, SearchSpace } from '../core/dimension.js';
import { invalidInput, quote, unknownName } from '../support/errors.js';
import { isJsonObject, type Json, type JsonObject } from '../support/json.js';
import { checkLimit } from '../support/limits.js';

const MOST_PARAMETERS = 1_000;
const MOST_CHOICES = 1_000;
const RANGE_FIELDS = ['type', 'low', 'high', 'log', 'step'];
const CHOICE_FIELDS = ['type', 'values', 'when'];

/** How a choice is spelled as a key of `when`. */
export function choiceText(value: Json): string {
  return typeof value === 'string' ? value : canonicalJson(value);
}

/** JSON with sorted keys, since protobuf keeps no order among them. */
export function canonicalJson(value: unknown): string {
  const sorted = (_: string, item: unknown): unknown =>
    isJsonObject(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  return JSON.stringify(value, sorted);
}

function checkRange(given: JsonObject, type: 'float' | 'int', field: string): RangeDimension {
  const number = (name: string): number => {
    const value = given[name];
    const valid = type === 'int' ? Number.isSafeInteger(value) : typeof value === 'number' && Math.abs(value) <= 1e300;
    if (valid) return value as number;
    const kind = type === 'int' ? 'whole' : 'finite';
    throw invalidInput(`${field}.${name}`, `must be a ${kind} number, got ${quote(value)}`);
  };
  const [low, high] = [number('low'), number('high')];
  const log = given.log ?? false;
  if (low >= high) {
    const fault = low === high ? 'empty' : 'inverted';
    throw invalidInput(field, `the range is ${fault}: low (${low}) must be less than high (${high})`);
  }
  if (typeof log !== 'boolean') throw invalidInput(`${field}.log`, `must be true or false, got ${quote(log)}`);
  if (log && low <= 0) throw invalidInput(field, `a log scale cannot reach or cross zero, but low is ${low}`);
  if (given.step === undefined || given.step === null) return { type, low, high, ...(log && { log }) };
  const step = number('step');
  if (step <= 0 || step > (high - low) * (1 + 1e-9) || (high - low) / step > Number.MAX_SAFE_INTEGER) {
    throw invalidInput(`${field}.step`, `must be above 0 and at most high − low (${high - low}), got ${step}`);
  }
  return { type, low, high, step, ...(log && { log }) };
}

function checkChoice({ values, when }: JsonObject, field: string, depth: number): ChoiceDimension {
  if (!Array.isArray(values) || values.length === 0 || values.length > MOST_CHOICES) {
    throw invalidInput(`${field}.values`, `must be a list of 1 to ${MOST_CHOICES} values, got ${quote(values)}`);
  }
  const texts = values.map(choiceText);
  const repeated = texts.findIndex((text, i) => texts.indexOf(text) !== i);
  if (repeated >= 0) throw invalidInput(`${field}.values`, `holds ${quote(values[repeated])} twice`);
  if (when === undefined || when === null) return { type: 'choice', values };
  if (!isJsonObject(when)) throw invalidInput(`${field}.when`, `must map choices to spaces, got ${quote(when)}`);
  const branches = Object.entries(when).map(([text, space]) => {
    if (!texts.includes(text)) throw unknownName(`${field}.when`, 'choice', text, texts);
    return [text, checkLevel(space, `${field}.when.${text}`, depth + 1)];
  });
  return { type: 'choice', values, when: Object.fromEntries(branches) };
}

function checkDimension(given: Json, field: string, depth: number): Dimension {
  if (!isJsonObject(given)) {
    throw invalidInput(field, `must be an object such as {"type": "float", "low": 0, "high": 1}, got ${quote(given)}`);
  }
  const { type } = given;
  if (type !== 'float' && type !== 'int' && type !== 'choice') {
    throw unknownName(`${field}.type`, 'type', type, ['float', 'int', 'choice']);
  }
  const fields = type === 'choice' ? CHOICE_FIELDS : RANGE_FIELDS;
  const stray = Object.keys(given).find((name) => !fields.includes(name));
  if (stray !== undefined) throw unknownName(field, 'field', stray, fields);
  return type === 'choice' ? checkChoice(given, field, depth) : checkRange(given, type, field);
}

function checkLevel(given: unknown, field: string, depth: number): SearchSpace {
  checkLimit('max-nesting', depth, `${field}: depth`);
  if (!isJsonObject(given)) throw invalidInput(field, `must map names to ranges or choices, got ${quote(given)}`);
  const names = Object.keys(given).sort();
  return Object.fromEntries(names.map((name) => [name, checkDimension(given[name], `${field}.${name}`, depth)]));
}

/** The names that a space can set. Branches of one choice may share a name, since only one of them is taken. */
function namesIn(space: SearchSpace, field: string, tally: { parameters: number }): Set<string> {
  const names = new Set<string>();
  for (const [name, dimension] of Object.entries(space)) {
    if (++tally.parameters > MOST_PARAMETERS) throw invalidInput(field, `has over ${MOST_PARAMETERS} parameters`);
    const branches = dimension.type === 'choice' ? Object.values(dimension.when ?? {}) : [];
    for (const used of [name, ...new Set(branches.flatMap((branch) => [...namesIn(branch, field, tally)]))]) {
      if (names.has(used)) throw invalidInput(field, `sets ${quote(used)} twice in one trial`);
      names.add(used);
    }
  }
  return names;
}

/** Checks a user's space. The names come back sorted, so that their order in the request changes nothing. */
export function checkSpace(given: unknown, field = 'search.space'): SearchSpace {
  const space = checkLevel(given ?? {}, field, 1);
  if (namesIn(space, field, { parameters: 0 }).size === 0) throw invalidInput(field, 'names no parameter to search');
  return space;
}
