import type { Estimator } from '../../core/estimator.js';
import type { Family } from '../../core/registry.js';
import type { Task } from '../../core/task.js';
import { tableIn } from '../../data/dataset.js';
import { invalidInput } from '../../support/errors.js';
import { buildIndex } from './build.js';
import { checkMetrics, evaluateIndexes, SEARCH_METRICS } from './evaluate.js';
import type { SearchProblem } from './items.js';
import { loadIndex } from './predictor.js';
import { INDEX_HYPERPARAMETERS } from './settings.js';
import { type IndexState, SEARCH } from './state.js';

function refuseValidation(): never {
  throw invalidInput('problem.task', 'an index learns nothing, so it is not tuned or validated; evaluate it instead');
}

/** Finding the stored passages or images nearest to a query. */
const searchTask: Task<SearchProblem> = {
  name: SEARCH,
  kinds: [],
  impliedBy: () => false,
  options: {
    column: { type: 'string', description: 'Holds the items: by default `text`, `image`, or the only one that could.' },
    update: {
      type: 'choice',
      values: ['replace', 'add', 'remove'],
      default: 'replace',
      description: 'Whether the data is the whole collection, items to add to the base, or ids to remove from it.',
    },
  },
  metrics: () => Object.keys(SEARCH_METRICS).map((name) => ({ name, direction: 'maximize' })),
  async prepare({ data, validationData }, { idColumn, options, metric }) {
    if (validationData) refuseValidation();
    if (metric) checkMetrics([metric], 'problem.metric');
    const table = tableIn(data);
    if (table.rowCount === 0) throw invalidInput('data', 'has no rows');
    const { column, update = 'replace' } = (options ?? {}) as Partial<SearchProblem>;
    return { task: SEARCH, metric: metric || 'mrr', table, idColumn, column, update };
  },
  holdOut: refuseValidation,
  score: refuseValidation,
  evaluate: evaluateIndexes,
};

const index: Estimator<SearchProblem, typeof INDEX_HYPERPARAMETERS, IndexState> = {
  name: 'auto',
  task: SEARCH,
  description: "An index of an encoder's embeddings: exact when small, and an HNSW graph when large.",
  hyperparameters: INDEX_HYPERPARAMETERS,
  inputs: ['text', 'images'],
  format: 1,
  fit: buildIndex,
  load: ({ state }, runtime) => loadIndex(state, runtime),
};

export const searchFamily: Family = { tasks: [searchTask], estimators: [index] };
