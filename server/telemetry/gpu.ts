import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Registry } from 'prom-client';
import { registerReadings } from './readings.js';

const MIB = 2 ** 20;
const FRESH_MS = 1000;
const TIMEOUT_MS = 3000;

const FIELDS = [
  {
    field: 'utilization.gpu',
    name: 'utilization_ratio',
    scale: 0.01,
    help: 'Share of the time that the GPU was busy.',
  },
  { field: 'memory.used', name: 'memory_used_bytes', scale: MIB, help: 'GPU memory in use, by any process.' },
  { field: 'memory.total', name: 'memory_total_bytes', scale: MIB, help: 'GPU memory installed.' },
];

/** A row for each card: its index, the fields, then its name, which may itself hold commas. */
async function queryCards(): Promise<string[][]> {
  const query = `--query-gpu=index,${FIELDS.map(({ field }) => field).join(',')},name`;
  const { stdout } = await promisify(execFile)('nvidia-smi', [query, '--format=csv,noheader,nounits'], {
    timeout: TIMEOUT_MS,
  });
  return stdout.split(/\r?\n/).flatMap((line) => (line ? [line.split(', ')] : []));
}

/** Reports each NVIDIA card's use and memory, on a machine that has `nvidia-smi`. */
export function registerGpuMetrics(registry: Registry): void {
  let cards: Promise<string[][]> = Promise.resolve([]);
  let freshUntil = 0;
  const read = (): Promise<string[][]> => {
    if (Date.now() < freshUntil) return cards;
    freshUntil = Date.now() + FRESH_MS;
    cards = queryCards().catch((error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOENT') freshUntil = Number.POSITIVE_INFINITY;
      return [];
    });
    return cards;
  };
  for (const [index, { name, scale, help }] of FIELDS.entries()) {
    registerReadings(registry, { name: `fitserve_gpu_${name}`, help, type: 'gauge' }, async () =>
      (await read()).flatMap(([gpu, ...values]) => {
        const value = Number.parseFloat(values[index]) * scale;
        return Number.isFinite(value) ? [[{ gpu, name: values.slice(FIELDS.length).join(', ') }, value] as const] : [];
      }),
    );
  }
}
