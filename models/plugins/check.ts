// Plug-ins are plain JavaScript, so what the types promise is checked here, at start-up, and not in the middle of a job.

import { checkHyperparameter, type Hyperparameter } from '../core/hyperparameters.js';
import { invalidInput, listChoices, quote, unknownName } from '../support/errors.js';
import { isJsonObject, type Json } from '../support/json.js';

type Fields = Record<string, unknown>;
type Rule = [expected: string, test: (value: unknown) => boolean];

const matching = (expected: string, pattern: RegExp): Rule => {
  return [expected, (value) => typeof value === 'string' && pattern.test(value)];
};
const oneOf = (...choices: unknown[]): Rule => [`one of ${listChoices(choices)}`, (value) => choices.includes(value)];
const optional = ([expected, test]: Rule): Rule => [expected, (value) => value === undefined || test(value)];
const listOf = ([expected, test]: Rule): Rule => {
  return [
    `a list with each item ${expected}`,
    (value) => Array.isArray(value) && value.length > 0 && value.every(test),
  ];
};

const KEBAB_NAME = matching('a kebab-case name', /^[a-z][a-z0-9]*(-[a-z0-9]+)*$/);
const METRIC_NAME = matching('a name of letters, digits and underscores', /^[A-Za-z]\w*$/);
const TEXT = matching('text', /\S/);
const FUNCTION: Rule = ['a function', (value) => typeof value === 'function'];
const NUMBER: Rule = ['a number', (value) => typeof value === 'number' && !Number.isNaN(value)];
const COUNT: Rule = ['a whole number from 1', (value) => Number.isInteger(value) && Number(value) >= 1];
const LEVEL: Rule = ['between 0 and 1', (value) => typeof value === 'number' && value > 0 && value < 1];
const BOOLEAN = oneOf(true, false);
const TASK = oneOf('tabular', 'forecasting');

const RANGE = { min: NUMBER, max: NUMBER };
const SETTING_RULES: Record<Hyperparameter['type'], Record<string, Rule>> = {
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

function checkFields(value: unknown, rules: Record<string, Rule>, field: string): Fields {
  if (!isJsonObject(value)) throw invalidInput(field, `must be an object, got ${quote(value)}`);
  for (const [name, [expected, test]] of Object.entries(rules)) {
    if (!test(value[name])) throw invalidInput(`${field}.${name}`, `must be ${expected}, got ${quote(value[name])}`);
  }
  return value;
}

function checkSchema(schema: unknown, field: string): void {
  for (const [name, given] of Object.entries(checkFields(schema, {}, field))) {
    if (!/^[a-z][a-z0-9_]*$/.test(name)) throw invalidInput(field, `names must be snake_case, got ${quote(name)}`);
    const path = `${field}.${name}`;
    checkFields(given, { type: oneOf(...Object.keys(SETTING_RULES)), description: TEXT }, path);
    const setting = given as Hyperparameter;
    checkFields(setting, SETTING_RULES[setting.type], path);
    if (setting.default !== undefined) checkHyperparameter(setting, setting.default as Json, `${path}.default`);
    if (setting.search === undefined) continue;
    const search = checkFields(setting.search, { type: TEXT }, `${path}.search`);
    const ends = Array.isArray(search.values) ? search.values : [search.low, search.high];
    for (const end of ends) checkHyperparameter(setting, end as Json, `${path}.search`);
  }
}

function checkEstimator(given: unknown, field: string): void {
  if (!isJsonObject(given) || given.task === undefined) {
    throw invalidInput(field, 'must come from defineTabularModel or defineForecaster');
  }
  const rules = { name: KEBAB_NAME, description: TEXT, fit: FUNCTION, load: FUNCTION, format: optional(COUNT) };
  if (given.definition) checkFields(given, { task: TASK }, field);
  const { hyperparameters, resource } = checkFields(given.definition ?? given, rules, field);
  checkSchema(hyperparameters, `${field}.hyperparameters`);
  if (resource === undefined) return;
  const hyperparameter = oneOf(...Object.keys(hyperparameters as Fields));
  const unit = oneOf('steps', 'epochs', 'rounds');
  checkFields(resource, { unit, hyperparameter, trialDefault: COUNT }, `${field}.resource`);
}

function checkMetric(given: unknown, field: string): void {
  const common = { task: TASK, name: METRIC_NAME, direction: oneOf('minimize', 'maximize'), score: FUNCTION };
  const kinds = listOf(oneOf('binary', 'multiclass', 'regression', 'quantile'));
  const own: Record<string, Rule> =
    checkFields(given, common, field).task === 'tabular'
      ? { optimum: NUMBER, needsProbabilities: BOOLEAN, kinds }
      : { levels: optional(listOf(LEVEL)) };
  checkFields(given, own, field);
}

const checkWithOptions =
  (method: string) =>
  (given: unknown, field: string): void => {
    const { options } = checkFields(given, { name: KEBAB_NAME, description: TEXT, [method]: FUNCTION }, field);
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
