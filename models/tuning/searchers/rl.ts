import { setImmediate as nextTurn } from 'node:timers/promises';
import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import { invalidInput, quote } from '../../support/errors.js';
import { deriveSeed, type Random } from '../../support/random.js';
import type { Space } from '../space.js';
import type { Trial } from '../trial.js';
import type { Controller, Decisions } from './controller.js';
import type { History, Searcher, SearcherKind, Suggestion } from './searcher.js';

const OPTIONS = {
  hidden_size: { type: 'int', min: 4, max: 512, default: 100, description: "Units of the controller's LSTM." },
  learning_rate: { type: 'float', min: 1e-6, max: 1, default: 1e-3, description: "Adam's rate for the controller." },
  baseline_decay: {
    type: 'float',
    min: 0,
    max: 0.9999,
    default: 0.95,
    description: 'How much of the running mean of the scores is kept at each trial.',
  },
} as const satisfies HyperparameterSchema;

const MOST_DECISIONS = 100;
const MOST_OPTIONS = 2_000;
/** A restored study trains a new controller on its latest results. */
const MOST_REPLAYED = 2_000;
const LARGEST_ADVANTAGE = 5;
const MOST_CHANGES = 20;

class Reinforce implements Searcher {
  private controller?: Controller;
  private learned = 0;
  /** Running means of the loss and of its distance from the mean, which makes the score's units irrelevant. */
  private baseline?: { loss: number; spread: number };

  constructor(
    private readonly options: Hyperparameters<typeof OPTIONS>,
    private readonly space: Space,
    private readonly seed: number,
  ) {}

  async suggest(history: History, random: Random): Promise<Suggestion> {
    const { space, options } = this;
    this.controller ??= await (await import('./controller.js')).Controller.create({
      sizes: space.axes.map(({ size }) => size),
      units: options.hidden_size,
      learningRate: options.learning_rate,
      seed: deriveSeed(this.seed, 'controller'),
    });
    const { results } = history;
    for (
      this.learned = Math.max(this.learned, results.length - MOST_REPLAYED);
      this.learned < results.length;
      this.learned++
    ) {
      const trial = results[this.learned];
      await this.controller.reinforce(this.decisionsOf(trial), this.advantageOf(trial));
      await nextTurn();
    }
    const applies = (index: number, made: Decisions): boolean => {
      const { condition } = space.axes[index];
      return !condition || made[condition.axis] === condition.choice;
    };
    const made = await this.controller.sample(random, applies);
    let point = space.build((axis, index) => axis.at(made[index]));
    // A controller that has made up its mind would only repeat itself, so the trial goes to a neighbour.
    for (let changes = 0; changes < MOST_CHANGES && history.hasTried(point); changes++) {
      point = space.complete(point.with(random.int(point.length), Number.NaN), random);
    }
    return { point };
  }

  private decisionsOf({ point }: Trial): Decisions {
    return this.space.axes.map((axis, index) => (axis.kind === 'range' ? axis.indexAt(point[index]) : point[index]));
  }

  private advantageOf({ state, loss }: Trial): number {
    if (state === 'failed') return -1;
    const baseline = this.baseline ?? { loss, spread: 0 };
    const share = 1 - this.options.baseline_decay;
    const gain = baseline.loss - loss;
    const spread = baseline.spread ? baseline.spread + share * (Math.abs(gain) - baseline.spread) : Math.abs(gain);
    this.baseline = { loss: baseline.loss - share * gain, spread };
    return Math.max(-LARGEST_ADVANTAGE, Math.min(LARGEST_ADVANTAGE, gain / spread || 0));
  }
}

/** A controller that learns which choices go together (Zoph and Le, 2017). It needs hundreds of trials. */
export const rl: SearcherKind<typeof OPTIONS> = {
  name: 'rl',
  options: OPTIONS,
  create(options, space, { seed }) {
    const endless = space.axes.find(({ size }) => size === Infinity);
    if (endless) {
      const remedy = 'give it a step, or use another searcher';
      throw invalidInput(
        'search.searcher',
        `"rl" only makes choices, and ${quote(endless.name)} is continuous: ${remedy}`,
      );
    }
    const values = space.axes.reduce((sum, { size }) => sum + size, 0);
    if (space.axes.length > MOST_DECISIONS || values > MOST_OPTIONS) {
      const rule = `"rl" handles up to ${MOST_DECISIONS} parameters with ${MOST_OPTIONS} values among them`;
      throw invalidInput('search.searcher', `${rule}, and the space has ${space.axes.length} with ${values}`);
    }
    return new Reinforce(options, space, seed);
  },
};
