import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Client, credentials } from '@grpc/grpc-js';
import type { FitserveClient, JobEvent, PredictResponse } from '../../clients/typescript/index.js';
import { serviceDefinition } from '../../proto/contract.js';
import { CHAOS_TRIALS, completedTrials, runChaos } from '../support/chaos.js';
import { withCluster } from '../support/cluster.js';
import { measureCosts, runStudy } from '../support/job-costs.js';
import { counting, freePort, keepPredicting, predictedSteps, TABLE, until } from '../support/replica.js';
import { median, secondsTaken } from '../support/statistics.js';
import type { Bounds, Suite } from '../support/suite.js';

const SLEEPING_SLOTS = 32;
const RESTARTS = 4;
const CALLERS = 4;
/** A gRPC client backs off for up to about as long as a replica has been away, and this much more. */
const RECONNECT_SECONDS = 1.5;

const exactly = (value: number): Bounds => ({ atLeast: value, atMost: value });

async function aliasDelaySeconds(writer: FitserveClient, reader: FitserveClient, version: number): Promise<number> {
  await writer.setAlias({ name: 'm', alias: 'prod', version });
  const moved = async (): Promise<boolean> => (await predictedSteps(reader, 'm@prod').catch(() => 0)) === version;
  return secondsTaken(() => until('the alias has moved', moved));
}

