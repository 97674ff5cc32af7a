import { warn } from '../../core/context.js';
import { withPredictor } from '../../core/load.js';
import { fromNamedTensors } from '../../engine/index.js';
import { invalidInput, listChoices, quote } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import { defineCallback } from './callback.js';

export const history = defineCallback({
  name: 'history',
  description: "Keeps each evaluation's metrics in the model's summary, as `history`.",
  options: {
    max_entries: {
      type: 'int',
      min: 2,
      max: 100_000,
      default: 1_000,
      description: 'Beyond this, every second entry is dropped.',
    },
  },
  create: ({ max_entries }) => ({
    afterEvaluation({ details, step }, metrics) {
      const entries = (details.history ?? []) as JsonObject[];
      const finite = Object.entries(metrics).filter(([, value]) => Number.isFinite(value));
      const kept = entries.length < max_entries ? entries : entries.filter((_, i) => i % 2 === 0);
      details.history = [...kept, { step, ...Object.fromEntries(finite) }];
    },
  }),
});

const MODEL_FIELD = 'callbacks.warm-start.model';

export const warmStart = defineCallback({
  name: 'warm-start',
  description: "Starts from a stored model's weights, wherever their names and shapes fit.",
  options: { model: { type: 'model', description: 'The stored model: `name`, `name@3` or `name@alias`. Required.' } },
  create({ model }) {
    if (!model) throw invalidInput(MODEL_FIELD, 'must name a stored model');
    return {
      async onStart(training, resumed) {
        if (resumed) return;
        const { context } = training;
        const saved = await context.storedModel(model);
        const tensors = await withPredictor(saved, context.runtime, async (predictor) => predictor.weights?.() ?? []);
        const taken = new Set(training.setWeights(fromNamedTensors(tensors)));
        if (taken.size === 0) {
          throw invalidInput(MODEL_FIELD, `no weight of ${quote(model)} (a ${saved.estimator}) fits this network`);
        }
        const fresh = Object.keys(training.weights).filter((name) => !taken.has(name));
        if (fresh.length > 0) warn(context, `${quote(model)} has no weights that fit ${listChoices(fresh)}`);
      },
    };
  },
});
