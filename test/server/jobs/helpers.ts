import { expect, vi } from 'vitest';
import { isRunning } from '../../../bench/support/replica.js';

export const PLUGINS = ['dist/bench/support/counter-plugin.js', 'test/server/jobs/scripts-plugin.mjs'];
export const TABLE = { columns: [{ name: 'x', numbers: [1, 2, 3] }] };

/** A Train request for one of the scripts in scripts-plugin.mjs. */
export function scripted(script: string, options = {}, request = {}) {
  return {
    name: script,
    data: { table: TABLE },
    estimator: 'script',
    hyperparameters: { script, options },
    ...request,
  };
}

export function counting(name: string, hyperparameters = {}, request = {}) {
  return { name, data: { table: TABLE }, estimator: 'counter', hyperparameters, ...request };
}

export function eventually(check: () => unknown) {
  return vi.waitFor(check, { timeout: 100_000, interval: 25 });
}

/** Every event of a stream, and the error that ended it, if one did. */
export async function drain(stream) {
  const events = [];
  try {
    for await (const event of stream) events.push(event);
    return { events };
  } catch (error) {
    return { events, error };
  }
}

export const statesOf = (events) => events.flatMap(({ state }) => state?.slice('JOB_STATE_'.length) ?? []);

/** Reads a job until its process has said who it is, and then hangs up. */
export async function untilWorking(stream) {
  for await (const { jobId, step } of stream) if (step) return { jobId, pid: step.metrics.pid };
  throw new Error('the job ended before it took a step');
}

export const untilGone = (pid: number) => eventually(() => expect(isRunning(pid)).toBe(false));

export async function predicted(client, model: string): Promise<number> {
  return (await client.predict({ model, table: TABLE })).table.columns[0].numbers[0];
}
