import { expect, test } from 'vitest';
import { trainNetwork } from '../../../models/training/index.js';
import { FakeClock } from '../../support/fake-clock.js';
import { counterJob, fitContext, storedCheckpoints } from './support.js';

test('a run that the clock paces does not warm up again after a restart', async () => {
  const clock = new FakeClock();
  const checkpoints = storedCheckpoints(true);
  const progress: number[] = [];
  const attempt = (crashAt: number) => {
    const fill = ({ slope }, request) => {
      if (clock.now() >= crashAt) throw new Error('crashed');
      clock.advance(0.1);
      progress.push(request.progress);
      slope.fill(-1);
    };
    const job = counterJob({ budget: 100_000, schedule: { kind: 'cosine', warmup: 0.05 }, fill });
    return trainNetwork(job, fitContext({ clock, deadline: 10_000, checkpoints }));
  };
  await expect(attempt(5_000)).rejects.toThrow('crashed');
  progress.length = 0;
  await attempt(Infinity);
  expect(progress[0]).toBeCloseTo(0.5, 1);
  expect(progress.at(-1)).toBeCloseTo(1, 1);
});
