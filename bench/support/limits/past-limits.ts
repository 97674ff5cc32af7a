// For each limit on what one request may hold, a small request that goes past it.
import { gzipSync } from 'node:zlib';
import sharp from 'sharp';
import type { FitserveClient, TrainRequest } from '../../../clients/typescript/index.js';
import type { LimitName } from '../../../models/support/limits.js';

const GZIP_MEMBER_BYTES = 2 ** 24;
const LARGEST_INT = 2 ** 31 - 1;

export const count = <Item>(length: number, item: (index: number) => Item): Item[] =>
  Array.from({ length }, (_, index) => item(index));

const SERIES = [{ values: count(20, (t) => t % 7) }];
const rowsOf = (length: number, classes: number): TrainRequest['data'] => ({
  table: {
    columns: [
      { name: 'x', numbers: count(length, Math.sin) },
      { name: 'label', strings: count(length, (row) => `class ${row % classes}`) },
    ],
  },
});

/** Train these two before any request is made. */
export const FORECASTER = { name: 'forecaster', estimator: 'naive', data: { series: SERIES }, problem: { horizon: 2 } };
export const CLASSIFIER = {
  name: 'classifier',
  estimator: 'linear',
  data: rowsOf(40, 2),
  problem: { targets: ['label'] },
};

/** A gzip file that unpacks to at least `bytes` of rows. */
export function gzippedRows(bytes: number): Buffer {
  const member = gzipSync(Buffer.alloc(Math.min(bytes, GZIP_MEMBER_BYTES), '1\n'));
  return Buffer.concat(count(Math.ceil(bytes / GZIP_MEMBER_BYTES), () => member));
}

/** A tiny JPEG whose header says that it is `side` pixels square. */
async function imageClaiming(side: number): Promise<Buffer> {
  const file = await sharp({ create: { width: 8, height: 8, channels: 3, background: 'grey' } })
    .jpeg()
    .toBuffer();
  const frame = file.indexOf('ffc0', 0, 'hex');
  for (const offset of [5, 7]) file.writeUInt16BE(side, frame + offset);
  return file;
}

const nested = (depth: number): object[] => (depth === 0 ? [] : [{ type: 'sample', children: nested(depth - 1) }]);

export function requestsPastLimits(
  client: FitserveClient,
): Partial<Record<LimitName, (limit: number) => Promise<unknown>>> {
  const train = (base: TrainRequest, change: TrainRequest): Promise<unknown> =>
    client.train({ ...base, name: 'refused', ...change }).result();
  const forecast = (change: object): Promise<unknown> =>
    client.predict({ model: FORECASTER.name, series: SERIES, ...change });
  return {
    'max-message-bytes': (limit) => client.getModel('x'.repeat(limit)),
    'max-message-parts': (limit) => forecast({ series: new Array(limit + 1).fill({}) }),
    'max-upload-bytes': (limit) => client.uploadDataset({ bytes: Buffer.alloc(limit + 1, '1\n') }),
    'max-decompressed-bytes': (limit) => client.uploadDataset({ bytes: gzippedRows(2 * limit) }),
    'max-rows': (limit) => {
      const times = { name: 'time', times: [0, 1000, 2000, 1000 * limit] };
      const table = { columns: [times, { name: 'y', numbers: [1, 2, 3, 4] }] };
      return train(FORECASTER, { data: { table }, problem: { horizon: 1, frequency: 's' } });
    },
    'max-columns': (limit) =>
      forecast({ series: [], table: { columns: count(limit + 1, (i) => ({ name: `c${i}` })) } }),
    'max-horizon': () => train(FORECASTER, { problem: { horizon: LARGEST_INT } }),
    'max-samples': () => forecast({ samples: LARGEST_INT }),
    'max-quantiles': (limit) => forecast({ quantiles: count(limit + 1, (i) => (i + 1) / (limit + 2)) }),
    'max-output-values': () => forecast({ series: count(2000, () => ({ values: [1] })), samples: 10_000 }),
    'max-windows': () =>
      client.evaluate({ models: [FORECASTER.name], data: FORECASTER.data, options: { windows: LARGEST_INT } }).result(),
    'max-classes': (limit) => train(CLASSIFIER, { data: rowsOf(2 * limit + 2, limit + 1) }),
    'max-pixels': async () => {
      const image = await imageClaiming(60_000);
      const pictures = { name: 'picture', files: count(40, () => image) };
      const table = { columns: [pictures, { name: 'label', strings: count(40, (row) => 'ab'[row % 2]) }] };
      return train(CLASSIFIER, { estimator: 'cnn', data: { table } });
    },
    'max-nesting': (limit) => client.analyze({ data: CLASSIFIER.data, analyses: nested(limit + 1) }).result(),
    'max-network-weights': () => {
      const layers = count(2, () => ({ type: 'dense', units: 16_384 }));
      return train(CLASSIFIER, { estimator: 'network', hyperparameters: { layers } });
    },
    'max-trials': () => {
      const search = { space: { x: { type: 'float', low: 0, high: 1 } }, trials: LARGEST_INT };
      return client.studies.create({ name: 'refused', search });
    },
    'max-job-seconds': (limit) => train(CLASSIFIER, { timeLimitSeconds: limit + 1 }),
  };
}
