// One run of the user's program, and the scores that it prints.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { isJsonObject } from '../../../models/index.js';

export interface PrintedStep {
  score?: number;
  metrics?: Record<string, number>;
}

export interface TrialProgram {
  /** Ends when the program closes its output, or is stopped. */
  steps: AsyncIterable<PrintedStep>;
  /** Says what went wrong, if the program failed. */
  exited: Promise<string | undefined>;
  /** Ends the program and whatever it started. */
  stop(): Promise<void>;
}

const NUMBER = /^[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)$/i;
const NOT_FINITE = ['NaN', 'Infinity', '-Infinity'];
const KILL_AFTER_MS = 2_000;
const KEPT_ERROR_CHARACTERS = 1_000;

/** A number is a score, and a JSON object holds named metrics. */
function readStep(line: string): PrintedStep | undefined {
  if (NUMBER.test(line)) return { score: Number(line.replace(/inf.*/i, 'Infinity')) };
  if (!line.startsWith('{')) return undefined;
  try {
    // Python prints NaN and Infinity, which JSON lacks.
    const parsed: unknown = JSON.parse(line.replace(/:\s*(NaN|-?Infinity)\s*(?=[,}])/g, ':"$1"'), (_, value) =>
      NOT_FINITE.includes(value) ? Number(value) : value,
    );
    const metrics = Object.entries(isJsonObject(parsed) ? parsed : {}).filter(([, value]) => typeof value === 'number');
    return metrics.length > 0 ? { metrics: Object.fromEntries(metrics) as Record<string, number> } : undefined;
  } catch {
    return undefined;
  }
}

export function startTrialProgram(command: string, variables: Record<string, string | undefined>): TrialProgram {
  const hasGroup = process.platform !== 'win32';
  // Python holds its output back when it goes to a pipe, and the scheduler would hear of no step until the end.
  const env = { PYTHONUNBUFFERED: '1', ...process.env, ...variables };
  const child = spawn(command, { shell: true, detached: hasGroup, env, stdio: ['ignore', 'pipe', 'pipe'] });
  let errorTail = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    process.stderr.write(text);
    errorTail = (errorTail + text).slice(-KEPT_ERROR_CHARACTERS);
  });
  const signal = (name: NodeJS.Signals): void => {
    try {
      if (hasGroup && child.pid) process.kill(-child.pid, name);
      else child.kill(name);
    } catch {
      // Nothing of it is left.
    }
  };
  let isOver = false;
  const exited = new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(`the command could not start: ${error.message}`));
    child.on('close', (status, killedBy) => {
      const lastLine = errorTail.trimEnd().split('\n').at(-1);
      const ending = killedBy ? `was killed by ${killedBy}` : `exited with status ${status}`;
      resolve(status === 0 ? undefined : `the command ${ending}${lastLine ? `: ${lastLine}` : ''}`);
    });
  }).finally(() => {
    isOver = true;
  });

  const reader = createInterface(child.stdout);
  const lines = reader[Symbol.asyncIterator]();
  async function* steps(): AsyncGenerator<PrintedStep> {
    for await (const line of lines) {
      const step = readStep(line.trim());
      if (step) yield step;
      else process.stderr.write(`${line}\n`);
    }
  }
  return {
    steps: steps(),
    exited,
    async stop() {
      if (isOver) return;
      reader.close();
      child.stdout.resume();
      signal('SIGTERM');
      const timer = setTimeout(() => {
        signal('SIGKILL');
        child.stdout.destroy();
        child.stderr.destroy();
      }, KILL_AFTER_MS);
      await exited;
      clearTimeout(timer);
    },
  };
}
