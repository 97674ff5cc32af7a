import { spreadRows } from '../../math/indices.js';
import { invalidInput, quote } from '../../support/errors.js';
import { cellAt, columnSchema } from '../columns.js';
import { type FeatureMatrix, type Samples, takeLabels, takeMatrixRows } from '../feature-matrix.js';
import { isImageColumn } from '../images/index.js';
import { takeRows } from '../rows.js';
import type { Column, ColumnSchema, Table } from '../table.js';
import { chooseEncodings, ID } from './choose.js';
import { type Embedding, takeEmbedding } from './embedding.js';
import { categoryCountsOf, type Encoding, encoderOf } from './encoders.js';
import { readInputs } from './inputs.js';

/** How a table becomes features. It is fitted on training rows, never sees a label, and is saved with the model. */
export interface Pipeline {
  inputs: ColumnSchema[];
  /** For each input. */
  encodings: Encoding[][];
}

export interface Features extends FeatureMatrix {
  /** The same rows as they were given, for a member of an ensemble that reads columns itself. */
  source?: Table;
  /** Of the text and photos that an ensemble gives to a pretrained encoder. */
  embeddings?: Embedding[];
  /** About values that training did not have. */
  warnings?: string[];
}

export type FeatureSamples = Samples<Features>;

/** N-grams are dense features, so a table gets fewer of them as it gets longer. */
const NGRAM_CELLS = 25_000_000;
const MOST_NGRAMS = 1_000;

function sameCells(first: Column, second: Column, rowCount: number): boolean {
  for (let row = 0; row < rowCount; row++) if (cellAt(first, row) !== cellAt(second, row)) return false;
  return true;
}

/** Gives the earlier column that has the same cells, if there is one. Columns are compared when a sample agrees. */
function duplicateFinder(rowCount: number): (column: Column) => Column | undefined {
  const sample = Array.from(spreadRows(rowCount, 256));
  const seen = new Map<string, Column[]>();
  return (column) => {
    if (column.type === 'list') return undefined;
    const key = JSON.stringify(sample.map((row) => cellAt(column, row)));
    const alike = seen.get(key) ?? [];
    const same = alike.find((other) => sameCells(column, other, rowCount));
    if (!same) seen.set(key, [...alike, column]);
    return same;
  };
}

/** What some model reads from the table itself: every column of files or lists, or the images, which get no features. */
export type SourceUse = boolean | 'images';

export function fitPipeline(
  table: Table,
  categorical: string[] = [],
  readsSource: SourceUse = false,
): { pipeline: Pipeline; notes: string[] } {
  const images = readsSource === 'images' ? table.columns.filter(isImageColumn) : [];
  const isRead = (column: Column): boolean =>
    readsSource === true ? column.type === 'bytes' || column.type === 'list' : images.includes(column);
  const choose = (mostNgrams: number, keepIds: boolean): ReturnType<typeof chooseEncodings>[] =>
    table.columns.map((column) =>
      images.includes(column)
        ? { dropped: 'holds images' }
        : chooseEncodings(column, { categorical: categorical.includes(column.name), mostNgrams, keepIds }),
    );
  const ngramBudget = Math.max(50, Math.floor(NGRAM_CELLS / table.rowCount));
  let choices = choose(MOST_NGRAMS, false);
  // When counters are all that there is, they are meant as features.
  if (!choices.some(Array.isArray) && !table.columns.some(isRead)) choices = choose(MOST_NGRAMS, true);
  const texts = choices
    .flatMap((choice) => (Array.isArray(choice) ? choice : []))
    .filter((encoding) => encoding.kind === 'text');
  for (const text of texts) text.ngrams = text.ngrams.slice(0, Math.ceil(ngramBudget / texts.length));

  const pipeline: Pipeline = { inputs: [], encodings: [] };
  const notes: string[] = [];
  const findDuplicate = duplicateFinder(table.rowCount);
  for (const [i, column] of table.columns.entries()) {
    const choice = choices[i];
    const original = Array.isArray(choice) ? findDuplicate(column) : undefined;
    const name = `column ${quote(column.name)}`;
    if (original) notes.push(`dropped ${name}, which repeats ${quote(original.name)}`);
    else if (Array.isArray(choice) || isRead(column)) {
      pipeline.inputs.push(columnSchema(column));
      pipeline.encodings.push(Array.isArray(choice) ? choice : []);
      if (column.type === 'number' && (column.values.includes(Infinity) || column.values.includes(-Infinity))) {
        notes.push(`${name} has infinite values, which count as missing`);
      }
    } else notes.push(`dropped ${name}, which ${choice.dropped}`);
  }
  if (choices.includes(ID)) notes.push('to learn from a column that was taken for an id, name it in keep (--keep)');
  if (pipeline.inputs.length === 0)
    throw invalidInput('data', `has no column to learn from: ${notes.slice(0, 10).join('; ')}`);
  return { pipeline, notes };
}

/** Takes columns by name, in any order. A missing column or a value of the wrong type is an error that names it. */
export function featureEncoder({ inputs, encodings }: Pipeline, keepSource = false): (table: Table) => Features {
  const encoders = encodings.map((own) => own.map(encoderOf));
  const categoryCounts = encodings.flat().flatMap(categoryCountsOf);
  const categories = inputs.filter((_, i) => encodings[i][0]?.kind === 'category').map(({ name }) => name);
  return (table) => {
    const warnings: string[] = [];
    const warn = (message: string): void => void warnings.push(message);
    const source = readInputs(table, inputs, categories, warn);
    const columns: Float32Array[] = [];
    for (let i = 0; i < encoders.length; i++) {
      // A new value is no news in a column that is read by its words or its clock too.
      const report = encoders[i].length === 1 ? warn : undefined;
      for (const encode of encoders[i]) for (const feature of encode(source.columns[i], report)) columns.push(feature);
    }
    const features = { rowCount: table.rowCount, columns, categoryCounts, source: keepSource ? source : undefined };
    return warnings.length > 0 ? { ...features, warnings } : features;
  };
}

/** For each feature, the index of the input that it comes from. */
export function featureOrigins({ encodings }: Pipeline): number[] {
  return encodings.flatMap((own, input) => own.flatMap(categoryCountsOf).map(() => input));
}

export function takeFeatures(features: Features, rows: ArrayLike<number>): Features {
  const { source, embeddings } = features;
  return {
    ...takeMatrixRows(features, rows),
    source: source && takeRows(source, rows),
    ...(embeddings && { embeddings: embeddings.map((embedding) => takeEmbedding(embedding, rows)) }),
  };
}

export function takeSamples(samples: FeatureSamples, rows: ArrayLike<number>): FeatureSamples {
  return { features: takeFeatures(samples.features, rows), ...takeLabels(samples, rows) };
}
