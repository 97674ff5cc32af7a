import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const PACKAGE_ROOT = fileURLToPath(new URL('../../../', import.meta.url));
export const COMMAND_LINE = fileURLToPath(new URL('../../server/cli/main.js', import.meta.url));

const MEMORY_SAMPLE_MS = 500;

export interface Finished {
  stdout: string;
  stderr: string;
  seconds: number;
  /** The most that the process and its descendants held at once. */
  peakMegabytes: number;
}

/** Proportional set size of a process and its descendants, so that shared libraries count once. Linux only. */
export function treeMegabytes(pid: number): number {
  try {
    const own = Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))?.[1] ?? 0) / 1024;
    const children = readdirSync(`/proc/${pid}/task`)
      .flatMap((task) => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' '))
      .filter(Boolean);
    return children.reduce((sum, child) => sum + treeMegabytes(Number(child)), own);
  } catch {
    return 0; // It has just exited.
  }
}

/** Runs a program to its end, and rejects with its standard error if it fails. */
export function run(
  program: string,
  args: string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<Finished> {
  const start = performance.now();
  const env = { ...process.env, ...options.env };
  const child = spawn(program, args, { cwd: options.cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const result = { stdout: '', stderr: '', peakMegabytes: 0 };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      result[stream] += text;
    });
  }
  const sampler = setInterval(() => {
    result.peakMegabytes = Math.max(result.peakMegabytes, treeMegabytes(child.pid ?? 0));
  }, MEMORY_SAMPLE_MS);
  return new Promise<Finished>((resolve, reject) => {
    child.on('error', reject).on('close', (code) => {
      if (code === 0) resolve({ ...result, seconds: (performance.now() - start) / 1000 });
      else reject(new Error(`${program} ${args.join(' ')} exited with ${code}:\n${result.stderr.slice(-4000)}`));
    });
  }).finally(() => clearInterval(sampler));
}

/** Runs the command line with an embedded server on `dataDir`. */
export function fitserve(dataDir: string, args: string[]): Promise<Finished> {
  return run(process.execPath, [COMMAND_LINE, ...args, '--data-dir', dataDir]);
}
