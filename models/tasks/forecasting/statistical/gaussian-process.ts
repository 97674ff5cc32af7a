import { centred, meanOf } from '../../../math/moments.js';
import { nelderMead } from '../../../math/nelder-mead.js';
import { defineForecaster } from '../forecaster/define.js';
import type { GaussianForecast } from '../forecaster/gaussian.js';
import { longSeason, modelSeason } from '../seasons.js';
import { perSeriesModel, SEASON_LENGTH } from './per-series.js';
import { StationaryProcess } from './toeplitz.js';

const KERNELS = ['rbf+periodic', 'rbf', 'periodic'] as const;
/** Keeps the covariance matrix positive definite in floating point. */
const SMALLEST_NOISE = 1e-7;
const LONGEST_CONTEXT = 5_000;

/** One summand of the kernel. Its parameters are logarithms, and the first is that of its variance. */
interface Component {
  start: number[];
  add(covariances: Float64Array, parameters: Float64Array): void;
}

/** A bell that ends where it would reach the subnormal numbers, which are slow. */
const bell = (distance: number): number => (distance > 12 ? 0 : Math.exp(-0.5 * distance * distance));

function rbf(variance: number, length: number): Component {
  return {
    start: [variance, length].map(Math.log),
    add(covariances, parameters) {
      const [size, reach] = [Math.exp(parameters[0]), Math.exp(parameters[1])];
      for (let lag = 0; lag < covariances.length; lag++) covariances[lag] += size * bell(lag / reach);
    },
  };
}

/** A periodic kernel that fades with distance, so that the season's shape may drift. */
function periodic(variance: number, period: number, width: number): Component {
  return {
    start: [variance, width, 30 * period].map(Math.log),
    add(covariances, parameters) {
      const [size, smoothness] = [Math.exp(parameters[0]), Math.exp(parameters[1])];
      const fading = Math.exp(-period / Math.exp(parameters[2]));
      for (let phase = 0; phase < Math.min(period, covariances.length); phase++) {
        let term = size * bell((2 * Math.sin((Math.PI * phase) / period)) / smoothness) * fading ** (phase / period);
        for (let lag = phase; lag < covariances.length && term > 1e-30; lag += period, term *= fading)
          covariances[lag] += term;
      }
    },
  };
}

function componentsOf(kernel: (typeof KERNELS)[number], periods: number[], length: number): Component[] {
  const smooth = kernel === 'periodic' ? [] : [rbf(0.02, 2), rbf(0.1, Math.max(8, periods[0] ?? length / 4))];
  const seen = kernel === 'rbf' ? [] : periods.filter((period) => period > 1 && 1.5 * period <= length);
  return [...smooth, ...seen.map((period, i) => periodic(i === 0 ? 1 : 0.03, period, (0.7 * seen[0]) / period))];
}

/** Maximises the marginal likelihood over the kernel's parameters, and forecasts from the posterior. */
function fitProcess(
  values: Float64Array,
  components: Component[],
  horizon: number,
  evaluations: number,
): GaussianForecast {
  const deviations = centred(values);
  const withKernel = (process: StationaryProcess, point: Float64Array): StationaryProcess => {
    process.covariances.fill(0);
    let at = 1;
    for (const component of components) {
      component.add(process.covariances, point.subarray(at));
      at += component.start.length;
    }
    process.covariances[0] += Math.exp(point[0]) + SMALLEST_NOISE * process.covariances[0];
    return process;
  };
  const observed = new StationaryProcess(deviations, 0);
  const start = [Math.log(0.003), ...components.flatMap((component) => component.start)];
  const steps = [-2.5, ...components.flatMap((component) => component.start.map((_, i) => (i === 0 ? -2 : 0.7)))];
  const options = { steps, tolerance: 0.2, maxEvaluations: evaluations };
  const { point } = nelderMead((at) => withKernel(observed, at).observe(), start, options);
  const forecast = withKernel(new StationaryProcess(deviations, horizon), point).forecast();
  const level = meanOf(values);
  return { ...forecast, mean: forecast.mean.map((value) => value + level) };
}

export const gaussianProcess = defineForecaster({
  name: 'gaussian-process',
  joinsAuto: false,
  description: 'An exact Gaussian process over time, with kernel parameters fitted to each series.',
  hyperparameters: {
    kernel: {
      type: 'choice',
      values: KERNELS,
      default: 'rbf+periodic',
      description: 'RBF kernels of a short and a long reach, periodic kernels for the seasons, or their sum.',
      search: { type: 'choice', values: [...KERNELS] },
    },
    season_length: SEASON_LENGTH,
    context_length: {
      type: 'int',
      min: 8,
      max: LONGEST_CONTEXT,
      description:
        'The most recent points that are fitted; the cost grows with its square. By default from 200 to 1,000, by the seasons.',
    },
    steps: {
      type: 'int',
      min: 1,
      max: 2_000,
      default: 150,
      description: 'The most evaluations of the likelihood for a series.',
    },
  },
  learning: 'per-series',
  fit: () => ({ state: null }),
  load(_, { goal, hyperparameters }) {
    const first = hyperparameters.season_length ?? modelSeason(goal);
    const periods = [first, longSeason(goal.schema.frequency, first) ?? 1].filter((period) => period > 1);
    const usual = Math.min(
      1_000,
      Math.max(200, Math.ceil(2.5 * Math.max(...periods.filter((period) => period <= 400), first))),
    );
    const settings = { ...hyperparameters, context_length: hyperparameters.context_length ?? usual };
    return perSeriesModel(goal, settings, 8, (values, _season, horizon) =>
      fitProcess(values, componentsOf(settings.kernel, periods, values.length), horizon, settings.steps),
    );
  },
});
