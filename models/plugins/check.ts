// Plug-ins are plain JavaScript, so what the types promise is checked here, at start-up, and not in the middle of a job.

import { z } from 'zod';
import { checkHyperparameter, type Hyperparameter } from '../core/hyperparameters.js';
import { invalidInput, listChoices, quote, unknownName } from '../support/errors.js';
import { isJsonObject, type Json } from '../support/json.js';

// Each message completes "must be …".
const matching = (expected: string, pattern: RegExp): z.ZodString => z.string(expected).regex(pattern, expected);
const oneOf = (choices: string[]): z.ZodType<string> => z.enum(choices, `one of ${listChoices(choices)}`);
const listOf = (item: z.ZodType): z.ZodType => z.array(item, 'a list').min(1, 'a list of at least one item');
const object = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$loose> =>
  z.looseObject(shape, 'an object');

const KEBAB_NAME = matching('a kebab-case name', /^[a-z][a-z0-9]*(-[a-z0-9]+)*$/);
const TEXT = matching('text', /\S/);
const FUNCTION = z.custom((value) => typeof value === 'function', 'a function');
// z.number() refuses Infinity, which is a fine bound.
const NUMBER = z.custom((value) => typeof value === 'number' && !Number.isNaN(value), 'a number');
const COUNT = z.int('a whole number from 1').min(1, 'a whole number from 1');
const LEVEL = z.number('between 0 and 1').gt(0, 'between 0 and 1').lt(1, 'between 0 and 1');
const TASK = oneOf(['tabular', 'forecasting']);

const RANGE = { min: NUMBER, max: NUMBER };
const FIELDS_BY_TYPE: Record<Hyperparameter['type'], z.ZodRawShape> = {
  int: RANGE,
  float: RANGE,
  'int-list': RANGE,
  'float-list': RANGE,
  boolean: {},
  choice: { values: listOf(TEXT) },
  string: {},
  model: {},
  json: { check: FUNCTION },
};
const SETTING = object({
  type: oneOf(Object.keys(FIELDS_BY_TYPE)),
  description: TEXT,
  search: object({ type: TEXT }).optional(),
});
const NAMED = { name: KEBAB_NAME, description: TEXT };
const ESTIMATOR = object({ ...NAMED, fit: FUNCTION, load: FUNCTION, format: COUNT.optional() });
const METRIC = object({
  task: TASK,
  name: matching('a name of letters, digits and underscores', /^[A-Za-z]\w*$/),
  direction: oneOf(['minimize', 'maximize']),
  score: FUNCTION,
});
const TABULAR_METRIC = object({
  optimum: NUMBER,
  needsProbabilities: z.boolean('true or false'),
  kinds: listOf(oneOf(['binary', 'multiclass', 'regression', 'quantile'])),
});
const FORECAST_METRIC = object({ levels: listOf(LEVEL).optional() });

function parse<Value>(schema: z.ZodType<Value>, given: unknown, field: string): Value {
  const result = schema.safeParse(given, { reportInput: true });
  if (result.success) return result.data;
  const [{ path, message, input }] = result.error.issues;
  throw invalidInput(
    [field, z.core.toDotPath(path)].filter(Boolean).join('.'),
    `must be ${message}, got ${quote(input)}`,
  );
}

/** Returns the names. */
function checkSchema(schema: unknown, field: string): string[] {
  const settings = parse(object({}), schema, field);
  for (const [name, given] of Object.entries(settings)) {
    if (!/^[a-z][a-z0-9_]*$/.test(name)) throw invalidInput(field, `names must be snake_case, got ${quote(name)}`);
    const path = `${field}.${name}`;
    const { search } = parse(SETTING, given, path);
    const setting = given as Hyperparameter;
    parse(object(FIELDS_BY_TYPE[setting.type]), given, path);
    if (setting.default !== undefined) checkHyperparameter(setting, setting.default as Json, `${path}.default`);
    if (search === undefined) continue;
    const ends = Array.isArray(search.values) ? search.values : [search.low, search.high];
    for (const end of ends) checkHyperparameter(setting, end as Json, `${path}.search`);
  }
  return Object.keys(settings);
}

function checkEstimator(given: unknown, field: string): void {
  if (!isJsonObject(given) || given.task === undefined) {
    throw invalidInput(field, 'must come from defineTabularModel or defineForecaster');
  }
  if (given.definition) parse(object({ task: TASK }), given, field);
  const { hyperparameters, resource } = parse(ESTIMATOR, given.definition ?? given, field);
  const hyperparameter = oneOf(checkSchema(hyperparameters, `${field}.hyperparameters`));
  const unit = oneOf(['steps', 'epochs', 'rounds']);
  parse(object({ unit, hyperparameter, trialDefault: COUNT }).optional(), resource, `${field}.resource`);
}

function checkMetric(given: unknown, field: string): void {
  parse<unknown>(parse(METRIC, given, field).task === 'tabular' ? TABULAR_METRIC : FORECAST_METRIC, given, field);
}

const checkWithOptions =
  (method: string) =>
  (given: unknown, field: string): void => {
    const { options } = parse(object({ ...NAMED, [method]: FUNCTION }), given, field);
    checkSchema(options, `${field}.options`);
  };

const PARTS = new Map([
  ['estimators', checkEstimator],
  ['metrics', checkMetric],
  ['callbacks', checkWithOptions('create')],
  ['analyses', checkWithOptions('run')],
]);

/** The library's own building blocks. They are accepted as they are, and are not promised to stay the same. */
const INNER_PARTS = ['tasks', 'routines', 'loaders'];

export function checkPlugin(plugin: unknown): void {
  const field = 'the default export';
  if (!isJsonObject(plugin)) {
    throw invalidInput(field, `must be a plug-in object or a function that returns one, got ${quote(plugin)}`);
  }
  let added = 0;
  for (const [part, items] of Object.entries(plugin)) {
    if (!PARTS.has(part) && !INNER_PARTS.includes(part)) throw unknownName(field, 'field', part, PARTS.keys());
    if (items === undefined) continue;
    if (!Array.isArray(items)) throw invalidInput(part, `must be a list, got ${quote(items)}`);
    for (const [i, item] of items.entries()) PARTS.get(part)?.(item, `${part}[${i}]`);
    added += items.length;
  }
  if (added === 0) throw invalidInput(field, `adds nothing; list something under ${listChoices(PARTS.keys())}`);
}
