import type { ChildProcess } from 'node:child_process';
import { setPriority } from 'node:os';
import { FitserveError, fromErrorRecord, limitOf } from '../../../models/index.js';
import type { Logger } from '../../telemetry/log.js';
import { launch } from './launch.js';
import {
  type FromProcess,
  type FromWork,
  type Order,
  OVER_MEMORY_MARK,
  type ProcessSettings,
  type ToProcess,
} from './messages.js';

const OUTPUT_TAIL = 8000;

/** The process died under the work, which may succeed on another try. */
export class ProcessCrash extends FitserveError {
  constructor(how: string) {
    super('failed-precondition', `its process ended unexpectedly (${how})`);
  }
}

function overMemory(): FitserveError {
  const limit = limitOf('max-job-memory-bytes');
  const message = `the work ran out of memory: the limit is ${limit} bytes (set by --max-job-memory-bytes)`;
  return new FitserveError('limit-exceeded', message);
}

interface Call {
  resolve(value: unknown): void;
  reject(error: unknown): void;
  onMessage?(message: FromWork): void;
}

/** The server's handle on a child process that runs routines and reads uploads. */
export class WorkProcess {
  /** Rejects if the process cannot start, as with a broken plug-in. */
  readonly ready: Promise<unknown>;
  readonly exited: Promise<void>;
  /** As of the end of its last order. */
  residentBytes = 0;
  cachedBytes = 0;
  lastJobId?: string;
  private readonly child: ChildProcess;
  private call?: Call;
  private ending?: unknown;
  private output = '';

  constructor(settings: ProcessSettings, niceness: number, log: Logger) {
    this.child = launch();
    this.lowerPriority(niceness);
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        this.output = (this.output + text).slice(-OUTPUT_TAIL);
        log.debug({ workPid: this.child.pid, text }, 'output of a work process');
      });
    }
    this.child.on('message', (message: FromProcess) => this.receive(message));
    this.exited = new Promise((resolve) => {
      const end = (how: string): void => {
        if (this.alive) log.warn({ workPid: this.child.pid, how, output: this.output }, 'a work process died');
        const outOfMemory = this.output.includes(OVER_MEMORY_MARK) || this.output.includes('heap out of memory');
        this.kill(outOfMemory ? overMemory() : new ProcessCrash(how));
        resolve();
      };
      this.child.on('error', (error) => end(error.message));
      this.child.on('exit', (code, signal) => {
        const how = signal ?? `exit code ${code}`;
        // Its last words may still be in the pipe, which a process that it started can keep open.
        const timer = setTimeout(() => end(how), this.alive ? 200 : 0);
        this.child.once('close', () => {
          clearTimeout(timer);
          end(how);
        });
      });
    });
    this.ready = this.ask({ type: 'start', settings });
    this.ready.catch((error) => this.kill(error));
  }

  get alive(): boolean {
    return this.ending === undefined;
  }

  run(order: Order, onMessage?: (message: FromWork) => void): Promise<unknown> {
    this.lastJobId = order.kind === 'routine' ? order.jobId : undefined;
    this.output = '';
    return this.ask({ type: 'run', order }, onMessage);
  }

  send(message: ToProcess): void {
    // A send fails when the process has died, which its exit reports.
    if (this.alive && this.child.connected) this.child.send(message, () => {});
  }

  /** The running order rejects with `reason`. */
  kill(reason: unknown = new FitserveError('unavailable', 'the server is shutting down')): void {
    if (!this.alive) return;
    this.ending = reason;
    this.child.kill('SIGKILL');
    this.call?.reject(reason);
    this.call = undefined;
  }

  private ask(message: ToProcess, onMessage?: Call['onMessage']): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (!this.alive) return reject(this.ending);
      this.call = { resolve, reject, onMessage };
      this.send(message);
    });
  }

  private receive(message: FromProcess): void {
    const { call } = this;
    if (message.type !== 'done') {
      call?.onMessage?.(message);
      return;
    }
    this.call = undefined;
    this.residentBytes = message.residentBytes;
    this.cachedBytes = message.cachedBytes;
    if ('error' in message.outcome) call?.reject(fromErrorRecord(message.outcome.error));
    else call?.resolve(message.outcome.value);
  }

  /** Done before the child starts the threads of its work, which inherit it. */
  private lowerPriority(niceness: number): void {
    try {
      if (this.child.pid && niceness > 0) setPriority(this.child.pid, niceness);
    } catch {
      // The server itself already runs lower than that.
    }
  }
}
