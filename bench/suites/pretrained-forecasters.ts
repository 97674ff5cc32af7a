import '../../models/built-ins.js';
import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { openRepository } from '../../hub/repository.js';
import { type Runtime, SINGLE_CPU } from '../../models/core/context.js';
import { withPredictor } from '../../models/core/load.js';
import { localContext } from '../../models/core/local-context.js';
import type { Forecast, Predictor, SavedPredictor } from '../../models/core/predictor.js';
import type { ProblemSpec } from '../../models/core/problem.js';
import { findEstimator, findTask } from '../../models/core/registry.js';
import { tableOf } from '../../models/data/columns.js';
import type { Dataset } from '../../models/data/dataset.js';
import { columnFromValues } from '../../models/data/rows.js';
import { importModel } from '../../models/interop/import.js';
import { meanOf } from '../../models/math/moments.js';
import { fitEstimator } from '../../models/routines/fit.js';
import { Random } from '../../models/support/random.js';
import { m4, writeSet } from '../support/forecast-data.js';
import { fitserve } from '../support/process.js';
import { secondsTaken } from '../support/statistics.js';
import type { Bench, Suite } from '../support/suite.js';

type Values = (number | string | null)[];

/** As bench/peers/chronos_reference.py prints it. `quantiles` is [target][level][step]. */
interface Case {
  name: string;
  horizon: number;
  targets: Values[];
  known?: Record<string, Values>;
  past?: Record<string, Values>;
  quantiles: number[][][];
}

const PEER = 'chronos_reference.py';
const MODELS = ['chronos-2', 'chronos-bolt-small'];
/** Contexts, and how many series of each are timed. */
const LOADS = [
  [128, 512],
  [2_048, 48],
];
const TIMED_HORIZON = 24;
/** As many as PyTorch takes. */
const ALL_CORES: Runtime = { ...SINGLE_CPU, threads: availableParallelism() };

const estimatorOf = (model: string): string => model.replace('-small', '');

async function download(model: string): Promise<SavedPredictor> {
  const paths = ['config.json', 'model.safetensors'];
  const local = await (await openRepository(`hf://amazon/${model}`)).fetch(paths);
  return importModel({ paths, read: (path) => readFile(local.get(path) ?? path) }, SINGLE_CPU);
}

async function zeroShot(
  { model, backbone, quantise = false }: { model: string; backbone: SavedPredictor; quantise?: boolean },
  data: Dataset,
  spec: ProblemSpec,
): Promise<SavedPredictor> {
  const context = localContext({ pretrained: async () => backbone });
  const problem = await findTask('forecasting').prepare({ data }, spec, context);
  return fitEstimator(findEstimator('forecasting', estimatorOf(model)), problem, { quantise }, context);
}

/** A long table, whose last rows hold the future of the known covariates. */
function tableOfCase({ targets, known = {}, past = {}, horizon }: Case): { data: Dataset; spec: ProblemSpec } {
  const length = targets[0].length + (Object.keys(known).length > 0 ? horizon : 0);
  const named = Object.fromEntries(targets.map((values, i) => [`y${i}`, values]));
  const columns = Object.entries({ time: Array.from({ length }, (_, t) => t), ...named, ...known, ...past });
  const padded = (values: Values): Values => Array.from({ length }, (_, t) => values[t] ?? null);
  return {
    data: { kind: 'table', table: tableOf(columns.map(([name, values]) => columnFromValues(name, padded(values)))) },
    spec: { horizon, timeColumn: 'time', layout: 'long', targets: Object.keys(named), known: Object.keys(known) },
  };
}

