import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FitserveClient } from '../../clients/typescript/index.js';
import { m4 } from '../support/forecast-data.js';
import { PACKAGE_ROOT, run, treeMegabytes } from '../support/process.js';
import { callOnce, type Load, type Rpc, reportLoad, streamLoad, unaryLoad } from '../support/serving/load.js';
import { NETWORKS, reluNetwork } from '../support/serving/networks.js';
import { inferRpc, inferredNumbers, oneRow, predictRpc } from '../support/serving/requests.js';
import { fitserveLaunch, HEALTH_CHECK, type Launch, withServer } from '../support/serving/servers.js';
import type { Bench, Suite } from '../support/suite.js';

const SECONDS = Number(process.env.FITSERVE_BENCH_SECONDS ?? 3);
const SMALL_WIDTH = NETWORKS.small[0];
/** Swaps go round these. Each one loads a version anew, and unloads the one before. */
const VERSIONS = 3;
const CALLS_A_SWAP = 200;

function writeNetworks({ scratch }: Bench, names: (keyof typeof NETWORKS)[]): { folder: string; files: string[] } {
  const folder = join(scratch, 'models');
  mkdirSync(folder);
  const files = names.map((name) => join(folder, `${name}.onnx`));
  for (const [index, name] of names.entries()) writeFileSync(files[index], reluNetwork(NETWORKS[name]));
  return { folder, files };
}

async function peerLaunch(bench: Bench, peer: string, files: string[]): Promise<Launch> {
  const python = bench.python(peer);
  const { stdout } = await run(python, ['-c', "import sysconfig; print(sysconfig.get_config_var('LIBDIR'))"]);
  return {
    command: (port) => [python, join(PACKAGE_ROOT, 'bench/peers', `serve_${peer}.py`), String(port), ...files],
    probe: inferRpc('large', NETWORKS.large[0]),
    env: { LD_LIBRARY_PATH: stdout.trim(), PYTRITON_HOME: bench.scratch },
    pinned: true,
    cwd: bench.scratch,
  };
}

async function comparePeers(bench: Bench): Promise<void> {
  const { folder, files } = writeNetworks(bench, ['small', 'large']);
  const contenders: [string, Launch, string[]][] = [
    ['fitserve', fitserveLaunch(bench.scratch, ['--models', folder], true), ['']],
    ['MLServer', await peerLaunch(bench, 'mlserver', files), ['', '-batched']],
    ['Triton', await peerLaunch(bench, 'triton', files), ['']],
  ];
  // Lets a just-in-time compiler, which shares the one core, finish its work.
  const warmUp = { inFlight: 64, seconds: 4, warmUpSeconds: 1, pinned: true };
  const best = new Map<string, Load>();
  const answers = new Map<string, Float64Array>();
  for (const [server, launch, variants] of contenders) {
    await withServer(launch, async ({ address }) => {
      await unaryLoad(address, inferRpc('small', SMALL_WIDTH), { ...warmUp, scratch: bench.scratch });
      for (const [network, [width]] of Object.entries(NETWORKS)) {
        const answer = inferredNumbers(await callOnce(address, inferRpc(network, width)));
        const first = answers.get(network) ?? answer;
        if (first.some((value, i) => !(Math.abs(value - answer[i]) < 1e-4))) throw new Error(`${server} disagrees`);
        answers.set(network, first);
        for (const inFlight of [64, 1]) {
          const plan = {
            inFlight,
            seconds: SECONDS,
            warmUpSeconds: inFlight > 1 ? 1 : 0.5,
            pinned: true,
            scratch: bench.scratch,
          };
          const loads: Load[] = [];
          for (const variant of variants)
            loads.push(await unaryLoad(address, inferRpc(network + variant, width), plan));
          const name = `${server}, ${network}, ${inFlight} in flight`;
          const [fastest] = loads.sort((a, b) => b.perSecond - a.perSecond);
          best.set(name, fastest);
          reportLoad(bench, name, fastest);
        }
      }
    });
  }
  const targets: [string, string, number?][] = [
    ['Triton', 'small, 64', 3],
    ['MLServer', 'small, 64', 6],
    ['Triton', 'small, 1'],
    ['MLServer', 'small, 1', 1.5],
    ['Triton', 'large, 64', 2],
    ['MLServer', 'large, 64'],
    ['Triton', 'large, 1'],
    ['MLServer', 'large, 1'],
  ];
  for (const [peer, test, atLeast] of targets) {
    const [ours, theirs] = ['fitserve', peer].map((server) => best.get(`${server}, ${test} in flight`)?.perSecond ?? 0);
    bench.figure(`${test} in flight: times ${peer}`, ours / theirs, { atLeast });
  }
}

