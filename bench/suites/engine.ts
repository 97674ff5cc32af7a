import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SINGLE_CPU } from '../../models/core/context.js';
import { localContext } from '../../models/core/local-context.js';
import {
  BATCH,
  exportNetwork,
  initialWeights,
  mapRecord,
  type NetworkFunction,
  namedLoss,
  openGraph,
  planNetwork,
  zerosOf,
} from '../../models/engine/index.js';
import { type Callback, trainNetwork } from '../../models/training/index.js';
import { median, secondsTaken } from '../support/statistics.js';
import { STEP_NETWORKS, stepJob } from '../support/step-networks.js';
import type { Bench, Suite } from '../support/suite.js';

const ROUNDS = 5;
const TRIALS = 30;
const EXPORT_ROWS = 3;

/** Steps in a round, and the least speed-up over PyTorch that is aimed at. */
const STEP_CASES: Record<string, { steps: number; atLeast?: number }> = {
  'feed-forward': { steps: 1024, atLeast: 1.3 },
  mlp: { steps: 64, atLeast: 1.3 },
  lenet: { steps: 64, atLeast: 1.2 },
  vgg: { steps: 4 },
  lstm: { steps: 32 },
  gru: { steps: 32 },
};

/** Times the whole loop, round by round. The first round warms up. */
async function timeSteps(name: string, steps: number): Promise<{ milliseconds: number; compileSeconds: number }> {
  const marks: number[] = [];
  const timer: Callback = { every: steps, afterSteps: () => void marks.push(performance.now()) };
  const job = stepJob(STEP_NETWORKS[name], steps * (ROUNDS + 1));
  const compileSeconds = await secondsTaken(() => trainNetwork({ ...job, budget: 1 }, localContext()));
  await trainNetwork({ ...job, callbacks: [timer] }, localContext());
  return { milliseconds: median(marks.slice(1).map((mark, i) => (mark - marks[i]) / steps)), compileSeconds };
}

async function trainingStep(bench: Bench): Promise<void> {
  const counts = Object.entries(STEP_CASES).map(([name, { steps }]) => `${name}=${steps}`);
  const peer = await bench.peer<Record<string, number>>('torch_step.py', [String(ROUNDS), ...counts]);
  for (const [name, { steps, atLeast }] of Object.entries(STEP_CASES)) {
    const { milliseconds, compileSeconds } = await timeSteps(name, steps);
    bench.figure(`${name}: ms a step`, milliseconds);
    bench.figure(`${name}: ms a step in PyTorch`, peer[name]);
    bench.figure(`${name}: times as fast as PyTorch`, peer[name] / milliseconds, { atLeast });
    bench.figure(`${name}: seconds to compile and take one step`, compileSeconds, name === 'lstm' ? { atMost: 1 } : {});
  }
}

/** What a fit costs before its first step, when an earlier one with other rates has run in the process. */
async function trialStart(bench: Bench): Promise<void> {
  const job = stepJob(STEP_NETWORKS.lenet, 1);
  const waits: number[] = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    const start = performance.now();
    const fill = (): void => void waits.push(performance.now() - start);
    const optimizer = { ...job.optimizer, learningRate: 1e-3 * (trial + 1) };
    await trainNetwork({ ...job, optimizer, fill }, localContext({ seed: trial }));
  }
  bench.figure('lenet: ms from the start of a trial to its first step', median(waits), { atMost: 20 });
}

/** Exports each network's loss with a free batch axis, for Python to check and run. */
async function onnxExport(bench: Bench): Promise<void> {
  const expected: number[] = [];
  const files: string[] = [];
  for (const name of ['mlp', 'lenet', 'vgg', 'lstm', 'gru']) {
    const { batch, loss } = STEP_NETWORKS[name];
    const network: NetworkFunction = (net, inputs) => namedLoss(loss(net, inputs));
    const inputs = mapRecord(batch, (spec) => ({ ...spec, shape: spec.shape.with(batch.y.shape.length - 1, BATCH) }));
    const model = exportNetwork(network, inputs, initialWeights(planNetwork(network, inputs), 0));
    const ones = mapRecord(inputs, (spec) =>
      zerosOf({ ...spec, shape: spec.shape.map((n) => (n < 0 ? EXPORT_ROWS : n)) }),
    );
    for (const { data } of Object.values(ones)) data.fill(1);
    const graph = await openGraph(model, SINGLE_CPU);
    expected.push((await graph.run(ones)).loss.data[0]);
    await graph.release();
    files.push(join(bench.scratch, `${name}.onnx`));
    await writeFile(files[files.length - 1], model);
  }
  const found = await bench.peer<number[]>('onnx_check.py', [String(EXPORT_ROWS), ...files]);
  const gaps = expected.map((loss, i) => Math.abs(loss - found[i]));
  bench.figure("largest difference from Python's onnxruntime", Math.max(...gaps), { atMost: 1e-5 });
}

export const suite: Suite = { 'training-step': trainingStep, 'trial-start': trialStart, 'onnx-export': onnxExport };
