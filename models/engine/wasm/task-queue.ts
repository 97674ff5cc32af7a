// A ring of kernel calls in shared memory. One thread adds to it, and every thread takes from it.

/** A task is a kernel's number, its arguments, and then its result. */
const TASK_WORDS = 10;
export const MOST_TASKS = 1024;
/** Counters of tasks, and a flag. They are a cache line apart, since different threads write them. */
const [TAKEN, ADDED, DONE, FAILED] = [0, 16, 32, 48];
const CONTROL_WORDS = 64;
/** About a tenth of a millisecond: most waits are shorter than that, and waking a thread takes as long. */
const SPINS = 20_000;

type Kernel = (...args: number[]) => number;

export class TaskQueue {
  private readonly control: Int32Array;
  private readonly tasks: Float64Array;
  private readonly kernels: Kernel[];
  private readonly numbers: Map<string, number>;
  private added = 0;

  constructor(
    kernels: object,
    readonly buffer = new SharedArrayBuffer(4 * CONTROL_WORDS + 8 * TASK_WORDS * MOST_TASKS),
  ) {
    this.control = new Int32Array(buffer, 0, CONTROL_WORDS);
    this.tasks = new Float64Array(buffer, 4 * CONTROL_WORDS);
    this.kernels = Object.values(kernels);
    this.numbers = new Map(Object.keys(kernels).map((name, i) => [name, i]));
  }

  /** Returns where the result will be. It starts with the next `finish`. */
  add(name: string, args: number[]): number {
    const at = TASK_WORDS * (this.added & (MOST_TASKS - 1));
    this.tasks[at] = this.numbers.get(name) as number;
    for (let i = 0; i < args.length; i++) this.tasks[at + 1 + i] = args[i];
    this.added = (this.added + 1) | 0;
    return at + TASK_WORDS - 1;
  }

  resultAt(place: number): number {
    return this.tasks[place];
  }

  /** Runs tasks until none is left to take, and returns how many it ran. */
  private drain(): number {
    const { control, tasks: t } = this;
    for (let count = 0; ; ) {
      const next = Atomics.load(control, TAKEN);
      if (next === Atomics.load(control, ADDED)) return count;
      if (Atomics.compareExchange(control, TAKEN, next, (next + 1) | 0) !== next) continue;
      const at = TASK_WORDS * (next & (MOST_TASKS - 1));
      try {
        const kernel = this.kernels[t[at]];
        t[at + 9] = kernel(t[at + 1], t[at + 2], t[at + 3], t[at + 4], t[at + 5], t[at + 6], t[at + 7], t[at + 8]);
      } catch {
        Atomics.store(control, FAILED, 1);
      }
      count++;
      Atomics.add(control, DONE, 1);
      Atomics.notify(control, DONE);
    }
  }

  private waitWhile(counter: number, value: number): void {
    for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(this.control, counter) !== value) return;
    Atomics.wait(this.control, counter, value);
  }

  /** Starts the added tasks, takes part, and waits for the rest. Returns how many this thread ran. */
  finish(): number {
    const { control, added } = this;
    Atomics.store(control, ADDED, added);
    Atomics.notify(control, ADDED);
    const count = this.drain();
    for (let done = Atomics.load(control, DONE); done !== added; done = Atomics.load(control, DONE)) {
      this.waitWhile(DONE, done);
    }
    if (Atomics.load(control, FAILED)) throw new Error('a WebAssembly kernel failed');
    return count;
  }

  /** The life of a helping thread, until it is terminated. */
  serve(): never {
    for (;;) {
      const added = Atomics.load(this.control, ADDED);
      this.drain();
      this.waitWhile(ADDED, added);
    }
  }
}
