import { shouldStop } from '../../../core/context.js';
import { findColumn } from '../../../data/columns.js';
import { asText } from '../../../data/features/ngrams.js';
import { takeSamples } from '../../../data/features/pipeline.js';
import type { Table, TextColumn } from '../../../data/table.js';
import { spreadRows } from '../../../math/indices.js';
import { invalidInput } from '../../../support/errors.js';
import { defineTabularModel, TABLE_INPUTS, type TabularEstimator } from '../define.js';
import { fitPlainColumns, type PlainColumns, rowJoiner } from '../linear/blocks.js';
import { fitMarginModel, MARGIN_HYPERPARAMETERS, type MarginModel, predictMargins } from '../linear/margin-model.js';
import type { SparseRows } from '../scaling.js';
import { isFreeText, meanLength } from './prose.js';
import { fitVocabulary, tfidfEncoder, type Vocabulary } from './tfidf.js';

interface Reading {
  vocabularies: (Vocabulary & { column: string })[];
  plain?: PlainColumns;
}

/** 32 MB. */
const MOST_COEFFICIENTS = 8_000_000;
/** The terms of all rows. Beyond these, the rows are sampled. */
const MOST_ENTRIES = 25_000_000;

/** About four runs start at each of the first characters, and a word with its pair at every sixth. */
export function termsPerRow(columns: TextColumn[]): number {
  return columns.reduce((sum, column) => sum + 3 * meanLength(column, 350) + meanLength(column, 5_000) / 3, 1);
}

function rowReader({ vocabularies, plain }: Reading): (table: Table) => SparseRows {
  const encoders = vocabularies.map(tfidfEncoder);
  const join = rowJoiner(plain);
  return (table) =>
    join(
      vocabularies.map(({ column }, i) => encoders[i](asText(findColumn(table, column)))),
      table,
    );
}

/** Where no column is free text, any text is read by its words. */
function textColumns({ columns }: Table, categorical?: string[]): TextColumn[] {
  const free = columns.filter((column) => isFreeText(column, categorical));
  const texts = free.length > 0 ? free : columns.filter((column) => column.type === 'text');
  if (texts.length === 0) throw invalidInput('data', 'has no column of text for tfidf-linear to read; use linear');
  return texts;
}

const estimator = defineTabularModel({
  name: 'tfidf-linear',
  description: 'A linear support vector machine, or ridge regression, on word and character TF-IDF and other columns.',
  hyperparameters: {
    ...MARGIN_HYPERPARAMETERS,
    max_terms: {
      type: 'int',
      min: 1,
      max: 1_000_000,
      default: 100_000,
      description: 'The most words and pairs of a column, and the most runs of characters. Many classes lower it.',
    },
  },
  joinsAuto: false,
  // It needs the source table.
  readsImages: true,

  fit({ goal, categorical, train: all }, given, context): Reading & { model: MarginModel } {
    const texts = textColumns(all.features.source as Table, categorical);
    const mostRows = Math.ceil(MOST_ENTRIES / termsPerRow(texts));
    const train = all.labels.length > mostRows ? takeSamples(all, spreadRows(all.labels.length, mostRows)) : all;
    const table = train.features.source as Table;
    const share = Math.ceil(MOST_COEFFICIENTS / (2 * texts.length * Math.max(1, goal.classes.length)));
    const vocabularies = texts.flatMap((text) =>
      (['words', 'characters'] as const).map((unit) => ({
        column: text.name,
        ...fitVocabulary(text, unit, Math.min(share, given.max_terms)),
      })),
    );
    const names = texts.map(({ name }) => name);
    const reading = { vocabularies, plain: fitPlainColumns(table, names, categorical) };
    const limits = { seed: context.seed, shouldStop: () => shouldStop(context) };
    return { ...reading, model: fitMarginModel(goal, rowReader(reading)(table), train, given.l2, limits) };
  },

  load(state) {
    const read = rowReader(state);
    return { predict: ({ source }) => predictMargins(state.model, read(source as Table)) };
  },
});

export const tfidfLinear: TabularEstimator = { ...estimator, inputs: TABLE_INPUTS };
