import type { Runtime } from '../../core/context.js';
import type { Predictor, SavedPredictor } from '../../core/predictor.js';
import { booleanColumn, listColumn, numberColumn, textColumn } from '../../data/columns.js';
import { convertColumn } from '../../data/convert.js';
import { tableIn } from '../../data/dataset.js';
import type { Column, ColumnSchema, Table } from '../../data/table.js';
import { sizeOf, toNamedTensors } from '../../engine/index.js';
import { invalidInput, unknownName } from '../../support/errors.js';
import { Explainer, type Explanation, RECONSTRUCTION, type Rows, readRows } from './explain.js';
import { decode } from './fields.js';
import type { Tier } from './hierarchy.js';
import {
  byRow,
  differences,
  type Hierarchy,
  hidingTarget,
  meanOfPresent,
  scoreRows,
  strongestIndicators,
} from './scores.js';
import type { Settings } from './settings.js';

const BLOCK_ROWS = 16;

interface Output {
  schema: ColumnSchema;
  /** The part of the explanation that it is made from. */
  source: string;
  column(values: Float32Array, rows: Rows): Column;
}

function tensorOutput(name: string, { shape, clamp }: Tier): Output {
  return {
    schema: { name, type: 'list', shape },
    source: name,
    column(values, { count }) {
      const items = numberColumn(name, decode(clamp, values, !name.endsWith('.error')));
      return listColumn(name, items, new Int32Array(count).fill(sizeOf(shape)), shape);
    },
  };
}

function anomalyOutput(input: Tier): Output {
  const name = 'reconstruction_error';
  const column: Output['column'] = (values, { count, given }) => {
    const actual = given[input.name] ?? values.map(() => Number.NaN);
    return numberColumn(
      name,
      byRow(
        differences(input, actual, values).map((error) => error * error),
        count,
        meanOfPresent,
      ),
    );
  };
  return { schema: { name, type: 'number' }, source: RECONSTRUCTION, column };
}

function targetOutput(tier: Tier): Output {
  const name = 'prediction';
  const [
    {
      column: { type },
      categories,
      width,
    },
  ] = tier.clamp?.fields ?? [];
  const source = `${tier.name}.state`;
  if (!categories && width > 1) return { ...tensorOutput(name, tier), source };
  const column: Output['column'] = (values, { count }) => {
    if (!categories) return numberColumn(name, decode(tier.clamp, values));
    const labels = Array.from(strongestIndicators(tier, values, count), (index) => categories[index]);
    return convertColumn(textColumn(name, labels), type);
  };
  return { schema: { name, type: categories ? type : 'number' }, source, column };
}

/** The first `usual` are returned when a request names none. */
export function outputsOf({ tiers, targetTier }: Omit<Hierarchy, 'weights'>): { all: Output[]; usual: number } {
  const usual = [...tiers.filter(({ name }) => name === targetTier).map(targetOutput), anomalyOutput(tiers[0])];
  const ofTiers = tiers.flatMap((tier, index) => {
    const parts = index < tiers.length - 1 ? ['state', 'prediction', 'error'] : ['state'];
    return parts.map((part) => tensorOutput(`${tier.name}.${part}`, tier));
  });
  const progress: Output[] = [
    { schema: { name: 'steps', type: 'number' }, source: 'steps', column: (values) => numberColumn('steps', values) },
    {
      schema: { name: 'converged', type: 'boolean' },
      source: 'converged',
      column: (values) => booleanColumn('converged', values),
    },
  ];
  return { all: [...usual, tensorOutput(RECONSTRUCTION, tiers[0]), ...ofTiers, ...progress], usual: usual.length };
}

export interface HierarchyPredictor extends Predictor {
  score(table: Table): Promise<Record<string, number>>;
}

export async function loadHierarchy(saved: SavedPredictor<Hierarchy>, runtime: Runtime): Promise<HierarchyPredictor> {
  const model = saved.state;
  const settings = saved.hyperparameters as Settings;
  const explainer = await Explainer.open(model.tiers, settings, BLOCK_ROWS, runtime);
  const { all, usual } = outputsOf(model);
  const names = all.map(({ schema }) => schema.name);
  const find = (name: string): Output => {
    if (!names.includes(name)) throw unknownName('outputs', 'output', name, names);
    return all[names.indexOf(name)];
  };
  return {
    async predict(input, options) {
      const outputs = options.outputs?.length ? [...new Set(options.outputs)].map(find) : all.slice(0, usual);
      const rows = hidingTarget(model, await readRows(model.tiers, tableIn(input)));
      const sources = [...new Set(outputs.map(({ source }) => source))];
      const found: Explanation = await explainer.explain(model.weights, rows, sources, settings.predict_steps);
      const columns = outputs.map(({ source, column }) => column(found[source] ?? new Float32Array(), rows));
      return { kind: 'table', table: { rowCount: rows.count, columns } };
    },
    async score(table) {
      const rows = await readRows(model.tiers, table);
      if (rows.given[model.tiers[0].name]) return scoreRows(explainer, model, rows, settings.predict_steps);
      throw invalidInput('data', "has none of the input tier's columns, so there is nothing to reconstruct");
    },
    weights: () => toNamedTensors(model.weights),
    dispose: () => explainer.release(),
  };
}
