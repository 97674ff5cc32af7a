import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JobEvent } from '../../clients/typescript/index.js';
import { COMMAND_LINE, fitserve, run } from '../support/process.js';
import type { Suite } from '../support/suite.js';

export const suite: Suite = {
  async 'reads-back'(bench) {
    const [file, logs] = [join(bench.scratch, 'series.csv'), join(bench.scratch, 'logs')];
    writeFileSync(file, (await run(process.execPath, [COMMAND_LINE, 'generate', 'series'])).stdout);
    const trained = await fitserve(bench.scratch, [
      'train',
      'm',
      file,
      '--horizon',
      '6',
      '--model',
      'feed-forward',
      '--set',
      'steps=200',
      '--json',
    ]);
    const { jobId } = JSON.parse(trained.stdout);
    await fitserve(bench.scratch, ['jobs', 'tensorboard', jobId, logs]);
    const lines = (await fitserve(bench.scratch, ['jobs', 'watch', jobId, '--json'])).stdout.trim().split('\n');
    const streamed = lines.flatMap((line) => (JSON.parse(line) as JobEvent).step?.metrics.loss ?? []);
    const { job } = await bench.peer<{ job: number[] }>('tensorboard_events.py', [logs]);
    const equal = streamed.filter((loss, index) => Math.fround(loss) === job[index]).length;
    bench.figure('losses that TensorBoard reads as they were streamed', equal, {
      atLeast: Math.max(1, streamed.length),
    });
  },
};
