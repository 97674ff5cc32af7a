// Simulated training: cheap enough to compare schedulers over many seeds.

import type { SearchSpace } from '../../models/core/dimension.js';
import type { JsonObject } from '../../models/support/json.js';
import { deriveSeed, Random } from '../../models/support/random.js';
import { defineStudy } from '../../models/tuning/define-study.js';
import type { SearchSettings } from '../../models/tuning/definition.js';
import { Study } from '../../models/tuning/study.js';

export const EPOCHS = 27;

const SPACE: SearchSpace = {
  learning_rate: { type: 'float', low: 1e-4, high: 1, log: true },
  dropout: { type: 'float', low: 0, high: 0.8 },
  weight_decay: { type: 'float', low: 1e-6, high: 0.1, log: true },
  width: { type: 'int', low: 8, high: 256, log: true },
  activation: { type: 'choice', values: ['relu', 'tanh', 'sigmoid'] },
};
const SPEEDS: Record<string, number> = { relu: 1, tanh: 0.7, sigmoid: 0.2 };
const DIVERGES_ABOVE = 0.4;
const SCORE_NOISE = 0.02;

/** `unlearned` decays at a speed set by the rate; `misfit` drifts toward what the rate and the penalties allow. */
interface Learner {
  unlearned: number;
  misfit: number;
}

function trainEpoch(parameters: JsonObject, { unlearned, misfit }: Learner, rateShare: number): Learner {
  const [peak, dropout, decay] = [parameters.learning_rate, parameters.dropout, parameters.weight_decay].map(Number);
  if (peak > DIVERGES_ABOVE) return { unlearned: 2, misfit };
  const rate = peak * rateShare;
  const speed = 3 * Math.sqrt(rate) * (1 - dropout) * SPEEDS[String(parameters.activation)];
  const allowed = 0.6 * rate + 0.4 * (dropout - 0.25) ** 2 + 0.01 * (Math.log10(decay) + 3.5) ** 2;
  return { unlearned: unlearned * Math.exp(-speed), misfit: (misfit + allowed) / 2 };
}

/**
 * The best score that a study has seen after each epoch that it spends. With a rate that does not decay, the trials
 * that lead early end badly, which is the hard case for early stopping.
 */
export async function bestByEpoch(
  search: SearchSettings,
  seed: number,
  budget: number,
  decays: boolean,
): Promise<number[]> {
  const study = Study.create(defineStudy({ ...search, space: SPACE, maxResource: EPOCHS }, { seed, timed: true }));
  const noise = new Random(deriveSeed(seed, 'noise'));
  const best: number[] = [];
  while (best.length < budget) {
    const trial = await study.ask(0);
    if (typeof trial === 'string') break;
    while (trial.state === 'running' && best.length < budget) {
      const learner = trainEpoch(
        trial.parameters,
        JSON.parse(trial.checkpoint ?? '{"unlearned": 2, "misfit": 0}'),
        decays ? 1 - trial.resource / EPOCHS : 1,
      );
      const loss = 0.05 + 1 / Number(trial.parameters.width) + learner.unlearned + learner.misfit;
      const score = loss * Math.exp(SCORE_NOISE * noise.normal());
      study.report(trial, { resource: trial.resource + 1, score, metrics: {}, checkpoint: JSON.stringify(learner) }, 0);
      best.push(Math.min(score, best.at(-1) ?? Infinity));
    }
  }
  return best;
}
