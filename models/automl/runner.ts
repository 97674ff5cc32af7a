import { Budget } from '../core/budget.js';
import { Cadence, type Spacing } from '../core/cadence.js';
import { type SubtaskOptions, type WorkContext, type WorkEvent, warn } from '../core/context.js';
import { FitserveError } from '../support/errors.js';
import { deriveSeed } from '../support/random.js';

/** One subtask: a member, or one fold of a member. */
export interface MemberFit<Output = unknown> {
  member: string;
  /** Names its steps in the job's events, and gives it its seed. */
  label: string;
  /** Finds its checkpoint again after a restart. */
  key: string;
  budget: Budget;
  /** Its steps are streamed only once it has run this long. */
  quietSeconds?: number;
  start(options: SubtaskOptions): Promise<Output>;
  /** Calls never overlap, so it may change the ensemble. */
  finished(output: Output): Promise<void>;
  failed(error: unknown): void;
}

/** A task's policy for what to train next. */
export interface Plan {
  /** Asked whenever a slot is free. Undefined waits for a running fit, and ends the run if there is none. */
  next(running: number): MemberFit | undefined;
}

export interface RunnerContext<Model> extends Omit<WorkContext, 'offer'> {
  offer(model: Model): Promise<void>;
}

export interface RunnerOptions {
  /** How often the ensemble so far is offered. */
  offers: Spacing;
  /** The share of all the work that is done, for the members' step events. */
  progress?(): number;
}

/** Putting the final model together takes about as long as taking in one member has. This allows for more. */
const CLOSING_MARGIN = 1.5;

export function ranOutOfTime(error: unknown): boolean {
  return error instanceof FitserveError && error.kind === 'deadline-exceeded';
}

/** Keeps every slot busy with the fits of a plan, relays what they say, and secures the work done so far. */
export class Runner<Model> {
  private readonly offers: Cadence;
  private readonly warnings = new Set<string>();
  private finishing: Promise<unknown> = Promise.resolve();
  private slowestFinishSeconds = 0;

  constructor(
    private readonly context: RunnerContext<Model>,
    private readonly options: RunnerOptions,
  ) {
    this.offers = new Cadence(options.offers, context.clock);
  }

  get slots(): number {
    return Math.max(1, this.context.subtasks.slots());
  }

  /** The time to keep back for the final model, as measured so far. */
  get closingSeconds(): number {
    return CLOSING_MARGIN * this.slowestFinishSeconds;
  }

  async run(plan: Plan): Promise<void> {
    const running = new Set<Promise<void>>();
    for (;;) {
      const fit = running.size < this.slots ? plan.next(running.size) : undefined;
      if (fit) {
        const work: Promise<void> = this.attempt(fit).finally(() => running.delete(work));
        // A failure reaches the caller through the race below; the others must not go unhandled meanwhile.
        work.catch(() => {});
        running.add(work);
      } else if (running.size > 0) await Promise.race(running);
      else return;
    }
  }

  /** Offers the ensemble so far, and saves a checkpoint, each when it is due. `costly` work is saved at once. */
  async secure(model: () => Model, checkpoint: unknown, costly = false): Promise<void> {
    const { context } = this;
    await this.offers.ifDue(() => context.offer(model()));
    if (costly || context.checkpoints.due()) await context.checkpoints.save(checkpoint);
  }

  private async attempt(fit: MemberFit): Promise<void> {
    const { seed, signal } = this.context;
    let output: unknown;
    try {
      output = await fit.start({
        key: fit.key,
        seed: deriveSeed(seed, fit.label),
        deadline: fit.budget.deadline,
        signal,
        onEvent: (event) => this.relay(fit, event),
      });
    } catch (error) {
      fit.failed(error);
      return;
    }
    this.finishing = this.finishing.then(async () => {
      const time = new Budget(this.context);
      await fit.finished(output);
      this.slowestFinishSeconds = Math.max(this.slowestFinishSeconds, time.secondsUsed);
    });
    await this.finishing;
  }

  private relay({ member, label, budget, quietSeconds = 0 }: MemberFit, event: WorkEvent): void {
    if (event.kind === 'step' && budget.secondsUsed >= quietSeconds) {
      this.context.emit({ ...event, source: label, progress: this.options.progress?.() });
    }
    if (event.kind !== 'warning') return;
    // The folds of a member tend to say the same.
    const message = `${member}: ${event.message}`;
    if (!this.warnings.has(message)) warn(this.context, message);
    this.warnings.add(message);
  }
}