/** grpc-js with its defaults, and round robin. */
function stockClient(addresses: string[]): { predict(model: string): Promise<unknown>; close(): void } {
  const options = { 'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }) };
  const client = new Client(`ipv4:${addresses.join(',')}`, credentials.createInsecure(), options);
  const { path, requestSerialize, responseDeserialize } = serviceDefinition('PredictionService').Predict;
  const predict = (model: string): Promise<unknown> =>
    new Promise((resolve, reject) => {
      client.makeUnaryRequest(path, requestSerialize, responseDeserialize, { model, table: TABLE }, (error, reply) =>
        error ? reject(error) : resolve((reply as PredictResponse).table?.columns[0].numbers[0]),
      );
    });
  return { predict, close: () => client.close() };
}

export const suite: Suite = {
  async chaos(bench) {
    const { seen, stored, completedAtFault, predictions } = await runChaos();
    const completed = completedTrials(seen);
    bench.figure(
      'faults while the study ran',
      completedAtFault.filter((count) => count < CHAOS_TRIALS).length,
      exactly(4),
    );
    bench.figure('trials completed', completed.length, exactly(CHAOS_TRIALS));
    bench.figure('distinct trials completed', new Set(completed).size, exactly(CHAOS_TRIALS));
    bench.figure('events seen', seen.length, exactly(stored.length));
    const differs = (event: JobEvent, index: number): boolean => !isDeepStrictEqual(event, seen[index]);
    bench.figure('events missed or repeated', stored.filter(differs).length, { atMost: 0 });
    bench.figure('predictions', predictions.calls);
    bench.figure('predictions failed', predictions.failures.length, { atMost: 0 });
  },

  scaling: (bench) =>
    withCluster(['postgres', 'redis'], async (cluster) => {
      const client = cluster.connect([(await cluster.add('api')).address]);
      const seconds: number[] = [];
      for (const core of [0, 1]) {
        await cluster.add('worker', ['--job-slots', '1'], { core });
        await runStudy(client, 6, { steps: 1, sleep_ms: 400 });
        seconds.push((await runStudy(client, 40, { steps: 2, spin_ms: 250 })).seconds);
        bench.figure(`seconds with ${core + 1} one-core workers`, seconds[core]);
      }
      bench.figure('speed-up', seconds[0] / seconds[1], { atLeast: 1.8 });
    }),

  slots: (bench) =>
    withCluster(['postgres', 'redis'], async (cluster) => {
      const flags = ['--job-slots', String(SLEEPING_SLOTS / 2)];
      const [api] = await Promise.all([cluster.add('api'), cluster.add('worker', flags), cluster.add('worker', flags)]);
      const client = cluster.connect([api.address]);
      await runStudy(client, 2 * SLEEPING_SLOTS, { steps: 1, sleep_ms: 1500 });
      for (const [trialSeconds, rounds] of [
        [2, 5],
        [0.5, 8],
      ]) {
        const { trialPhaseSeconds } = await runStudy(client, rounds * SLEEPING_SLOTS, {
          steps: 2,
          sleep_ms: trialSeconds * 500,
        });
        const busy = (rounds * trialSeconds) / trialPhaseSeconds;
        bench.figure(
          `share of slots busy, ${trialSeconds} s trials`,
          busy,
          trialSeconds === 2 ? { atLeast: 0.9 } : undefined,
        );
      }
    }),

  costs: (bench) =>
    withCluster(['postgres', 'redis'], async (cluster) => {
      const [api] = await Promise.all([cluster.add('api'), cluster.add('worker', ['--job-slots', '8'])]);
      await measureCosts(bench, cluster.connect([api.address]));
    }),

  aliases: (bench) =>
    withCluster(['postgres'], async (cluster) => {
      const replicas = await Promise.all([cluster.add('api'), cluster.add('api'), cluster.add('worker')]);
      const [writer, reader] = replicas.slice(0, 2).map(({ address }) => cluster.connect([address]));
      for (const steps of [1, 2]) await writer.train(counting('m', { steps })).result();
      await predictedSteps(reader, 'm');
      const delays: number[] = [];
      for (let change = 0; change < 10; change++)
        delays.push(await aliasDelaySeconds(writer, reader, 1 + (change % 2)));
      bench.figure('seconds until the other replica answers by a new alias, slowest', Math.max(...delays), {
        atMost: 2,
      });
      bench.figure('the same, median', median(delays));
    }),

  'rolling-restart': (bench) =>
    withCluster(['postgres', 'redis'], async (cluster) => {
      const flags = [await freePort(), await freePort()].map((port) => ['--port', String(port)]);
      const [replicas] = await Promise.all([
        Promise.all(flags.map((own) => cluster.add('api', own))),
        cluster.add('worker'),
      ]);
      const addresses = replicas.map(({ address }) => address);
      const first = cluster.connect(addresses);
      for (const steps of [1, 2]) await first.train(counting('m', { steps })).result();
      await first.setAlias({ name: 'm', alias: 'prod', version: 2 });

      const own = cluster.connect(addresses);
      const bare = cluster.connect(addresses, { retrySeconds: 0 });
      const stock = stockClient(addresses);
      const loads = [
        { name: "fitserve's client", predict: () => predictedSteps(own, 'm@prod'), target: { atMost: 0 } },
        { name: 'a stock gRPC client', predict: () => stock.predict('m@prod'), target: { atMost: 0 } },
        // gRPC itself sends again a call that crossed the server's goodbye. This one has even that switched off.
        { name: 'a client with no retry of any kind', predict: () => predictedSteps(bare, 'm@prod') },
      ].map((load) => ({ ...load, stops: Array.from({ length: CALLERS }, () => keepPredicting(load.predict, 2, 2)) }));
      for (let restart = 0; restart < RESTARTS; restart++) {
        const index = restart % 2;
        const secondsAway = await secondsTaken(async () => {
          await replicas[index].stop('SIGTERM');
          replicas[index] = await cluster.add('api', flags[index]);
        });
        // As a Deployment's minReadySeconds: clients have reconnected before the next replica goes.
        await sleep((secondsAway + RECONNECT_SECONDS) * 1000);
      }
      for (const { name, stops, target } of loads) {
        const results = await Promise.all(stops.map((stop) => stop()));
        const failures = results.flatMap((load) => load.failures);
        if (failures.length > 0) console.error(new Set(failures));
        bench.figure(
          `calls by ${name}`,
          results.reduce((sum, { calls }) => sum + calls, 0),
        );
        bench.figure(`failed calls by ${name}`, failures.length, target);
      }
      stock.close();
    }),
};
