import { localContext } from '../../../../../models/core/local-context.js';
import { listColumn, numberColumn, tableOf, textColumn } from '../../../../../models/data/columns.js';
import { trainRoutine } from '../../../../../models/routines/train.js';
import { Random } from '../../../../../models/support/random.js';

export const SIDE = 8;

/** Noisy images with a bar in any place, which lies or stands. */
export function bars(count, seed) {
  const random = new Random(seed);
  const labels = Array.from({ length: count }, () => random.pick(['lying', 'standing']));
  const images = labels.map((label) => {
    const place = random.int(SIDE);
    const onBar = (i) => (label === 'lying' ? Math.floor(i / SIDE) : i % SIDE) === place;
    return new Uint8Array(SIDE ** 2).map((_, i) => random.int(60) + (onBar(i) ? 180 : 0));
  });
  return { images, label: textColumn('label', labels) };
}

export function tensorColumn(images, shape = [SIDE, SIDE], name = 'image') {
  const items = numberColumn(
    name,
    images.flatMap((image) => [...image]),
  );
  return listColumn(
    name,
    items,
    images.map((image) => image.length),
    shape,
  );
}

export const dataOf = (...columns) => ({ kind: 'table', table: tableOf(columns) });

export function barTable(count, seed) {
  const { images, label } = bars(count, seed);
  return dataOf(tensorColumn(images), label);
}

export const barSignal = () => ({
  problem: { targets: ['label'] },
  train: barTable(200, 1),
  test: barTable(100, 2),
  inputs: barTable(4, 3),
  learned: { metric: 'roc_auc', atLeast: 0.95 },
});

export async function train(data, estimator, hyperparameters, { problem = {}, ...overrides } = {}) {
  const context = localContext(overrides);
  const shared = await context.subtasks.share(data);
  return trainRoutine.run(
    { data: shared, problem: { targets: ['label'], ...problem }, estimator, hyperparameters },
    context,
  );
}
