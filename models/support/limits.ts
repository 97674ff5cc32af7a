import { FitserveError } from './errors.js';

const MIB = 2 ** 20;
const GIB = 2 ** 30;

/** Every stated limit. Each key is also a `serve` flag. */
export const LIMITS = {
  'max-message-bytes': { default: 64 * MIB, description: 'size of one gRPC message or HTTP body' },
  'max-message-parts': {
    default: 1_000_000,
    description: 'series, columns, files, JSON values and strings in one message',
  },
  'max-upload-bytes': { default: 4 * GIB, description: 'size of one uploaded data set or model' },
  'max-decompressed-bytes': { default: 8 * GIB, description: 'size of a file after decompression' },
  'max-rows': { default: 100_000_000, description: 'rows of a table, or points of all series with gaps filled' },
  'max-columns': { default: 20_000, description: 'columns of a table' },
  'max-horizon': { default: 10_000, description: 'forecast steps' },
  'max-samples': { default: 10_000, description: 'sample paths for one series' },
  'max-quantiles': { default: 999, description: 'quantile levels in one request' },
  'max-output-values': { default: 50_000_000, description: 'numbers that one prediction computes' },
  'max-windows': { default: 1_000, description: 'evaluation windows' },
  'max-classes': { default: 1_000, description: 'classes of a classifier' },
  'max-pixels': { default: 50_000_000, description: 'pixels of one image' },
  'max-nesting': { default: 16, description: 'depth of a search space, a layer list or an analysis' },
  'max-network-weights': { default: 200_000_000, description: 'weights of one network' },
  'max-trials': { default: 100_000, description: 'trials of one study' },
  'max-queued-jobs': { default: 1_000, description: 'jobs waiting to run' },
  'max-open-streams': { default: 10_000, description: 'streaming calls open at once' },
  'max-job-seconds': { default: 7 * 86_400, description: 'run time of one job' },
  'max-job-memory-bytes': { default: 16 * GIB, description: "resident memory of one of a job's processes" },
  'max-inference-memory-bytes': { default: 16 * GIB, description: 'resident memory of one inference worker, on Linux' },
} as const;

export type LimitName = keyof typeof LIMITS;
export type LimitOverrides = Partial<Record<LimitName, number>>;

let overrides: LimitOverrides = {};

/** Sets this process's limits. The server hands the same values to its workers. */
export function configureLimits(values: LimitOverrides): void {
  overrides = { ...values };
}

export function limitOf(name: LimitName): number {
  return overrides[name] ?? LIMITS[name].default;
}

/** Call before allocating or computing in proportion to `value`. */
export function checkLimit(name: LimitName, value: number, what: string): void {
  const limit = limitOf(name);
  if (value > limit) {
    throw new FitserveError('limit-exceeded', `${what}: ${value} is over the limit of ${limit} (set by --${name})`);
  }
}
