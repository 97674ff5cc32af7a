import { Worker } from 'node:worker_threads';
import type { Kernels } from './generated/kernel-binary.js';
import { MOST_TASKS, TaskQueue } from './task-queue.js';

/** A thread runs almost no JavaScript, and by default would reserve far more address space. */
const RESOURCE_LIMITS = { codeRangeSizeMb: 16, maxYoungGenerationSizeMb: 4 };

/**
 * Runs calls of kernels side by side. The calls between two `finish`es must not depend on each other. The calling
 * thread takes whatever the others do not, so nothing waits for a thread that is still starting, or that cannot.
 */
export class ThreadPool {
  /** How many calls the other threads have run. */
  helped = 0;
  private readonly queue: TaskQueue | undefined;
  private readonly workers: Worker[];
  private readonly places: number[] = [];
  private results: number[] = [];

  constructor(
    readonly size: number,
    private readonly kernels: Kernels,
    source: { module: WebAssembly.Module; memory: WebAssembly.Memory },
  ) {
    this.queue = size > 1 ? new TaskQueue(kernels) : undefined;
    this.workers = Array.from({ length: size - 1 }, () => {
      const workerData = { ...source, queue: this.queue?.buffer };
      const options = { workerData, execArgv: [], resourceLimits: RESOURCE_LIMITS };
      const worker = new Worker(new URL('./pool-thread.js', import.meta.url), options).on('error', () => {});
      worker.unref();
      return worker;
    });
  }

  add<Name extends keyof Kernels>(name: Name, ...args: Parameters<Kernels[Name]>): void {
    if (!this.queue) this.results.push((this.kernels[name] as (...args: number[]) => number)(...args));
    else if (this.places.push(this.queue.add(name, args)) === MOST_TASKS) this.flush(this.queue);
  }

  private flush(queue: TaskQueue): void {
    this.helped += this.places.length - queue.finish();
    for (const place of this.places) this.results.push(queue.resultAt(place));
    this.places.length = 0;
  }

  /** Waits for the calls since the last `finish`, and gives their results in order. */
  finish(): number[] {
    if (this.queue) this.flush(this.queue);
    const { results } = this;
    this.results = [];
    return results;
  }

  /** Ends the other threads. Calls still work, on this one. */
  close(): void {
    for (const worker of this.workers.splice(0)) void worker.terminate();
  }
}