/** In deviations of the series. The peer's quantiles are sorted and floored at zero first, as ours are. */
function largestGap({ quantiles }: Forecast, expected: number[][], history: Values): number {
  const values = Float64Array.from(history.filter((value) => typeof value === 'number'));
  const centre = meanOf(values);
  const deviation = Math.sqrt(meanOf(values.map((value) => (value - centre) ** 2)));
  const floor = values.every((value) => value >= 0) ? 0 : -Infinity;
  const gaps = expected[0].map((_, step) => {
    const sorted = expected.map((row) => Math.max(floor, row[step])).sort((a, b) => a - b);
    return Math.max(...sorted.map((value, level) => Math.abs(quantiles[level].values[step] - value)));
  });
  return Math.max(...gaps) / deviation;
}

function noise(context: number, count: number): Dataset {
  const random = new Random(0);
  const values = (): Float64Array => Float64Array.from({ length: context }, () => random.normal());
  return { kind: 'series', series: Array.from({ length: count }, (_, i) => ({ id: `${i}`, values: values() })) };
}

async function seriesASecond(predictor: Predictor, context: number, count: number): Promise<number> {
  await predictor.predict(noise(context, 1), {});
  const data = noise(context, count);
  return count / (await secondsTaken(() => predictor.predict(data, {})));
}

async function onM4Weekly(bench: Bench, quantise: boolean): Promise<{ score: number; megabytes: number }> {
  const { train, full, flags } = writeSet(m4(bench, 'Weekly'), bench.scratch);
  const folder = join(bench.scratch, 'data');
  const settings = ['--set', `quantise=${quantise}`, '--set', 'context_length=512'];
  await fitserve(folder, ['train', 'model', train, ...flags, '--model', 'chronos-2', ...settings]);
  const { stdout } = await fitserve(folder, ['evaluate', 'model', full, '--json']);
  const { peakMegabytes } = await fitserve(folder, ['predict', 'model', train]);
  return { score: JSON.parse(stdout).metrics.MASE, megabytes: peakMegabytes };
}

export const suite: Suite = {
  async agreement(bench) {
    for (const model of MODELS) {
      const backbone = await download(model);
      const peer = await bench.peer<{ levels: number[]; cases: Case[] }>(PEER, ['answers', `amazon/${model}`]);
      for (const given of peer.cases) {
        const { data, spec } = tableOfCase(given);
        const saved = await zeroShot({ model, backbone }, data, spec);
        const answer = await withPredictor(saved, ALL_CORES, (ours) => ours.predict(data, { quantiles: peer.levels }));
        if (answer.kind !== 'forecasts') throw new Error('not a forecast');
        const gaps = answer.forecasts.map((forecast, i) => largestGap(forecast, given.quantiles[i], given.targets[i]));
        bench.figure(`${model}, ${given.name}: largest gap in deviations`, Math.max(...gaps), { atMost: 1e-3 });
      }
    }
  },

  async speed(bench) {
    for (const model of MODELS) {
      const backbone = await download(model);
      for (const [context, count] of LOADS) {
        const peer = await bench.peer<number>(PEER, ['speed', `amazon/${model}`, `${context}`, `${count}`]);
        bench.figure(`${model} at ${context}, PyTorch: series a second`, peer);
        for (const quantise of [false, true]) {
          const saved = await zeroShot({ model, backbone, quantise }, noise(context, 1), { horizon: TIMED_HORIZON });
          const ours = await withPredictor(saved, ALL_CORES, (predictor) => seriesASecond(predictor, context, count));
          const label = `${model} at ${context}, ${quantise ? '8 bits' : 'float32'}`;
          bench.figure(`${label}: series a second`, ours);
          bench.figure(`${label}: times as fast`, ours / peer, { atLeast: quantise ? 1.5 : 1 });
        }
      }
    }
  },

  async 'eight-bits'(bench) {
    const [exact, rounded] = [await onM4Weekly(bench, false), await onM4Weekly(bench, true)];
    bench.figure('MASE in float32', exact.score);
    bench.figure('MASE in 8 bits, over that', rounded.score / exact.score, { atMost: 1.005 });
    bench.figure('megabytes to predict in float32', exact.megabytes, { atMost: 1_500 });
    bench.figure('megabytes to predict in 8 bits', rounded.megabytes, { atMost: 1_500 });
  },
};
