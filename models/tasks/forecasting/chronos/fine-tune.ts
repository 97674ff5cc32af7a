import { Budget } from '../../../core/budget.js';
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import type { FitSummary } from '../../../core/predictor.js';
import { filterRecord, type Weights } from '../../../engine/index.js';
import type { ChronosConfig } from '../../../pretrained/chronos/config.js';
import { chronosNetwork } from '../../../pretrained/chronos/network.js';
import { isLoraWeight } from '../../../pretrained/lora.js';
import { type TrainingContext, type TrainingJob, type TrainingResult, trainNetwork } from '../../../training/index.js';
import type { Window } from '../forecaster/windows.js';
import { listForecastMetrics } from '../metrics/metrics.js';
import type { ForecastProblem } from '../problem.js';
import { quantileLoss, trainingBatches } from './batches.js';
import {
  COMPARED_METRIC,
  forecastAlike,
  forecastWindows,
  isClearlyBetter,
  scoreWindows,
  shuffledWindows,
} from './comparison.js';
import { chronosModel, openRunner, type Reading } from './model.js';

/** LoRA starts from zero and has few weights, so it takes the larger steps. Both are high, as a CPU affords few steps. */
const LEARNING_RATES = { lora: 5e-4, all: 1e-5 };
const USUAL_STEPS = 300;
/** The share of the time for the last comparison, which reads the whole context with both sets of weights. */
const COMPARISON_SHARE = 0.3;
const MOST_COMPARED_ITEMS = 128;
/** A validation then costs about as much as one step of the usual size. */
const WATCHED_ITEMS = 32;
const WARMUP_SHARE = 0.1;
const VALIDATION_LOSS = 'validation_loss';

export const FINE_TUNING_HYPERPARAMETERS = {
  fine_tune: { type: 'boolean', default: false, description: 'Trains on the data. Otherwise it forecasts zero-shot.' },
  fine_tune_mode: {
    type: 'choice',
    values: ['lora', 'all'],
    default: 'lora',
    description: 'What is trained: small matrices beside the attention and the output, or all weights.',
  },
  lora_rank: { type: 'int', min: 1, max: 256, default: 8, description: 'The rank of the LoRA matrices.' },
  fine_tune_context: {
    type: 'int',
    min: 1,
    max: 100_000,
    default: 512,
    description: 'The points of history in a training window. A step costs in proportion.',
  },
  steps: {
    type: 'int',
    min: 1,
    max: 100_000_000,
    description: `Fine-tuning steps. By default ${USUAL_STEPS}, or as many of those as the time limit allows.`,
  },
  batch_size: { type: 'int', min: 1, max: 1_024, default: 16, description: 'Rows in a step, covariates included.' },
  learning_rate: {
    type: 'float',
    min: 1e-9,
    max: 1,
    description: `The rate at the top of the schedule. By default ${LEARNING_RATES.lora} for LoRA, and ${LEARNING_RATES.all} for all weights.`,
    search: { type: 'float', low: 1e-6, high: 3e-3, log: true },
  },
} as const satisfies HyperparameterSchema;

export interface FineTuning {
  config: ChronosConfig;
  /** The zero-shot weights. */
  weights: Weights;
  reading: Reading;
  problem: ForecastProblem;
  settings: Hyperparameters<typeof FINE_TUNING_HYPERPARAMETERS>;
}

/** The weights that were learned, unless the zero-shot ones are kept. */
export interface FineTuned {
  learned?: Weights;
  summary: FitSummary;
}

async function train(tuning: FineTuning, watched: Window[], context: TrainingContext): Promise<TrainingResult> {
  const { config, weights, problem, settings } = tuning;
  const reading = {
    ...tuning.reading,
    quantise: false,
    context: Math.min(tuning.reading.context, settings.fine_tune_context),
  };
  const network = chronosNetwork(config, reading.rank);
  const runner = openRunner(config, problem.schema, reading, context.runtime);
  const validate: TrainingJob['validate'] = async (current, wanted) => {
    const names = [COMPARED_METRIC, ...wanted.filter((name) => name !== VALIDATION_LOSS)];
    const asked = { ...problem, extraMetrics: names };
    const forecasts = await forecastWindows(chronosModel(runner, current, problem.schema, reading), watched, asked);
    const scores = scoreWindows(forecasts, problem, names);
    return { ...scores, [VALIDATION_LOSS]: scores[COMPARED_METRIC] ?? Number.NaN };
  };
  const job: TrainingJob = {
    ...trainingBatches(config, problem, reading, settings.batch_size),
    loss: (net, batch) => quantileLoss(config, network(net, batch), batch),
    initialWeights: weights,
    frozen: (name) => reading.rank > 0 && !isLoraWeight(name),
    optimizer: {
      name: 'adamw',
      learningRate: settings.learning_rate ?? LEARNING_RATES[settings.fine_tune_mode],
      clipNorm: 1,
    },
    schedule: { kind: 'linear', warmup: WARMUP_SHARE },
    budget: settings.steps ?? USUAL_STEPS,
    validate: watched.length > 0 ? validate : undefined,
    metrics: listForecastMetrics().map(({ name, direction }) => ({ name, direction })),
  };
  return trainNetwork(job, context).finally(() => runner.release());
}

export async function fineTune(tuning: FineTuning, context: TrainingContext): Promise<FineTuned> {
  const { config, weights, reading, problem } = tuning;
  const items = shuffledWindows(problem).slice(0, MOST_COMPARED_ITEMS);
  const budget = new Budget(context).forFit();
  const training = budget.share(1 - COMPARISON_SHARE).narrow(context);
  const trained = await train(tuning, items.slice(0, WATCHED_ITEMS).flat(), training);
  const learned = filterRecord(trained.weights, (name) => reading.rank === 0 || isLoraWeight(name));
  // A paused trial is judged by the weights that it has reached.
  if (trained.ending === 'paused') return { learned, summary: { details: trained.details } };

  const runners = [reading, { ...reading, rank: 0 }].map((one) =>
    openRunner(config, problem.schema, one, context.runtime),
  );
  const models = [trained.weights, weights].map((one, i) => chronosModel(runners[i], one, problem.schema, reading));
  const [tuned, zeroShot] = await forecastAlike(models, items, problem, budget.share(1)).finally(async () => {
    for (const runner of runners) await runner.release();
  });
  const better = isClearlyBetter(tuned, zeroShot, problem);
  const names = [...new Set([problem.metric, ...problem.extraMetrics, COMPARED_METRIC])];
  const [ours, theirs] = [tuned, zeroShot].map((forecasts) =>
    forecasts.length > 0 ? scoreWindows(forecasts, problem, names) : {},
  );
  const kept = `fine-tuning was not clearly better on ${tuned.length} held-out windows, so the zero-shot weights are kept`;
  return {
    learned: better ? learned : undefined,
    summary: {
      metrics: better ? ours : theirs,
      ...(!better && { notes: [kept] }),
      details: { ...trained.details, compared_windows: tuned.length, fine_tuned: ours, zero_shot: theirs },
    },
  };
}