async function streamPlan(address: string): Promise<[Rpc, { inFlight: number; replyBytes: number }]> {
  const request = oneRow('small', SMALL_WIDTH);
  const replyBytes = (await callOnce(address, predictRpc(request))).length;
  return [predictRpc(request, 'PredictStream'), { inFlight: 64, replyBytes }];
}

/** Garbage makes memory rise and fall. A leak would raise the floor that it falls back to. */
function reportMemory(bench: Bench, megabytes: number[]): void {
  const third = Math.floor(megabytes.length / 3);
  const [early, late] = [megabytes.slice(0, third), megabytes.slice(-third)].map((part) => Math.min(...part));
  bench.figure('least MB in the first third', early);
  bench.figure('least MB in the last third', late);
  bench.figure('most MB', Math.max(...megabytes));
  bench.figure('last third over first', late / early, { atMost: 1.1 });
}

/** Trains `residual-mlp` on M4 Hourly, and gives the requests for one series and for that training. */
async function trainHourly(bench: Bench, client: FitserveClient): Promise<{ rpc: Rpc; training: object }> {
  const series = m4(bench, 'Hourly').train.series.map(({ id, values }) => ({ id, values: Array.from(values) }));
  const dataset = await client.uploadDataset({ series });
  const training = {
    data: { dataset: dataset.id },
    problem: { horizon: 48, frequency: 'h' },
    estimator: 'residual-mlp',
  };
  await client.train({ ...training, name: 'hourly', hyperparameters: { steps: 50 } }).result();
  return { rpc: predictRpc({ model: 'hourly', series: [{ ...series[0], start: '2015-01-07T12:00' }] }), training };
}

