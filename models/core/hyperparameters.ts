import { invalidInput, listChoices, quote, unknownName } from '../support/errors.js';
import type { Json, JsonObject } from '../support/json.js';
import type { Dimension, SearchSpace } from './dimension.js';

interface Described<Value> {
  description: string;
  /** Left out when the estimator derives the value from the data or the time limit; the description says how. */
  default?: Value;
  /** Its place in the estimator's default search space. */
  search?: Dimension;
}

export type Hyperparameter =
  | (Described<number> & { type: 'int' | 'float'; min: number; max: number })
  | (Described<readonly number[]> & { type: 'int-list' | 'float-list'; min: number; max: number })
  | (Described<boolean> & { type: 'boolean' })
  | (Described<string> & { type: 'choice'; values: readonly string[] })
  /** `model` names a stored model, which `FitContext.storedModel` fetches. */
  | (Described<string> & { type: 'string' | 'model' })
  /** Any structure, such as a layer list. `check` throws an error that names `field`. */
  | (Described<Json> & { type: 'json'; check(value: Json, field: string): void });

/** Keyed by snake_case names. */
export type HyperparameterSchema = Readonly<Record<string, Hyperparameter>>;

type ValueOf<H extends Hyperparameter> = H extends { type: 'int' | 'float' }
  ? number
  : H extends { type: 'int-list' | 'float-list' }
    ? number[]
    : H extends { type: 'boolean' }
      ? boolean
      : H extends { values: readonly (infer Choice)[] }
        ? Choice
        : H extends { type: 'json' }
          ? Json
          : string;

/** A schema's values, with the defaults filled in. */
export type Hyperparameters<Schema extends HyperparameterSchema = HyperparameterSchema> = {
  [Name in keyof Schema]: ValueOf<Schema[Name]> | (Schema[Name] extends { default: unknown } ? never : undefined);
};

const LONGEST_LIST = 1_000;

function checkNumber(value: Json, whole: boolean, { min, max }: { min: number; max: number }, field: string): void {
  if (typeof value === 'number' && value >= min && value <= max && (!whole || Number.isInteger(value))) return;
  throw invalidInput(field, `must be a ${whole ? 'whole ' : ''}number from ${min} to ${max}, got ${quote(value)}`);
}

export function checkHyperparameter(definition: Hyperparameter, value: Json, field: string): void {
  switch (definition.type) {
    case 'int':
    case 'float':
      checkNumber(value, definition.type === 'int', definition, field);
      break;
    case 'int-list':
    case 'float-list':
      if (!Array.isArray(value) || value.length > LONGEST_LIST) {
        throw invalidInput(field, `must be a list of up to ${LONGEST_LIST} numbers, got ${quote(value)}`);
      }
      for (const [i, item] of value.entries()) {
        checkNumber(item, definition.type === 'int-list', definition, `${field}[${i}]`);
      }
      break;
    case 'choice':
      if (typeof value !== 'string' || !definition.values.includes(value)) {
        throw invalidInput(field, `must be one of ${listChoices(definition.values)}, got ${quote(value)}`);
      }
      break;
    case 'boolean':
      if (typeof value !== 'boolean') throw invalidInput(field, `must be true or false, got ${quote(value)}`);
      break;
    case 'json':
      definition.check(value, field);
      break;
    default:
      if (typeof value !== 'string') throw invalidInput(field, `must be text, got ${quote(value)}`);
  }
}

/** Checks the user's values and fills in the defaults. A null value asks for the default. */
export function resolveHyperparameters<Schema extends HyperparameterSchema>(
  schema: Schema,
  given: JsonObject = {},
  field = 'hyperparameters',
): Hyperparameters<Schema> {
  const resolved: Record<string, unknown> = {};
  for (const [name, definition] of Object.entries(schema)) {
    if (definition.default !== undefined) resolved[name] = definition.default;
  }
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(schema, name)) throw unknownName(field, 'hyperparameter', name, Object.keys(schema));
    if (value === null || value === undefined) continue;
    checkHyperparameter(schema[name], value, `${field}.${name}`);
    resolved[name] = value;
  }
  return resolved as Hyperparameters<Schema>;
}

export function defaultSearchSpace(schema: HyperparameterSchema): SearchSpace {
  return Object.fromEntries(Object.entries(schema).flatMap(([name, { search }]) => (search ? [[name, search]] : [])));
}
