import type { Predictor, Signature } from '../../core/predictor.js';
import { numberColumn } from '../../data/columns.js';
import type { Column } from '../../data/table.js';
import type { NamedTensor, TensorSchema } from '../../data/tensor.js';
import { checkOutputNames } from '../../data/tensors/check.js';
import { encodeNumbers, type NumericType } from '../../data/tensors/elements.js';
import { softmaxInPlace } from '../../math/softmax.js';
import { invalidInput, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { ensembleScorer } from '../../trees/ensemble.js';
import { MATRIX, TreeInputs, takesText } from './inputs.js';
import type { ImportedLink, ImportedTrees } from './model.js';

const PREDICTION = 'prediction';
const LINKS: Record<Exclude<ImportedLink, 'softmax'>, (score: number) => number> = {
  identity: (score) => score,
  exp: Math.exp,
  sigmoid: (score) => 1 / (1 + Math.exp(-score)),
  softplus: (score) => Math.log1p(Math.exp(score)),
  square: (score) => score * Math.abs(score),
  step: (score) => Number(score > 0),
};

const widthOf = ({ classes, ensemble }: ImportedTrees): number => classes || ensemble.base.length;

/** From scores, row after row: a probability for each class, or a value for each output. */
export function linkScores(model: ImportedTrees, scores: Float64Array): Float64Array {
  const { link, classes, ensemble } = model;
  if (link === 'softmax') {
    const shares = scores.slice();
    for (let at = 0; at < shares.length; at += classes) softmaxInPlace(shares, at, classes);
    return shares;
  }
  const values = scores.map(LINKS[link]);
  if (classes <= ensemble.base.length) return values;
  return new Float64Array(2 * values.length).map((_, at) => (at & 1 ? values[at >> 1] : 1 - values[at >> 1]));
}

function likeliest(shares: Float64Array, classes: number): Float64Array {
  return new Float64Array(shares.length / classes).map((_, row) => {
    let best = 0;
    for (let k = 1; k < classes; k++) if (shares[row * classes + k] > shares[row * classes + best]) best = k;
    return best;
  });
}

function columnNames(model: ImportedTrees): string[] {
  const each = (prefix: string): string[] => Array.from({ length: widthOf(model) }, (_, k) => `${prefix}_${k}`);
  if (model.classes) return [PREDICTION, ...each('p')];
  return widthOf(model) > 1 ? each(PREDICTION) : [PREDICTION];
}

const floatType = ({ ensemble }: ImportedTrees): NumericType => (ensemble.singlePrecision ? 'FP32' : 'FP64');

function outputTensors(model: ImportedTrees): (TensorSchema & { type: NumericType })[] {
  const values = { type: floatType(model), shape: [-1, widthOf(model)] };
  if (!model.classes) return [{ name: PREDICTION, ...values }];
  return [
    { name: PREDICTION, type: 'INT64', shape: [-1, 1] },
    { name: 'probabilities', ...values },
  ];
}

export function treeSignature(model: ImportedTrees): Signature {
  const { features, named } = model;
  return {
    takes: 'tensors',
    independentRows: true,
    steadyCost: true,
    problem: {},
    inputs: named
      ? features.map((feature) => ({ name: feature.name, type: takesText(feature) ? 'text' : 'number' }))
      : [],
    outputs: columnNames(model).map((name) => ({ name, type: 'number' })),
    tensors: {
      inputs: [{ name: MATRIX, type: floatType(model), shape: [-1, features.length] }],
      outputs: outputTensors(model),
    },
  };
}

export function treePredictor(model: ImportedTrees): Predictor {
  const inputs = new TreeInputs(model);
  const score = ensembleScorer(model.ensemble);
  const [width, names, schemas] = [widthOf(model), columnNames(model), outputTensors(model)];

  const columnOf = (name: string, values: Float64Array): Column => {
    if (!names.includes(name)) throw unknownName('outputs', 'output', name, names);
    const k = names.indexOf(name) - Number(model.classes > 0);
    if (k < 0) return numberColumn(name, likeliest(values, width));
    return numberColumn(
      name,
      new Float64Array(values.length / width).map((_, row) => values[row * width + k]),
    );
  };
  const tensorOf = (name: string, values: Float64Array): NamedTensor => {
    const { type, shape } = schemas.find((schema) => schema.name === name) as (typeof schemas)[number];
    const data = encodeNumbers(type, type === 'INT64' ? likeliest(values, width) : values, name);
    return { name, type, shape: [values.length / width, shape[1]], data };
  };
  return {
    async predict(input, { outputs }) {
      if (input.kind === 'series') throw invalidInput('series', 'this model takes tensors or a table');
      const warnings: string[] = [];
      const rows =
        input.kind === 'table' ? inputs.fromTable(input.table, warnings) : inputs.fromTensors(input.tensors, warnings);
      checkLimit('max-output-values', rows.rowCount * width, 'predicted values');
      const values = linkScores(model, score(rows));
      const warned = warnings.length > 0 ? { warnings } : {};
      if (input.kind === 'table') {
        const columns = (outputs?.length ? [...new Set(outputs)] : names).map((name) => columnOf(name, values));
        return { kind: 'table', table: { rowCount: rows.rowCount, columns }, ...warned };
      }
      const wanted = outputs?.length ? outputs : schemas.map(({ name }) => name);
      checkOutputNames(wanted, schemas);
      return { kind: 'tensors', tensors: wanted.map((name) => tensorOf(name, values)), ...warned };
    },
  };
}