export const suite: Suite = {
  peers: comparePeers,

  async ready(bench) {
    const seconds: number[] = [];
    for (let start = 0; start < 5; start++) {
      seconds.push(await withServer(fitserveLaunch(bench.scratch), async ({ startSeconds }) => startSeconds));
    }
    bench.figure('seconds to ready, new data folder', seconds[0], { atMost: 1.5 });
    bench.figure('seconds to ready, slowest of four restarts', Math.max(...seconds.slice(1)), { atMost: 1.5 });
  },

  async stream(bench) {
    const { folder } = writeNetworks(bench, ['small']);
    await withServer(fitserveLaunch(bench.scratch, ['--models', folder], true), async ({ address }) => {
      const plan = { inFlight: 64, seconds: SECONDS, warmUpSeconds: 5, pinned: true, scratch: bench.scratch };
      const unary = await unaryLoad(address, predictRpc(oneRow('small', SMALL_WIDTH)), plan);
      const [rpc, sizes] = await streamPlan(address);
      await streamLoad(address, rpc, { ...sizes, keepGoing: (_, seconds) => seconds < 1 });
      const streamed = await streamLoad(address, rpc, { ...sizes, keepGoing: (_, seconds) => seconds < SECONDS });
      reportLoad(bench, 'Predict, 64 in flight', unary);
      reportLoad(bench, 'PredictStream, 64 in flight', streamed);
      bench.figure('stream over unary', streamed.perSecond / unary.perSecond, { atLeast: 2 });
    });
  },

  async 'while-training'(bench) {
    const { folder } = writeNetworks(bench, ['small']);
    await withServer(fitserveLaunch(bench.scratch, ['--models', folder]), async ({ address }) => {
      const client = new FitserveClient(address);
      const { rpc, training } = await trainHourly(bench, client);
      const calls = { forecast: rpc, 'small network': inferRpc('small', SMALL_WIDTH), health: HEALTH_CHECK };
      const measure = async (state: string, warmUpSeconds: number): Promise<Record<string, Load>> => {
        const loads: Record<string, Load> = {};
        for (const [name, call] of Object.entries(calls)) {
          loads[name] = await unaryLoad(address, call, {
            inFlight: 1,
            seconds: SECONDS,
            warmUpSeconds,
            scratch: bench.scratch,
          });
          reportLoad(bench, `${name}, ${state}`, loads[name]);
        }
        return loads;
      };
      await unaryLoad(address, rpc, { inFlight: 4, seconds: 3, warmUpSeconds: 1, scratch: bench.scratch });
      const idle = await measure('idle', 2);
      const job = client.train({ ...training, name: 'busy', timeLimitSeconds: 600 })[Symbol.asyncIterator]();
      let event = await job.next();
      while (!event.value.step) event = await job.next();
      const busy = await measure('training', 0.2);
      const { state } = await client.getJob(event.value.jobId);
      await client.cancelJob(event.value.jobId);
      await job.return?.(undefined);
      client.close();
      if (!/RUNNING/i.test(state)) throw new Error(`the job ended before the measurement did: ${state}`);
      bench.figure('one M4 Hourly series: p50 ms', idle.forecast.p50Ms, { atMost: 2 });
      for (const name of ['forecast', 'small network']) {
        bench.figure(`${name}: p99 while training over idle`, busy[name].p99Ms / idle[name].p99Ms, { atMost: 3 });
      }
      bench.figure('health p99 ms while training', busy.health.p99Ms, { atMost: 50 });
    });
  },

  async swaps(bench) {
    const file = join(bench.scratch, 'next.onnx');
    await withServer(fitserveLaunch(bench.scratch), async ({ address, pid }) => {
      const client = new FitserveClient(address, { retrySeconds: 0 });
      for (let version = 1; version <= VERSIONS; version++) {
        writeFileSync(file, reluNetwork(NETWORKS.small, version));
        await client.importModel('small', file);
      }
      await client.setAlias({ name: 'small', alias: 'prod', version: 1 });
      // The heap first grows to the size that steady traffic gives it, which has nothing to do with swaps.
      const warmUp = { inFlight: 8, seconds: 4, warmUpSeconds: 1, scratch: bench.scratch };
      await unaryLoad(address, predictRpc(oneRow('small@prod', SMALL_WIDTH)), warmUp);
      const tally = { calls: 0, failed: 0, swapsSeen: 0, version: 1 };
      let swapping = true;
      const callers = Array.from({ length: 8 }, async () => {
        for (const request = oneRow('small@prod', SMALL_WIDTH); swapping; tally.calls++) {
          await client.predict(request).then(
            ({ version }) => (tally.version = version),
            () => tally.failed++,
          );
        }
      });
      const megabytes: number[] = [];
      for (let count = 1; count <= 100; count++) {
        const version = 1 + (count % VERSIONS);
        await client.setAlias({ name: 'small', alias: 'prod', version });
        for (const until = tally.calls + CALLS_A_SWAP; tally.calls < until; ) await sleep(5);
        if (tally.version === version) tally.swapsSeen++;
        if (count > 10) megabytes.push(treeMegabytes(pid));
      }
      swapping = false;
      await Promise.all(callers);
      client.close();
      bench.figure('calls', tally.calls);
      bench.figure('swaps that callers saw', tally.swapsSeen, { atLeast: 100 });
      bench.figure('failed calls', tally.failed, { atMost: 0 });
      reportMemory(bench, megabytes);
    });
  },

  async million(bench) {
    const { folder } = writeNetworks(bench, ['small']);
    await withServer(fitserveLaunch(bench.scratch, ['--models', folder]), async ({ address, pid }) => {
      const [rpc, sizes] = await streamPlan(address);
      const megabytes: number[] = [];
      const keepGoing = (answered: number): boolean => {
        if (answered >= 100_000 + 10_000 * megabytes.length) megabytes.push(treeMegabytes(pid));
        return answered < 1_000_000;
      };
      await streamLoad(address, rpc, { ...sizes, inFlight: 256, keepGoing });
      reportMemory(bench, megabytes);
    });
  },
};
