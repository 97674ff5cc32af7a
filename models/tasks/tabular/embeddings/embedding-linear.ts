import { shouldStop } from '../../../core/context.js';
import { type Features, takeSamples } from '../../../data/features/pipeline.js';
import type { Table } from '../../../data/table.js';
import { spreadRows } from '../../../math/indices.js';
import { defineTabularModel } from '../define.js';
import { denseBlock, fitPlainColumns, type PlainColumns, rowJoiner } from '../linear/blocks.js';
import { fitMarginModel, MARGIN_HYPERPARAMETERS, type MarginModel, predictMargins } from '../linear/margin-model.js';
import type { SparseRows } from '../scaling.js';
import { centredRows, embeddingsOf, fitCentres } from './centring.js';

interface Reading {
  centres: Float32Array[];
  plain?: PlainColumns;
}

/** Beyond these, the rows are sampled. */
const MOST_ENTRIES = 25_000_000;

function rowReader({ centres, plain }: Reading): (features: Features) => SparseRows {
  const join = rowJoiner(plain);
  return (features) => {
    const { width, values } = centredRows(centres, features);
    return join([denseBlock(width, values)], features.source as Table);
  };
}

export const embeddingLinear = defineTabularModel({
  name: 'embedding-linear',
  description: 'A linear support vector machine, or ridge regression, on pretrained embeddings and other columns.',
  hyperparameters: MARGIN_HYPERPARAMETERS,
  joinsAuto: false,
  readsImages: true,
  readsEmbeddings: true,

  fit({ goal, categorical, train: all }, given, context): Reading & { model: MarginModel } {
    const embeddings = embeddingsOf(all.features);
    const most = Math.ceil(MOST_ENTRIES / embeddings.reduce((sum, { width }) => sum + width, 0));
    const train = all.labels.length > most ? takeSamples(all, spreadRows(all.labels.length, most)) : all;
    const table = train.features.source as Table;
    const embedded = embeddings.map(({ input }) => table.columns[input].name);
    const reading = { centres: fitCentres(train.features), plain: fitPlainColumns(table, embedded, categorical) };
    const limits = { seed: context.seed, shouldStop: () => shouldStop(context) };
    return { ...reading, model: fitMarginModel(goal, rowReader(reading)(train.features), train, given.l2, limits) };
  },

  load(state) {
    const read = rowReader(state);
    return { predict: (features) => predictMargins(state.model, read(features)) };
  },
});
