// Embeds a problem's rows once, before any member is trained.
import { Budget } from '../../../core/budget.js';
import { type WorkContext, warn } from '../../../core/context.js';
import { findColumn } from '../../../data/columns.js';
import type { FeatureSamples } from '../../../data/features/pipeline.js';
import type { Column, Table } from '../../../data/table.js';
import { quote } from '../../../support/errors.js';
import type { PreparedRows } from '../define.js';
import type { ColumnEncoder } from '../definition.js';
import type { TabularProblem } from '../problem.js';
import { cutTexts, distinctCells, embeddingRoutine, spreadVectors } from './column-encoder.js';

/** Plain data, so that a checkpoint can hold it. */
export interface EmbeddedColumn {
  encoder: ColumnEncoder;
  train: Float32Array;
  validation?: Float32Array;
}

type Context = Omit<WorkContext, 'offer'>;

/** A worker takes about a second to open an encoder, so it is worth a share of at least this much work. */
const LEAST_SHARE_SECONDS = 2;

/** Only `rows` keep their files, and every row its place, so that an error names the right one. */
function withOnly(column: Column, rows: number[]): Column {
  if (column.type !== 'bytes') return column;
  const kept = new Set(rows);
  return { ...column, values: column.values.map((file, row) => (kept.has(row) ? file : new Uint8Array(0))) };
}

async function embedColumn(
  own: ColumnEncoder,
  table: Table,
  key: string,
  context: Context,
): Promise<Float32Array | undefined> {
  const { encoder } = own;
  const { width } = encoder;
  const column = cutTexts(findColumn(table, own.column), own.characters);
  const { rows, places } = distinctCells(column, table.rowCount);
  const worthwhile = Math.floor((rows.length * own.batchSeconds) / LEAST_SHARE_SECONDS);
  const count = Math.max(1, Math.min(context.subtasks.slots(), worthwhile));
  // When one share falls behind, the others are of no use.
  const behind = new AbortController();
  const signal = AbortSignal.any([behind.signal, ...(context.signal ? [context.signal] : [])]);
  const embedShare = async (_: unknown, part: number): Promise<{ values?: Float32Array }> => {
    const share = rows.filter((_row, i) => i % count === part);
    const input = { encoder, column: withOnly(column, share), rows: share };
    if (worthwhile === 0) return embeddingRoutine.run(input, { ...context, offer: async () => {} });
    const options = { key: `embedding/${key}/${part}-of-${count}`, deadline: context.deadline, signal };
    try {
      const result = await context.subtasks.run(embeddingRoutine, input, options);
      if (!result.values) behind.abort();
      return result;
    } catch (error) {
      if (signal.aborted || new Budget(context).over) return {};
      throw error;
    }
  };
  const shares = await Promise.all(Array.from({ length: count }, embedShare));
  if (shares.some(({ values }) => !values)) return undefined;
  const vectors = rows.map((_, i) => {
    const start = Math.floor(i / count) * width;
    return (shares[i % count].values as Float32Array).subarray(start, start + width);
  });
  return spreadVectors(vectors, places, width);
}

async function embedInTime(
  problem: TabularProblem,
  forms: ColumnEncoder[],
  key: number,
  context: Context,
): Promise<EmbeddedColumn | undefined> {
  for (const [i, encoder] of forms.entries()) {
    if (new Budget(context).over) break;
    context.emit({ kind: 'step', step: 0, source: `embedding ${encoder.column} with ${encoder.name}`, metrics: {} });
    const train = await embedColumn(encoder, problem.train.table, `${key}/${i}/train`, context);
    const heldOut = train && problem.validation?.table;
    const validation = heldOut && (await embedColumn(encoder, heldOut, `${key}/${i}/validation`, context));
    if (train && (validation || !heldOut)) return { encoder, train, validation };
  }
  const [{ name, column }] = forms;
  warn(context, `training without the pretrained ${quote(name)} on ${quote(column)}: it was too slow; allow more time`);
  return undefined;
}

/** A column whose encoder is slower than it was timed starts again with a cheaper form, or is left out with a warning. */
export async function embedProblem(
  problem: TabularProblem,
  choices: ColumnEncoder[][],
  context: Context,
): Promise<EmbeddedColumn[]> {
  const embedded: EmbeddedColumn[] = [];
  for (const [i, forms] of choices.entries()) {
    const left = choices.slice(i).reduce((sum, [first]) => sum + first.batchSeconds, 0);
    const budget = new Budget(context).share(forms[0].batchSeconds / left || 1);
    const done = await embedInTime(problem, forms, i, budget.narrow(context));
    if (done) embedded.push(done);
  }
  return embedded;
}

/** The pipeline drops a column that repeats another. */
export function usedColumns(
  { pipeline }: Pick<PreparedRows, 'pipeline'>,
  embedded: EmbeddedColumn[],
): EmbeddedColumn[] {
  return embedded.filter(({ encoder }) => pipeline.inputs.some(({ name }) => name === encoder.column));
}

function describe({ name, column, encoder, characters }: ColumnEncoder): string {
  const extent =
    encoder.medium === 'image'
      ? `at ${encoder.recipe.shape.slice(0, 2).join(' × ')} pixels`
      : `up to ${characters} characters`;
  return `column ${quote(column)} is embedded by ${quote(name)}${encoder.quantised ? ' in 8 bits' : ''}, ${extent}`;
}

export function withEmbeddings(rows: PreparedRows, all: EmbeddedColumn[]): PreparedRows {
  const embedded = usedColumns(rows, all);
  if (embedded.length === 0) return rows;
  const attach = (samples: FeatureSamples, part: 'train' | 'validation'): FeatureSamples => {
    const embeddings = embedded.map(({ encoder: own, [part]: values }) => ({
      input: rows.pipeline.inputs.findIndex(({ name }) => name === own.column),
      width: own.encoder.width,
      values: values as Float32Array,
    }));
    return { ...samples, features: { ...samples.features, embeddings } };
  };
  return {
    ...rows,
    encoders: embedded.map(({ encoder }) => encoder),
    notes: [...rows.notes, ...embedded.map(({ encoder }) => describe(encoder))],
    train: attach(rows.train, 'train'),
    validation: rows.validation && attach(rows.validation, 'validation'),
  };
}
