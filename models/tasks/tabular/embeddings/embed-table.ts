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
import { cutTexts, distinctCells, type EmbeddedCells, embeddingRoutine, spreadVectors } from './column-encoder.js';

/** Plain data, so that a checkpoint can hold it. */
export interface EmbeddedColumn {
  encoder: ColumnEncoder;
  train: Float32Array;
  validation?: Float32Array;
}

type Context = Omit<WorkContext, 'offer'>;

/** A worker takes about a second to open an encoder, so it is worth a share of at least this much work. */
const LEAST_SHARE_SECONDS = 2;
/** A share that gives up by itself leaves its worker warm, and one that is killed does not. */
const GIVING_UP_MS = 2_000;
/** Of the time left, for a second try, since there is seldom room for a third. */
const RETRY_SHARE = 0.6;

/** Only `rows` keep their files, and every row its place, so that an error names the right one. */
function withOnly(column: Column, rows: number[]): Column {
  if (column.type !== 'bytes') return column;
  const kept = new Set(rows);
  return { ...column, values: column.values.map((file, row) => (kept.has(row) ? file : new Uint8Array(0))) };
}

async function embedColumn(own: ColumnEncoder, table: Table, key: string, context: Context): Promise<EmbeddedCells> {
  const { encoder } = own;
  const { width } = encoder;
  const column = cutTexts(findColumn(table, own.column), own.characters);
  const { rows, places } = distinctCells(column, table.rowCount);
  const worthwhile = Math.floor((rows.length * own.batchSeconds) / LEAST_SHARE_SECONDS);
  const count = Math.max(1, Math.min(context.subtasks.slots(), worthwhile));
  // When one share falls behind, the others are of no use.
  const behind = new AbortController();
  const signal = AbortSignal.any([behind.signal, ...(context.signal ? [context.signal] : [])]);
  const embedShare = async (_: unknown, part: number): Promise<EmbeddedCells> => {
    const share = rows.filter((_row, i) => i % count === part);
    const input = { encoder, column: withOnly(column, share), rows: share };
    if (worthwhile === 0) return embeddingRoutine.run(input, { ...context, offer: async () => {} });
    const options = { key: `embedding/${key}/${part}-of-${count}`, deadline: context.deadline, signal };
    try {
      const result = await context.subtasks.run(embeddingRoutine, input, options);
      if (!result.values) setTimeout(() => behind.abort(), GIVING_UP_MS).unref();
      return result;
    } catch (error) {
      if (signal.aborted || new Budget(context).over) return {};
      throw error;
    }
  };
  const shares = await Promise.all(Array.from({ length: count }, embedShare));
  if (shares.some(({ values }) => !values))
    return { neededSeconds: Math.max(...shares.map(({ neededSeconds = 0 }) => neededSeconds)) };
  const vectors = rows.map((_, i) => {
    const start = Math.floor(i / count) * width;
    return (shares[i % count].values as Float32Array).subarray(start, start + width);
  });
  return { values: spreadVectors(vectors, places, width) };
}

async function embedInTime(
  problem: TabularProblem,
  forms: ColumnEncoder[],
  key: number,
  context: Context,
): Promise<EmbeddedColumn | undefined> {
  const budget = new Budget(context);
  const tables = [problem.train.table, ...(problem.validation ? [problem.validation.table] : [])];
  const rowCount = tables.reduce((sum, table) => sum + table.rowCount, 0);
  // The seconds that all rows took in the last try, over the form's `batchSeconds`.
  let pace = 0;
  for (const [i, encoder] of forms.entries()) {
    if (budget.over) break;
    if (i < forms.length - 1 && pace * encoder.batchSeconds > RETRY_SHARE * budget.secondsLeft) continue;
    context.emit({ kind: 'step', step: 0, source: `embedding ${encoder.column} with ${encoder.name}`, metrics: {} });
    const done: Float32Array[] = [];
    for (const [part, table] of tables.entries()) {
      const { values, neededSeconds = 0 } = await embedColumn(encoder, table, `${key}/${i}/${part}`, context);
      pace = (neededSeconds * rowCount) / table.rowCount / encoder.batchSeconds;
      if (!values) break;
      done.push(values);
    }
    if (done.length === tables.length) return { encoder, train: done[0], validation: done.at(1) };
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
