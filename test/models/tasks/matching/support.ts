import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import '../../../../models/built-ins.js';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { localContext } from '../../../../models/core/local-context.js';
import { findEstimator, findTask } from '../../../../models/core/registry.js';
import { listColumn, numberColumn, tableOf } from '../../../../models/data/columns.js';
import { rowsOf, tableFromRows } from '../../../../models/data/rows.js';
import { importModel } from '../../../../models/interop/import.js';
import { fitEstimator } from '../../../../models/routines/fit.js';
import { Random } from '../../../../models/support/random.js';

export const FIXTURES = fileURLToPath(new URL('../../../fixtures/encoders/', import.meta.url));
export const expected = JSON.parse(readFileSync(join(FIXTURES, 'expected.json'), 'utf8'));
export const SIDES = { queryColumn: 'a', responseColumn: 'b' };

export function fixtureFiles(name) {
  const folder = join(FIXTURES, name);
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(folder, path))]));
}

/** Each file is bytes, a value to write as JSON, or undefined to leave it out. */
export function importFiles(files, options = {}) {
  const paths = Object.keys(files).filter((path) => files[path] !== undefined);
  const read = async (path) =>
    files[path] instanceof Uint8Array ? files[path] : Buffer.from(JSON.stringify(files[path]));
  return importModel({ paths, read }, SINGLE_CPU, options);
}

export const storedModel = (name) => importFiles(fixtureFiles(name));
export const dataOf = (rows) => ({ kind: 'table', table: Array.isArray(rows) ? tableFromRows(rows) : rows });

export async function predict(saved, rows, options = {}) {
  const { table, warnings } = await withPredictor(saved, SINGLE_CPU, (model) => model.predict(dataOf(rows), options));
  return Object.assign(rowsOf(table), { warnings });
}

export async function train(rows, spec, hyperparameters = {}, overrides = {}, estimator = 'auto') {
  const context = localContext({ storedModel, ...overrides });
  const problem = await findTask('matching').prepare({ data: dataOf(rows) }, { ...SIDES, ...spec }, context);
  return fitEstimator(findEstimator('matching', estimator), problem, hyperparameters, context);
}

export async function evaluate(predictor, rows, problem = {}, options = {}) {
  const request = { models: [{ name: 'model', predictor }], predictions: [], data: dataOf(rows), problem, options };
  return (await findTask('matching').evaluate(request, localContext())).scores[0];
}

const COLOURS = ['red', 'blue', 'green', 'black'];
const ANIMALS = ['cat', 'dog', 'bird', 'fish', 'horse'];

/** `same` says whether both name one animal, and `score` adds a point for one colour. */
export function textPairs(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    const [animal, colour, otherColour] = [random.pick(ANIMALS), random.pick(COLOURS), random.pick(COLOURS)];
    const other = random.uniform() < 0.4 ? animal : random.pick(ANIMALS);
    return {
      a: `the ${colour} ${animal}${random.pick(['', ' runs', ' sleeps .'])}`,
      b: `a ${other} is ${otherColour}`,
      same: other === animal ? 'same' : 'different',
      score: 1 + 3 * Number(other === animal) + Number(colour === otherColour),
    };
  });
}

/** Two noisy copies of a pattern of 4 × 4 blocks, with a new pattern in each row. */
export function imagePairs(count, seed) {
  const random = new Random(seed);
  const patterns = Array.from({ length: count }, () => Array.from({ length: 4 }, () => random.normal()));
  const column = (name) => {
    const pixels = patterns.flatMap((blocks) => {
      return Array.from({ length: 64 }, (_, i) => blocks[2 * (i >> 5) + ((i >> 2) & 1)] + 0.2 * random.normal());
    });
    return listColumn(name, numberColumn(name, pixels), new Array(count).fill(64), [8, 8]);
  };
  return tableOf([column('a'), column('b')]);
}

export function largestDifference(actual, wanted) {
  const [first, second] = [actual.flat(), wanted.flat()];
  return first.length === second.length ? Math.max(...first.map((value, i) => Math.abs(value - second[i]))) : Infinity;
}
