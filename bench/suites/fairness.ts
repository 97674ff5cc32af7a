import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FitserveClient } from '../../clients/typescript/index.js';
import { callOnce, reportLoad, unaryLoad, unreadStream } from '../support/serving/load.js';
import { NETWORKS, reluNetwork } from '../support/serving/networks.js';
import { oneRow, predictRpc } from '../support/serving/requests.js';
import { fitserveLaunch, withServer } from '../support/serving/servers.js';
import type { Suite } from '../support/suite.js';

const STREAMS = 10;
const REQUESTS_A_STREAM = 300;
const SECONDS = 10;

function peakMegabytes(pid: number): number {
  return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1]) / 1024;
}

export const suite: Suite = {
  /** Small requests for replies of 8 MB each, from clients that never read them. */
  async 'unread-streams'(bench) {
    const { scratch } = bench;
    const file = join(scratch, 'small.onnx');
    writeFileSync(file, reluNetwork(NETWORKS.small));
    await withServer(fitserveLaunch(scratch), async ({ address, pid }) => {
      const client = new FitserveClient(address);
      const series = [{ values: Array.from({ length: 24 }, (_, step) => Math.sin(step)) }];
      await client.train({ name: 'naive', estimator: 'naive', data: { series }, problem: { horizon: 100 } }).result();
      await client.importModel('small', file);
      client.close();
      await callOnce(address, predictRpc({ model: 'naive', series }));
      const other = predictRpc(oneRow('small', NETWORKS.small[0]));
      reportLoad(
        bench,
        'another model, before',
        await unaryLoad(address, other, { inFlight: 1, seconds: 2, warmUpSeconds: 1, scratch }),
      );
      bench.figure("the front process's peak MB, before", peakMegabytes(pid));
      const greedy = predictRpc({ model: 'naive', series, samples: 10_000 }, 'PredictStream');
      const closers = Array.from({ length: STREAMS }, () => unreadStream(address, greedy, REQUESTS_A_STREAM));
      const load = await unaryLoad(address, other, { inFlight: 1, seconds: SECONDS, warmUpSeconds: 0, scratch });
      bench.figure("the front process's peak MB", peakMegabytes(pid), { atMost: 500 });
      bench.figure('another model: p99 ms', load.p99Ms, { atMost: 100 });
      bench.figure('another model: slowest ms', load.slowestMs);
      for (const close of closers) close();
    });
  },
};
