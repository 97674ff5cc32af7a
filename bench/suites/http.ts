import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../models/support/random.js';
import { PACKAGE_ROOT } from '../support/process.js';
import { httpLoad, type Load, type Post, postOnce, reportLoad } from '../support/serving/load.js';
import { NETWORKS, reluNetwork } from '../support/serving/networks.js';
import { inferRpc } from '../support/serving/requests.js';
import { fitserveLaunch, freePort, withServer } from '../support/serving/servers.js';
import type { Bench, Suite } from '../support/suite.js';

const SECONDS = Number(process.env.FITSERVE_BENCH_SECONDS ?? 3);
const [WIDTH] = NETWORKS.small;
/** Lets a just-in-time compiler, which shares the one core, finish its work. */
const WARM_UP_SECONDS = 4;
const JSON_TYPE = { 'content-type': 'application/json' };

const random = new Random(1);
const ROW = Float32Array.from({ length: WIDTH }, () => random.normal());
const TENSOR = { name: 'x', datatype: 'FP32', shape: [1, WIDTH] };

function jsonPost(path: string, body: unknown): Post {
  return { path, headers: JSON_TYPE, body: Buffer.from(JSON.stringify(body)) };
}

const restPost = (model: string): Post =>
  jsonPost(`/v2/models/${model}/infer`, { inputs: [{ ...TENSOR, data: [...ROW] }] });

function binaryPost(): Post {
  const inputs = [{ ...TENSOR, parameters: { binary_data_size: ROW.byteLength } }];
  const { path, body } = jsonPost('/v2/models/small/infer', { inputs, parameters: { binary_data_output: true } });
  const headers = { 'inference-header-content-length': String(body.length) };
  return { path, headers, body: Buffer.concat([body, Buffer.from(ROW.buffer)]) };
}

function writeNetwork({ scratch }: Bench): string {
  const folder = join(scratch, 'models');
  mkdirSync(folder);
  writeFileSync(join(folder, 'small.onnx'), reluNetwork(NETWORKS.small));
  return folder;
}

function measure({ scratch }: Bench, address: string, post: Post, inFlight = 64): Promise<Load> {
  const warmUpSeconds = inFlight > 1 ? WARM_UP_SECONDS : 1;
  return httpLoad(address, post, { inFlight, seconds: SECONDS, warmUpSeconds, pinned: true, scratch });
}

async function withFitserve<Result>(
  bench: Bench,
  folder: string,
  use: (address: string) => Promise<Result>,
): Promise<Result> {
  const port = await freePort();
  const launch = fitserveLaunch(bench.scratch, ['--models', folder, '--http-port', String(port)], true);
  return withServer(launch, () => use(`127.0.0.1:${port}`));
}

async function outputOf(address: string): Promise<number[]> {
  return JSON.parse(String(await postOnce(address, restPost('small')))).outputs[0].data;
}

export const suite: Suite = {
  async peers(bench) {
    const folder = writeNetwork(bench);
    const ours = await withFitserve(bench, folder, async (address) => ({
      output: await outputOf(address),
      many: await measure(bench, address, restPost('small')),
      one: await measure(bench, address, restPost('small'), 1),
    }));
    const httpPort = await freePort();
    const script = join(PACKAGE_ROOT, 'bench/peers/serve_mlserver.py');
    const launch = {
      command: (port: number): string[] => [bench.python('mlserver'), script, String(port), join(folder, 'small.onnx')],
      probe: inferRpc('small', WIDTH),
      env: { HTTP_PORT: String(httpPort) },
      pinned: true,
      cwd: bench.scratch,
    };
    const theirs = await withServer(launch, async () => {
      const address = `127.0.0.1:${httpPort}`;
      // Its two ports open side by side.
      await sleep(1000);
      const output = await outputOf(address);
      if (output.some((value, i) => !(Math.abs(value - ours.output[i]) < 1e-4))) throw new Error('MLServer disagrees');
      const loads = [
        await measure(bench, address, restPost('small')),
        await measure(bench, address, restPost('small-batched')),
      ];
      const [many] = loads.sort((a, b) => b.perSecond - a.perSecond);
      return { many, one: await measure(bench, address, restPost('small'), 1) };
    });
    for (const [server, { many, one }] of Object.entries({ fitserve: ours, MLServer: theirs })) {
      reportLoad(bench, `${server}, REST, 64 in flight`, many);
      reportLoad(bench, `${server}, REST, 1 in flight`, one);
    }
    bench.figure('REST, 64 in flight: times MLServer', ours.many.perSecond / theirs.many.perSecond, { atLeast: 5 });
    bench.figure('REST, 1 in flight: times MLServer', ours.one.perSecond / theirs.one.perSecond);
  },

  async forms(bench) {
    const posts = {
      'REST, JSON tensors': restPost('small'),
      'REST, binary tensors': binaryPost(),
      'Connect, JSON': jsonPost('/fitserve.v1.PredictionService/Predict', {
        model: 'small',
        tensors: [{ numbers: [...ROW] }],
      }),
      'JSON records': jsonPost('/v1/models/small/predict', [{ x: [...ROW] }]),
    };
    await withFitserve(bench, writeNetwork(bench), async (address) => {
      for (const [name, post] of Object.entries(posts)) reportLoad(bench, name, await measure(bench, address, post));
    });
  },
};
