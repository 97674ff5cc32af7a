import type { HyperparameterSchema } from '../core/hyperparameters.js';
import { invalidInput, quote, unknownName } from '../support/errors.js';
import { isJsonObject, type Json, type JsonObject } from '../support/json.js';
import { checkLimit } from '../support/limits.js';

const EVERY_ITEM = '*';
const INDEX = /^\d+$/;

/** `layers[0].units` and `layers.0.units` are the same path. */
export function pathOf(name: string): string[] {
  return name.replace(/\[(\d+|\*)\]/g, '.$1').split('.');
}

/** The items of a list that one step of a path means: by index, by their `name` or `type`, or all that fit. */
function selectItems(list: Json[], [step, next]: string[], field: string): number[] {
  const fits = (item: Json, index: number): boolean => {
    if (INDEX.test(step)) return index === Number(step);
    if (step === EVERY_ITEM) return next === undefined || (isJsonObject(item) && Object.hasOwn(item, next));
    return isJsonObject(item) && (item.name === step || item.type === step);
  };
  const selected = [...list.keys()].filter((index) => fits(list[index], index));
  if (selected.length > 0) return selected;
  if (step === EVERY_ITEM) throw invalidInput(field, `no item of the list has ${quote(next)}`);
  const labels = list.flatMap((item) => (isJsonObject(item) ? [item.name, item.type] : [])).filter(Boolean);
  throw unknownName(field, 'item', step, [...list.keys(), ...new Set(labels), EVERY_ITEM]);
}

function withValue(target: Json | undefined, path: string[], value: Json, field: string): Json {
  if (path.length === 0) return value;
  const [step, ...rest] = path;
  if (Array.isArray(target)) {
    const selected = new Set(selectItems(target, path, field));
    return target.map((item, index) => (selected.has(index) ? withValue(item, rest, value, field) : item));
  }
  const object = target ?? {};
  if (!isJsonObject(object) || (target === undefined && (step === EVERY_ITEM || INDEX.test(step)))) {
    throw invalidInput(field, `cannot reach ${quote(step)} inside ${quote(target)}; give the whole hyperparameter too`);
  }
  return { ...object, [step]: withValue(Object.hasOwn(object, step) ? object[step] : undefined, rest, value, field) };
}

/** Wholes come before their parts, and all items before one, so that the narrower name wins. */
function breadthOrder(path: string[]): number {
  const narrowness = (step: string): number => (step === EVERY_ITEM ? 0 : INDEX.test(step) ? 2 : 1);
  return path.length * 100 + path.reduce((sum, step) => sum + narrowness(step), 0);
}

/** The hyperparameters of a trial: the fixed ones with its parameters written over them, or into them. */
export function assignParameters(schema: HyperparameterSchema, fixed: JsonObject, parameters: JsonObject): JsonObject {
  const assigned = new Map(Object.entries(fixed));
  const names = Object.keys(parameters).sort((a, b) => breadthOrder(pathOf(a)) - breadthOrder(pathOf(b)));
  for (const name of names) {
    const [root, ...path] = pathOf(name);
    checkLimit('max-nesting', path.length, `search.space: depth of ${quote(name)}`);
    if (!Object.hasOwn(schema, root)) throw unknownName('search.space', 'hyperparameter', root, Object.keys(schema));
    const whole = assigned.get(root) ?? (schema[root].default as Json | undefined);
    assigned.set(root, withValue(whole, path, parameters[name], `search.space.${name}`));
  }
  return Object.fromEntries(assigned);
}
