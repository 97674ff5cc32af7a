import type { MetricInfo } from '../../core/task.js';
import { mapRecord, type Weights } from '../../engine/index.js';
import { type Callback, costOf, defineCallback, WATCH_OPTIONS } from './callback.js';

const STEPS_BETWEEN_SAMPLES = 16;

/** Moves `share` of the way from one set of weights to another. */
function blend(from: Weights, to: Weights, share: number): Weights {
  return mapRecord(to, (target, name) => {
    // Frozen weights are the same array throughout.
    if (share === 1 || from[name].data === target.data) return target;
    const [start, end] = [from[name].data, target.data];
    const data = new Float32Array(end.length);
    for (let i = 0; i < data.length; i++) data[i] = start[i] + share * (end[i] - start[i]);
    return { shape: target.shape, data };
  });
}

/** Averages samples of the weights from progress `start` on. Each new one gets at least `1 / (span × samples)`. */
export function iterateAverage(start: number, span: number, every = STEPS_BETWEEN_SAMPLES): Callback {
  const memory: { average?: Weights; samples: number; step?: number } = { samples: 0 };
  const withSample = (weights: Weights): Weights =>
    blend(memory.average ?? weights, weights, Math.min(1, 1 / (span * memory.samples + 1)));
  return {
    memory,
    every,
    afterSteps({ weights, progress, step }) {
      if (progress < start) return;
      memory.average = withSample(weights);
      memory.samples++;
      memory.step = step;
    },
    present(weights, { step }) {
      if (!memory.average) return weights;
      // The steps since the last sample count too.
      return memory.step === step ? memory.average : withSample(weights);
    },
  };
}

export const iterationAveraging = defineCallback({
  name: 'iteration-averaging',
  description: 'Validates and returns the mean of the weights over the later steps.',
  options: {
    start: { type: 'float', min: 0, max: 1, default: 0.75, description: 'The progress at which averaging starts.' },
    span: {
      type: 'float',
      min: 0.001,
      max: 1,
      default: 1,
      description: '1 weighs all samples alike; less favours roughly that latest share of them.',
    },
    every: { type: 'int', min: 1, max: 1e6, default: STEPS_BETWEEN_SAMPLES, description: 'Steps between samples.' },
  },
  create: ({ start, span, every }) => iterateAverage(start, span, every),
});

export const checkpointAveraging = defineCallback({
  name: 'checkpoint-averaging',
  description: 'Returns the mean of the weights at the best few evaluations.',
  options: {
    ...WATCH_OPTIONS,
    count: { type: 'int', min: 1, max: 100, default: 5, description: 'How many sets of weights to average.' },
    weighting: {
      type: 'choice',
      values: ['equal', 'softmax'],
      default: 'equal',
      description: '`softmax` weighs each set by the softmax of its metric, the better the more.',
    },
  },
  create({ metric, direction, count, weighting }) {
    const memory: { best: { cost: number; weights: Weights }[] } = { best: [] };
    let watched: MetricInfo;
    return {
      memory,
      onStart(training) {
        watched = training.watch(metric, direction);
      },
      afterEvaluation(_, metrics, weights) {
        const cost = costOf(metrics, watched);
        if (cost === Infinity) return;
        memory.best = [...memory.best, { cost, weights }].sort((a, b) => a.cost - b.cost).slice(0, count);
      },
      choose(candidate) {
        if (memory.best.length === 0) return candidate;
        let [mean, total] = [memory.best[0].weights, 0];
        for (const { cost, weights } of memory.best) {
          const share = weighting === 'softmax' ? Math.exp(memory.best[0].cost - cost) : 1;
          total += share;
          mean = blend(mean, weights, share / total);
        }
        return { weights: mean };
      },
    };
  },
});
