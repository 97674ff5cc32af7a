import { type ChildProcess, fork } from 'node:child_process';
import { readFileSync } from 'node:fs';
import {
  type ErrorRecord,
  FitserveError,
  fromErrorRecord,
  type LimitOverrides,
  limitOf,
} from '../../../models/index.js';
import { builtFile } from '../../process/package.js';
import type { Logger } from '../../telemetry/log.js';
import { ModelHost, type Operation, type OrderOf, perform, type ResultOf } from './model-host.js';

const OUTPUT_TAIL = 4000;
const CHECK_MS = 100;
/** Left alone, V8 lets the heap grow to several times what is in use. A collection holds up calls, so it is rare. */
const LOCAL_UNLOADS_A_COLLECTION = 8;

export interface WorkerSettings {
  limits: LimitOverrides;
  plugins: string[];
  /** An order that takes longer has its worker killed. */
  timeoutSeconds: number;
}

export interface ToWorker {
  ticket: number;
  operation: Operation;
  order: OrderOf<Operation>;
}

export interface FromWorker {
  ticket: number;
  result?: unknown;
  error?: ErrorRecord;
}

/** A ModelHost, wherever it runs. */
export interface Worker {
  readonly alive: boolean;
  /** Settles when the worker has ended, for any reason. */
  readonly ended: Promise<void>;
  call<Name extends Operation>(operation: Name, order: OrderOf<Name>): Promise<ResultOf<Name>>;
  stop(): void;
}

/** The worker ended under an order, which may have had nothing to do with it. */
export class WorkerLost extends FitserveError {}

/** Runs in this process, and so blocks it. */
export function localWorker(): Worker {
  const host = new ModelHost(LOCAL_UNLOADS_A_COLLECTION);
  return { alive: true, ended: new Promise(() => {}), call: (name, order) => perform(host, name, order), stop() {} };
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
  private readonly child: ChildProcess;
  private readonly pending = new Map<number, Pending>();
  private readonly watchdog: NodeJS.Timeout;
  private tickets = 0;
  private loss?: FitserveError;

  constructor(settings: WorkerSettings, log: Logger) {
    this.child = fork(builtFile('server/serving/workers/main.js'), [JSON.stringify(settings)], {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    let output = '';
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        output = (output + text).slice(-OUTPUT_TAIL);
      });
    }
    this.child.on('message', ({ ticket, result, error }: FromWorker) => {
      const pending = this.pending.get(ticket);
      this.pending.delete(ticket);
      if (error) pending?.reject(fromErrorRecord(error));
      else pending?.resolve(result as never);
    });
    this.ended = new Promise((resolve) => {
      const end = (how: string): void => {
        if (this.alive) log.error({ workerPid: this.child.pid, how, output }, 'an inference worker died');
        this.kill(new WorkerLost('unavailable', `the worker that had this request died (${how})`));
        resolve();
      };
      this.child.on('error', (error) => end(error.message));
      this.child.on('exit', (code, signal) => end(signal ?? `exit code ${code}`));
    });
    this.watchdog = setInterval(() => this.checkLimits(settings.timeoutSeconds), CHECK_MS).unref();
    log.debug({ workerPid: this.child.pid }, 'started an inference worker');
  }

  get alive(): boolean {
    return this.loss === undefined;
  }

  call<Name extends Operation>(operation: Name, order: OrderOf<Name>): Promise<ResultOf<Name>> {
    return new Promise((resolve, reject) => {
      if (this.loss) return reject(this.loss);
      const ticket = this.tickets++;
      // A send fails when the process has died, which its exit reports.
      this.child.send({ ticket, operation, order }, () => {});
      this.pending.set(ticket, { since: performance.now(), resolve, reject });
    });
  }

  stop(): void {
    this.kill(new WorkerLost('unavailable', 'the server is shutting down'));
  }

  private checkLimits(seconds: number): void {
    const [oldest] = this.pending.values();
    if (!oldest) return;
    const stop = (message: string): void => this.kill(new WorkerLost('limit-exceeded', message));
    const bytes = limitOf('max-inference-memory-bytes');
    if (performance.now() - oldest.since >= seconds * 1000) {
      stop(`the model ran for over ${seconds} s (set by --max-inference-seconds)`);
    } else if (residentBytes(this.child.pid) > bytes) {
      stop(`the model's worker took over ${bytes} bytes of memory (set by --max-inference-memory-bytes)`);
    }
  }

  private kill(reason: FitserveError): void {
    if (this.loss) return;
    this.loss = reason;
    clearInterval(this.watchdog);
    this.child.kill('SIGKILL');
    for (const { reject } of this.pending.values()) reject(reason);
    this.pending.clear();
  }
}
