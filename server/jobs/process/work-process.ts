import { setPriority } from 'node:os';
import { FitserveError, fromErrorRecord, limitOf } from '../../../models/index.js';
import { type Death, SupervisedChild } from '../../process/child.js';
import type { Logger } from '../../telemetry/log.js';
import { launch } from './launch.js';
import {
  type Command,
  type FromProcess,
  type FromWork,
  OVER_MEMORY_MARK,
  type ProcessSettings,
  type ToProcess,
} from './messages.js';

/** The process died under the work, which may succeed on another try. */
export class ProcessCrash extends FitserveError {
  constructor(readonly death: Death) {
    super('failed-precondition', `its process ended unexpectedly (${death.how})`);
  }
}

function explain(death: Death): FitserveError {
  if (![OVER_MEMORY_MARK, 'heap out of memory'].some((mark) => death.output.includes(mark)))
    return new ProcessCrash(death);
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
  /** As of the end of its last command. */
  residentBytes = 0;
  cachedBytes = 0;
  lastJobId?: string;
  private readonly child: SupervisedChild<ToProcess, FromProcess>;
  private call?: Call;

  constructor(settings: ProcessSettings, niceness: number, log: Logger) {
    this.child = new SupervisedChild(launch(), {
      name: 'a work process',
      log,
      explain,
      onMessage: (message: FromProcess) => this.receive(message),
      onEnd: (reason) => {
        this.call?.reject(reason);
        this.call = undefined;
      },
    });
    this.exited = this.child.exited;
    this.lowerPriority(niceness);
    this.ready = this.ask({ type: 'start', settings });
    this.ready.catch((error) => this.kill(error));
  }

  get alive(): boolean {
    return this.child.alive;
  }

  run(command: Command, onMessage?: (message: FromWork) => void): Promise<unknown> {
    this.lastJobId = command.kind === 'routine' ? command.jobId : undefined;
    this.child.forgetOutput();
    return this.ask({ type: 'run', command }, onMessage);
  }

  send(message: ToProcess): void {
    this.child.send(message);
  }

  /** The running command rejects with `reason`. */
  kill(reason: unknown = new FitserveError('unavailable', 'the server is shutting down')): void {
    this.child.kill(reason);
  }

  private ask(message: ToProcess, onMessage?: Call['onMessage']): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.child.ending) return reject(this.child.ending.reason);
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
