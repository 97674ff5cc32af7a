import type { Series } from '../../../data/series.js';
import { mapRecord, type Tensor, type Tensors, tf } from '../../../engine/index.js';
import { lastValues } from '../../../math/gaps.js';
import type { ChronosConfig } from '../../../pretrained/chronos/config.js';
import { inputSpecs, positionInputs, tokenCount } from '../../../pretrained/chronos/network.js';
import { PatchWriter, type Row } from '../../../pretrained/chronos/patches.js';
import { invalidInput } from '../../../support/errors.js';
import type { Random } from '../../../support/random.js';
import type { TrainingJob } from '../../../training/index.js';
import type { ForecastProblem } from '../problem.js';
import { isGrouped, itemsFor, type Reading } from './model.js';
import { rowsAnItem, rowsOf } from './rows.js';

const EMPTY_ROW: Row = { past: new Float64Array(0) };
const NO_GROUP = -1;

/** An item, and then a cut with a horizon of history before it, or half the series if that is less. */
function drawWindow(items: Series[][], horizon: number, random: Random): { item: Series[]; cut: number } {
  const item = items[random.int(items.length)];
  const { length } = item[0].values;
  const shortest = Math.min(horizon, length >> 1);
  return { item, cut: shortest + random.int(length - shortest) };
}

/** Batches of about `rowCount` rows, in whole items. Only the targets' observed steps have a weight. */
export function trainingBatches(
  config: ChronosConfig,
  { series, schema, horizon, horizonWeights }: ForecastProblem,
  reading: Reading,
  rowCount: number,
): Pick<TrainingJob, 'batch' | 'fill'> {
  const usable = series.filter(({ values }) => values.length > 1);
  const items = itemsFor(config, usable).map((indices) => indices.map((index) => usable[index]));
  if (items.length === 0)
    throw invalidInput('data', 'fine-tuning needs a series with two values before its last horizon');
  const steps = Math.min(horizon, config.horizon);
  const longest = usable.reduce((most, { values }) => Math.max(most, values.length), 0);
  const tokens = tokenCount(config, Math.min(reading.context, longest), steps);
  const each = config.kind === 'chronos-2' ? rowsAnItem(schema) : 1;
  const rows = each * Math.max(1, Math.round(rowCount / each));
  const writer = new PatchWriter(config, steps, tokens);
  const positions = mapRecord(positionInputs(config, steps, tokens), ({ data }) => data);
  const labels = { shape: [rows, 1, steps] };
  const grouped = isGrouped(config, schema, reading);
  return {
    batch: { ...inputSpecs(config, { steps, grouped }, rows, tokens), target: labels, weight: labels },
    fill(batch, { random }) {
      for (const [name, data] of Object.entries(positions)) batch[name].set(data);
      batch.target.fill(0);
      batch.weight.fill(0);
      for (let first = 0; first < rows; first += each) {
        const { item, cut } = drawWindow(items, horizon, random);
        const group = rowsOf(item, schema, cut, steps);
        for (let i = 0, row = first; i < each; i++, row++) {
          const { past, future } = group.at(i) ?? EMPTY_ROW;
          const scaler = writer.write(batch, row, { past: lastValues(past, reading.context), future });
          if (grouped) batch.groups[row] = i >= group.length ? NO_GROUP : reading.crossLearning ? 0 : first;
          for (const [step, value] of item
            .at(i)
            ?.values.subarray(cut, cut + steps)
            .entries() ?? []) {
            if (Number.isNaN(value)) continue;
            batch.target[row * steps + step] = scaler.scale(value);
            batch.weight[row * steps + step] = horizonWeights?.[step] ?? 1;
          }
        }
      }
    },
  };
}

/** Twice the pinball loss in scaled units, which the models were pretrained on. */
export function quantileLoss({ levels }: ChronosConfig, quantiles: Tensor, { target, weight }: Tensors): Tensor {
  const errors = tf.sub(target, tf.slice(quantiles, [0, 0, 0], [-1, -1, target.shape[2] ?? -1]));
  const tilts = tf.reshape(tf.tensor1d(levels.map((level) => 2 * level - 1)), [-1, 1]);
  const losses = tf.mul(tf.add(tf.abs(errors), tf.mul(errors, tilts)), weight);
  return tf.div(tf.sum(losses), tf.mul(tf.maximum(tf.sum(weight), 1), levels.length));
}
