import type { Augmentation } from '../../../data/images/index.js';
import type { Weights } from '../../../engine/index.js';
import type { JsonObject } from '../../../support/json.js';
import type { TrainingJob } from '../../../training/index.js';
import { type Architecture, batchLoss, scoresOf } from './architecture.js';
import type { Batches } from './batches.js';

/** A way to train an architecture. */
export interface Objective {
  job: Pick<TrainingJob, 'batch' | 'fill' | 'loss' | 'callbacks'>;
  /** The weights of the ordinary network, from those that were trained. */
  fold(weights: Weights): Weights;
  /** For the model's summary. */
  describe?(weights: Weights): JsonObject;
  release?(): Promise<void>;
}

/** Training with every hyperparameter held still. */
export function plainObjective(architecture: Architecture, batches: Batches, augmentation: Augmentation): Objective {
  return {
    job: {
      batch: batches.specs,
      fill(batch, { step, random }) {
        batches.fillTable(batch, step);
        if (batches.rows.images.length > 0)
          batches.fillImages(batch, step, { of: () => augmentation, seed: random.bits() });
      },
      loss: (net, batch) => batchLoss(scoresOf(net, batch, architecture), batch, architecture.link),
    },
    fold: (weights) => weights,
  };
}
