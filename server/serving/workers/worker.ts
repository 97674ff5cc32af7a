import { readFileSync } from 'node:fs';
import {
  type ErrorRecord,
  FitserveError,
  fromErrorRecord,
  type LimitOverrides,
  limitOf,
} from '../../../models/index.js';
import { type Death, forkChild, SupervisedChild } from '../../process/child.js';
import type { Logger } from '../../telemetry/log.js';
import { type ArgsOf, ModelHost, type Operation, perform, type ResultOf } from './model-host.js';

const CHECK_MS = 100;
/** Left alone, V8 lets the heap grow to several times what is in use. A collection holds up calls, so it is rare. */
const LOCAL_UNLOADS_A_COLLECTION = 8;

export interface WorkerSettings {
  limits: LimitOverrides;
  plugins: string[];
  /** A call that takes longer has its worker killed. */
  timeoutSeconds: number;
}

export interface ToWorker {
  callId: number;
  operation: Operation;
  args: ArgsOf<Operation>;
}

export interface FromWorker {
  callId: number;
  result?: unknown;
  error?: ErrorRecord;
}

/** A ModelHost, wherever it runs. */
export interface Worker {
  readonly alive: boolean;
  /** Settles when the worker has ended, for any reason. */
  readonly ended: Promise<void>;
  call<Name extends Operation>(operation: Name, args: ArgsOf<Name>): Promise<ResultOf<Name>>;
  stop(): void;
}

/** The worker ended under a call, which may have had nothing to do with it. */
export class WorkerLost extends FitserveError {}

export class WorkerDied extends WorkerLost {
  constructor(readonly death: Death) {
    super('unavailable', `the worker that had this request died (${death.how})`);
  }
}

/** Runs in this process, and so blocks it. */
export function localWorker(): Worker {
  const host = new ModelHost(LOCAL_UNLOADS_A_COLLECTION);
  return { alive: true, ended: new Promise(() => {}), call: (name, args) => perform(host, name, args), stop() {} };
}

/** 0 where the system does not tell. */
function residentBytes(pid: number | undefined): number {
  try {
    return 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0);
  } catch {
    return 0;
  }
}

interface Pending {
  since: number;
  resolve(result: never): void;
  reject(error: unknown): void;
}

export class ChildWorker implements Worker {
  readonly ended: Promise<void>;
  private readonly child: SupervisedChild<ToWorker, FromWorker>;
  private readonly pending = new Map<number, Pending>();
  private readonly watchdog: NodeJS.Timeout;
  private callCount = 0;

  constructor(settings: WorkerSettings, log: Logger) {
    this.child = new SupervisedChild(
      forkChild('server/serving/workers/main.js', { args: [JSON.stringify(settings)] }),
      {
        name: 'an inference worker',
        log,
        onMessage: (message: FromWorker) => this.settle(message),
        explain: (death) => new WorkerDied(death),
        onEnd: (reason) => this.failAll(reason),
      },
    );
    this.ended = this.child.exited;
    this.watchdog = setInterval(() => this.checkLimits(settings.timeoutSeconds), CHECK_MS).unref();
  }

  get alive(): boolean {
    return this.child.alive;
  }

  call<Name extends Operation>(operation: Name, args: ArgsOf<Name>): Promise<ResultOf<Name>> {
    return new Promise((resolve, reject) => {
      if (this.child.ending) return reject(this.child.ending.reason);
      const callId = this.callCount++;
      this.child.send({ callId, operation, args });
      this.pending.set(callId, { since: performance.now(), resolve, reject });
    });
  }

  stop(): void {
    this.child.kill(new WorkerLost('unavailable', 'the server is shutting down'));
  }

  private checkLimits(seconds: number): void {
    const [oldest] = this.pending.values();
    if (!oldest) return;
    const stop = (message: string): void => this.child.kill(new WorkerLost('limit-exceeded', message));
    const bytes = limitOf('max-inference-memory-bytes');
    if (performance.now() - oldest.since >= seconds * 1000) {
      stop(`the model ran for over ${seconds} s (set by --max-inference-seconds)`);
    } else if (residentBytes(this.child.pid) > bytes) {
      stop(`the model's worker took over ${bytes} bytes of memory (set by --max-inference-memory-bytes)`);
    }
  }

  private settle({ callId, result, error }: FromWorker): void {
    const pending = this.pending.get(callId);
    this.pending.delete(callId);
    if (error) pending?.reject(fromErrorRecord(error));
    else pending?.resolve(result as never);
  }

  private failAll(reason: unknown): void {
    clearInterval(this.watchdog);
    for (const { reject } of this.pending.values()) reject(reason);
    this.pending.clear();
  }
}
