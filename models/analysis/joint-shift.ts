import { featureEncoder, fitPipeline, type Pipeline } from '../data/features/pipeline.js';
import { concatTables, takeRows } from '../data/rows.js';
import type { Table } from '../data/table.js';
import { normalCdf } from '../math/normal.js';
import { rocAuc } from '../math/ranks.js';
import { FitserveError } from '../support/errors.js';
import { deriveSeed, Random } from '../support/random.js';
import { Booster, boostedPredictor } from '../trees/booster.js';
import { DEFAULT_BOOSTING } from '../trees/hyperparameters.js';
import type { AnalysisContext } from './definition.js';
import { sampleTable } from './sets.js';

const FEWEST_ROWS = 50;
const MOST_ROWS = 4_000;
const ROUNDS = 40;
const SETTINGS = { ...DEFAULT_BOOSTING, learningRate: 0.2, leaves: 8, bins: 32, minLeafRows: 10 };

function pipelineFor(table: Table): Pipeline | undefined {
  try {
    return fitPipeline(table).pipeline;
  } catch (error) {
    // Every column is constant or an id.
    if (error instanceof FitserveError) return undefined;
    throw error;
  }
}

/**
 * A classifier two-sample test: trees learn on half of the rows to tell two tables of the same columns apart, and are
 * tested on the other half. This sees changes in how columns go together, which no test of one column can.
 */
export function jointShift(tables: [Table, Table], { seed }: AnalysisContext): { auc: number; p: number } | undefined {
  if (tables.some(({ rowCount, columns }) => rowCount < FEWEST_ROWS || columns.length < 2)) return undefined;
  const parts = tables.map((table, i) => sampleTable(table, MOST_ROWS, deriveSeed(seed, 'joint', i)));
  const both = concatTables(parts);
  const order = new Random(seed).permutation(both.rowCount);
  const [learned, tested] = [order.subarray(0, order.length >> 1), order.subarray(order.length >> 1)].map((rows) => ({
    table: takeRows(both, rows),
    labels: Float64Array.from(rows, (row) => Number(row >= parts[0].rowCount)),
  }));
  const pipeline = pipelineFor(learned.table);
  if (!pipeline) return undefined;
  const encode = featureEncoder(pipeline);
  const train = { features: encode(learned.table), labels: learned.labels };
  const booster = new Booster({ train, loss: { name: 'logistic' } }, SETTINGS, { seed });
  while (booster.rounds < ROUNDS) booster.addRound();
  const outputs = boostedPredictor(booster.model())(encode(tested.table));
  const { labels } = tested;
  const scores = labels.map((_, row) => outputs[2 * row + 1]);
  const auc = rocAuc(labels, scores);
  const others = labels.reduce((sum, label) => sum + label, 0);
  const deviation = Math.sqrt((labels.length + 1) / (12 * others * (labels.length - others)));
  return Number.isNaN(auc) ? undefined : { auc, p: normalCdf((0.5 - auc) / deviation) };
}
