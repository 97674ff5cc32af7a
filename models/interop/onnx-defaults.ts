// An ONNX input with an initializer of the same name has a default. ONNX Runtime's Node binding drops what is given for
// such an input, so a request that gives one runs on a copy of the graph without that initializer.
import type { Runtime } from '../core/context.js';
import type { OnnxModel, OnnxValueInfo } from '../engine/onnx/model.js';
import { openSession, type Session } from '../engine/session.js';
import { editGraph, fieldsOf, textField } from './onnx-fields.js';

const [INITIALIZER, TENSOR_NAME] = [5, 8];
/** Before it, every initializer had to be listed as an input, and was a constant all the same. */
const FIRST_IR_WITH_DEFAULTS = 4;
/** Each holds a copy of the weights. */
const MOST_SESSIONS = 4;

export function inputsWithDefaults({ irVersion = 0, graph }: OnnxModel): OnnxValueInfo[] {
  const names = new Set(graph.initializer.map(({ name }) => name));
  return irVersion < FIRST_IR_WITH_DEFAULTS ? [] : graph.input.filter(({ name }) => names.has(name));
}

/** A session for each of the latest sets of defaults that requests have overridden. */
export class OverridingSessions {
  /** The one unused the longest is first. */
  private readonly sessions = new Map<string, Session>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly model: () => Uint8Array,
    private readonly runtime: Runtime,
  ) {}

  /** Calls take turns, so that none releases a session that another is using. */
  use<Result>(overridden: string[], work: (session: Session) => Promise<Result>): Promise<Result> {
    const result = this.queue.then(async () => work(await this.open(overridden)));
    this.queue = result.catch(() => {});
    return result;
  }

  private async open(overridden: string[]): Promise<Session> {
    const key = JSON.stringify(overridden);
    const session = this.sessions.get(key) ?? (await openSession(this.without(overridden), this.runtime));
    this.sessions.delete(key);
    this.sessions.set(key, session);
    if (this.sessions.size > MOST_SESSIONS) {
      const [[oldestKey, oldest]] = this.sessions;
      this.sessions.delete(oldestKey);
      await oldest.release();
    }
    return session;
  }

  private without(names: string[]): Uint8Array {
    return editGraph(this.model(), ({ number, value, encoded }) =>
      number === INITIALIZER && names.includes(textField(fieldsOf(value), TENSOR_NAME)) ? [] : [encoded],
    );
  }

  async release(): Promise<void> {
    await this.queue;
    for (const session of this.sessions.values()) await session.release();
    this.sessions.clear();
  }
}
