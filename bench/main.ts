import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { messageOf } from '../models/support/errors.js';
import { PACKAGE_ROOT, run } from './support/process.js';
import type { Bench, Bounds, Suite } from './support/suite.js';

interface Flags {
  data?: string;
  peers?: string;
  list?: boolean;
}

interface Figure extends Bounds {
  name: string;
  value: number;
  met: boolean;
}

async function findCases(filters: string[]): Promise<[string, Suite[string]][]> {
  const folder = new URL('./suites/', import.meta.url);
  const cases: [string, Suite[string]][] = [];
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.js'))) {
    const suiteName = file.slice(0, -'.js'.length);
    if (filters.length > 0 && !filters.some((filter) => filter.split('/')[0] === suiteName)) continue;
    const { suite } = (await import(new URL(file, folder).href)) as { suite: Suite };
    for (const [caseName, runCase] of Object.entries(suite)) {
      const name = `${suiteName}/${caseName}`;
      if (filters.length === 0 || filters.includes(suiteName) || filters.includes(name)) cases.push([name, runCase]);
    }
  }
  return cases;
}

function describeFigure({ name, value, atLeast, atMost, met }: Figure): string {
  const bounds = [atLeast === undefined ? '' : `≥ ${atLeast}`, atMost === undefined ? '' : `≤ ${atMost}`];
  const expected = bounds.filter(Boolean).join(' and ');
  const verdict = expected && `  (expected ${expected}${met ? '' : ': OUT OF BOUNDS'})`;
  return `  ${name}: ${Number(value.toPrecision(Math.abs(value) < 1e6 ? 7 : 12))}${verdict}`;
}

function createBench(flags: Flags, scratch: string, figures: Figure[]): Bench {
  const folder = (flag: 'data' | 'peers'): string => {
    const path = flags[flag];
    if (!path) throw new Error(`this case needs --${flag} DIR`);
    return resolve(path);
  };
  const python = (environment = 'main'): string => join(folder('peers'), environment, 'bin', 'python');
  return {
    scratch,
    python,
    data: (...path) => join(folder('data'), ...path),
    async peer(script, args, environment) {
      const path = join(PACKAGE_ROOT, 'bench', 'peers', script);
      const { stdout } = await run(python(environment), [path, ...args], { cwd: scratch });
      return JSON.parse(stdout.trimEnd().split('\n').at(-1) ?? '');
    },
    figure(name, value, bounds = {}) {
      const met = value >= (bounds.atLeast ?? -Infinity) && value <= (bounds.atMost ?? Infinity);
      const figure = { name, value, ...bounds, met };
      figures.push(figure);
      console.log(describeFigure(figure));
    },
  };
}

async function main(filters: string[], flags: Flags): Promise<void> {
  const cases = await findCases(filters);
  if (cases.length === 0) throw new Error(`no case matches ${filters.join(' ')}; --list shows them all`);
  const results = join(PACKAGE_ROOT, 'bench', 'results');
  mkdirSync(results, { recursive: true });
  for (const [name, runCase] of cases) {
    console.log(name);
    if (flags.list) continue;
    const scratch = mkdtempSync(join(tmpdir(), 'fitserve-bench-'));
    const figures: Figure[] = [];
    try {
      await runCase(createBench(flags, scratch, figures));
      if (figures.some(({ met }) => !met)) process.exitCode = 1;
    } catch (error) {
      console.error(`  failed: ${messageOf(error)}`);
      process.exitCode = 1;
    } finally {
      rmSync(scratch, { recursive: true, force: true });
      writeFileSync(join(results, `${name.replace('/', '.')}.json`), JSON.stringify(figures, null, 2));
    }
  }
}

await new Command('npm run bench --')
  .description('Measures fitserve beside its peers. Exits non-zero if a figure is out of bounds.')
  .argument('[cases...]', 'SUITE or SUITE/CASE; all by default')
  .option('--data <dir>', 'the folder of benchmark data', process.env.FITSERVE_BENCH_DATA)
  .option('--peers <dir>', "the folder of the peers' virtual environments", process.env.FITSERVE_BENCH_PEERS)
  .option('--list', 'name the cases and run none')
  .action(main)
  .parseAsync();
