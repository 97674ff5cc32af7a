// `auto` at 10 s through the command line, with every core kept busy by other processes.
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../models/support/errors.js';
import { Random } from '../../models/support/random.js';
import { fitserve } from '../support/process.js';
import type { Bench, Suite } from '../support/suite.js';

const RUNS = Number(process.env.FITSERVE_BENCH_RUNS ?? 10);

/** Each class is a cloud around a centre of its own. */
function classesCsv(rows: number, columns: number, classes: number): string {
  const random = new Random(1);
  const centres = Array.from({ length: classes }, () => Array.from({ length: columns }, () => random.normal()));
  const spread = Math.max(1, Math.sqrt(columns) / 4);
  const lines = Array.from({ length: rows }, () => {
    const label = random.int(classes);
    return `${centres[label].map((centre) => (centre + spread * random.normal()).toFixed(3))},class${label}`;
  });
  return [`${centres[0].map((_, i) => `x${i}`)},y`, ...lines].join('\n');
}

/** Daily series at different levels, with one week in common. */
function seriesCsv(count: number, length: number): string {
  const random = new Random(1);
  const lines = Array.from({ length: count }, (_, id) => {
    const level = 20 + random.int(80);
    return Array.from({ length }, (_value, day) => {
      const value = level * (1 + 0.3 * Math.sin((2 * Math.PI * day) / 7) + 0.05 * random.normal());
      return `s${id},2024-01-${String(day + 1).padStart(2, '0')},${value.toFixed(1)}`;
    }).join('\n');
  });
  return ['id,date,y', ...lines].join('\n');
}

async function trainWhileBusy(bench: Bench, csv: string, flags: string[] = []): Promise<void> {
  const file = join(bench.scratch, 'data.csv');
  writeFileSync(file, csv);
  const args = ['train', 'model', file, '--target', 'y', ...flags, '--time-limit', '10', '--json'];
  const spinners = Array.from({ length: availableParallelism() }, () =>
    spawn(process.execPath, ['-e', 'for (;;);'], { stdio: 'ignore' }),
  );
  let models = 0;
  try {
    for (let run = 0; run < RUNS; run++) {
      try {
        const { stdout, seconds } = await fitserve(join(bench.scratch, `store-${run}`), args);
        const { metrics, leaderboard = [], notes } = JSON.parse(stdout).summary;
        const members = leaderboard.map(({ name }: { name: string }) => name);
        console.log(JSON.stringify({ seconds, members, metrics, note: notes?.at(-1) }));
        models++;
      } catch (error) {
        console.log(messageOf(error));
      }
    }
  } finally {
    for (const spinner of spinners) spinner.kill();
  }
  bench.figure(`models from ${RUNS} runs`, models, { atLeast: RUNS });
}

export const suite: Suite = {
  classes: (bench) => trainWhileBusy(bench, classesCsv(20_000, 20, 200)),
  columns: (bench) => trainWhileBusy(bench, classesCsv(5_000, 2_000, 2)),
  rows: (bench) => trainWhileBusy(bench, classesCsv(500_000, 20, 2)),
  series: (bench) => trainWhileBusy(bench, seriesCsv(100_000, 24), ['--horizon', '7']),
};
