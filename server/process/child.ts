// The parent's side of a job process, an inference worker or a front. The child's side is parent.ts.
import { type ChildProcess, fork, type Serializable } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Logger } from '../telemetry/log.js';
import { builtFile } from './package.js';

const OUTPUT_TAIL = 8000;
/** A child's last words may still be in its pipe, which a process that it started can keep open. */
const LAST_OUTPUT_MS = 200;

export interface ForkOptions {
  args?: string[];
  execArgv?: string[];
  /** It writes to the server's own log. Otherwise its output is kept, to explain its death. */
  sharesLog?: boolean;
}

/** Node reserves 10 GiB of addresses for each WebAssembly memory, unless told to check its bounds in code. */
function addressSpaceFlags(): string[] {
  try {
    const limited = /^Max address space\s+\d/m.test(readFileSync('/proc/self/limits', 'utf8'));
    return limited
      ? ['--disable-wasm-trap-handler'].filter((flag) => process.allowedNodeEnvironmentFlags.has(flag))
      : [];
  } catch {
    return [];
  }
}

/** `entry` is a file of the build. */
export function forkChild(entry: string, { args = [], execArgv = [], sharesLog }: ForkOptions = {}): ChildProcess {
  const output = sharesLog ? 'inherit' : 'pipe';
  return fork(builtFile(entry), args, {
    execArgv: [...execArgv, ...addressSpaceFlags()],
    serialization: 'advanced',
    stdio: ['ignore', output, output, 'ipc'],
  });
}

export interface Death {
  /** The signal, or the exit code, in words. */
  how: string;
  /** By an operator or the kernel, and so perhaps through no fault of its work. */
  killed: boolean;
  /** The end of what it wrote. */
  output: string;
}

export interface Supervision<From> {
  /** For the log, such as `an inference worker`. */
  name: string;
  log: Logger;
  onMessage(message: From): void;
  /** The reason to end with, when it died of anything but `kill`. */
  explain(death: Death): unknown;
  /** Called once: at `kill`, or after its death. */
  onEnd(reason: unknown): void;
}

export class SupervisedChild<To extends Serializable, From> {
  /** Resolves when the process is gone, for any reason. */
  readonly exited: Promise<void>;
  /** Set once `onEnd` has been called. */
  ending?: { reason: unknown };
  private running = true;
  private mayExit = false;
  private output = '';

  constructor(
    private readonly child: ChildProcess,
    private readonly supervision: Supervision<From>,
  ) {
    const { name, log, onMessage } = supervision;
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        this.output = (this.output + text).slice(-OUTPUT_TAIL);
        log.debug({ childPid: child.pid, text }, `output of ${name}`);
      });
    }
    child.on('message', (message) => onMessage(message as From));
    this.exited = this.untilGone().then((death) => {
      if (this.ending) return;
      if (!this.mayExit) log.error({ childPid: child.pid, how: death.how, output: death.output }, `${name} died`);
      this.kill(supervision.explain(death));
    });
    log.debug({ childPid: child.pid }, `started ${name}`);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  get alive(): boolean {
    return this.running && !this.ending;
  }

  /** A `socket` stays open here too, until its owner closes it. */
  send(message: To, socket?: Socket): void {
    // A send fails when the process has died, which its exit reports.
    if (this.alive && this.child.connected) this.child.send(message, socket, { keepOpen: true }, () => {});
  }

  /** Its exit is then no fault to log. */
  askToExit(message: To): void {
    this.mayExit = true;
    this.send(message);
  }

  forgetOutput(): void {
    this.output = '';
  }

  kill(reason: unknown): void {
    if (this.ending) return;
    this.ending = { reason };
    this.child.kill('SIGKILL');
    this.supervision.onEnd(reason);
  }

  private untilGone(): Promise<Death> {
    return new Promise((resolve) => {
      const end = (how: string): void => resolve({ how, killed: how === 'SIGKILL', output: this.output });
      this.child.on('error', (error) => end(error.message));
      this.child.on('exit', (code, signal) => {
        this.running = false;
        const how = signal ?? `exit code ${code}`;
        const timer = setTimeout(() => end(how), this.ending ? 0 : LAST_OUTPUT_MS);
        this.child.once('close', () => {
          clearTimeout(timer);
          end(how);
        });
      });
    });
  }
}
