// Ridge regression, |X w − y|² / 2n + α |w|² / 2, where the best α and the response of w to it have closed forms.

import { resolveHyperparameters } from '../../models/core/hyperparameters.js';
import { localContext } from '../../models/core/local-context.js';
import type { Weights } from '../../models/engine/index.js';
import type { JsonObject } from '../../models/support/json.js';
import { architectureOf } from '../../models/tasks/tabular/networks/architecture.js';
import { Batches } from '../../models/tasks/tabular/networks/batches.js';
import { foldResponse } from '../../models/tasks/tabular/networks/self-tuning/hyper-layers.js';
import { selfTuningObjective } from '../../models/tasks/tabular/networks/self-tuning/objective.js';
import { SELF_TUNING } from '../../models/tasks/tabular/networks/self-tuning/settings.js';
import { trainNetwork } from '../../models/training/index.js';
import type { Link } from '../../models/training/losses.js';

type Pair = [number, number];

export interface Ridge {
  /** XᵀX / n is the identity for both sets of rows. These are Xᵀy / n of the training and the validation rows. */
  a: Pair;
  b: Pair;
  /** The α to start from. */
  start: number;
}

const ROWS = 128;
const LINK: Link = { loss: { name: 'squared' }, base: [0], centre: 0, scale: 1 };
const LEARNING_RATE = 0.02;

export function bestPenalty({ a, b }: Ridge): number {
  return (a[0] ** 2 + a[1] ** 2) / (a[0] * b[0] + a[1] * b[1]) - 1;
}

/** dw / d log α. */
export function trueJacobian({ a }: Ridge, alpha: number): number[] {
  return a.map((value) => (-alpha * value) / (1 + alpha) ** 2);
}

function batchesOf([first, second]: Pair, seed: number): Batches {
  const data = new Float32Array(2 * ROWS).map((_, i) => (((i >> 1) >> (i % 2)) & 1 ? 1 : -1));
  const labels = new Float64Array(ROWS).map((_, row) => first * data[2 * row] + second * data[2 * row + 1]);
  const rows = { count: ROWS, arrays: { numbers: { shape: [ROWS, 2], data } }, images: [], labels };
  return new Batches(rows, LINK, ROWS, seed);
}

/** Self-tunes the penalty of a network with no hidden layer. Its loss is twice that above, so its `l2` is 2α. */
export async function tuneRidge(
  { a, b, start }: Ridge,
  given: JsonObject,
  steps: number,
  seed = 0,
): Promise<{ alpha: number; jacobian: number[] }> {
  const architecture = architectureOf([], { l2: 2 * start }, { hasImage: false, table: [0, 0], link: LINK });
  const objective = selfTuningObjective(
    {
      architecture,
      train: batchesOf(a, seed),
      validation: batchesOf(b, seed),
      augmentation: {},
      learningRate: LEARNING_RATE,
    },
    resolveHyperparameters(SELF_TUNING, { perturbation_scale: 0.3, learn_scales: false, warmup_epochs: 200, ...given }),
  );
  const { weights } = await trainNetwork(
    {
      ...objective.job,
      optimizer: { name: 'adam', learningRate: LEARNING_RATE },
      schedule: { kind: 'cosine' },
      budget: steps,
    },
    localContext({ seed }),
  ).finally(objective.release);
  const kernel = (folded: Weights): Float32Array => folded['output/kernel'].data;
  const [at, beyond] = [kernel(foldResponse(weights, [0])), kernel(foldResponse(weights, [1]))];
  const tuned = objective.describe?.(weights).self_tuned as { l2_output: number };
  return { alpha: tuned.l2_output / 2, jacobian: Array.from(beyond, (value, i) => value - at[i]) };
}
