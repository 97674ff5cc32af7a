import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const MAIN = fileURLToPath(new URL('../../dist/server/cli/main.js', import.meta.url));

export interface Ended {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** Starts the built command line. `stderr` grows as it runs. */
export function startCommand(
  args: string[],
  cwd?: string,
  env: Record<string, string> = {},
): { child: ChildProcess; output: Ended; ended: Promise<Ended> } {
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output: Ended = { status: null, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise<Ended>((resolve) => child.on('close', (status) => resolve({ ...output, status })));
  return { child, output, ended };
}

export function runCommand(args: string[], cwd?: string): Promise<Ended> {
  return startCommand(args, cwd).ended;
}
