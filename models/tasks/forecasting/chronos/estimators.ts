import type { Runtime } from '../../../core/context.js';
import type { InputKind } from '../../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import type { SeriesSchema } from '../../../data/series.js';
import { toNamedTensors, type Weights } from '../../../engine/index.js';
import { readShared, type SharedWeights } from '../../../pretrained/backbone.js';
import type { ChronosConfig, ChronosKind } from '../../../pretrained/chronos/config.js';
import { invalidInput, quote } from '../../../support/errors.js';
import { defineForecaster } from '../forecaster/define.js';
import type { ForecastFit, ForecastFitContext, ForecastModel } from '../forecaster/definition.js';
import { STEPS } from '../neural/training.js';
import type { ForecastProblem } from '../problem.js';
import { FINE_TUNING_HYPERPARAMETERS, fineTune } from './fine-tune.js';
import { checkRows, chronosModel, openRunner, type Reading } from './model.js';

/** The name of an imported model's loader, whose state is a `Backbone`. */
export const IMPORTED_CHRONOS = 'chronos';

export interface Backbone {
  config: ChronosConfig;
  weights: SharedWeights<Weights>;
}

export interface ChronosState {
  backbone: Backbone;
  reading: Reading;
  /** LoRA's matrices, or all weights. */
  learned?: Weights;
}

export const CHRONOS_INPUTS: Record<ChronosKind, InputKind[]> = {
  'chronos-2': ['known-covariates', 'past-covariates'],
  'chronos-bolt': [],
};

const SHARED_HYPERPARAMETERS = {
  backbone: { type: 'model', description: "An imported model of this architecture. By default the catalogue's." },
  context_length: {
    type: 'int',
    min: 1,
    max: 100_000,
    description:
      'The most recent points that are read. By default, and at most, as many as the backbone was trained on.',
  },
  quantise: {
    type: 'boolean',
    default: false,
    description: 'Forecasts in 8-bit integers on a CPU: faster, and slightly less exact.',
  },
  ...FINE_TUNING_HYPERPARAMETERS,
} as const satisfies HyperparameterSchema;

type Settings = Hyperparameters<typeof SHARED_HYPERPARAMETERS> & { cross_learning?: boolean };

async function findBackbone(
  kind: ChronosKind,
  entry: string,
  reference: string | undefined,
  context: Pick<ForecastFitContext, 'storedModel' | 'pretrained'>,
): Promise<Backbone> {
  const { estimator, state } = await (reference ? context.storedModel(reference) : context.pretrained(entry));
  const found = estimator === IMPORTED_CHRONOS ? (state as Backbone).config.kind : undefined;
  if (found === kind) return state as Backbone;
  const remedy = found ? `train it with --model ${found}` : `import one, such as hf://amazon/${entry}`;
  throw invalidInput('hyperparameters.backbone', `${quote(reference)} is not an imported ${kind} model; ${remedy}`);
}

async function fitChronos(
  backbone: Backbone,
  problem: ForecastProblem,
  settings: Settings,
  context: ForecastFitContext<ChronosState>,
): Promise<ForecastFit<ChronosState>> {
  const { config } = backbone;
  const points = Math.min(settings.context_length ?? Infinity, config.context);
  const zeroShot = {
    context: points,
    crossLearning: settings.cross_learning ?? false,
    rank: 0,
    quantise: settings.quantise,
  };
  const untrained = { state: { backbone, reading: zeroShot }, summary: { details: { context_length: points } } };
  if (!settings.fine_tune) return untrained;
  await context.offer(untrained);
  const reading = { ...zeroShot, rank: settings.fine_tune_mode === 'lora' ? settings.lora_rank : 0 };
  const tuning = { config, weights: readShared(backbone.weights), reading, problem, settings };
  const { learned, summary } = await fineTune(tuning, context);
  return {
    state: learned ? { backbone, reading, learned } : untrained.state,
    summary: { ...summary, details: { ...summary.details, context_length: points } },
  };
}

function openChronos(
  { backbone, reading, learned }: ChronosState,
  schema: SeriesSchema,
  runtime: Runtime,
): ForecastModel {
  const runner = openRunner(
    backbone.config,
    schema,
    { ...reading, shared: learned ? undefined : backbone.weights },
    runtime,
  );
  const weights = { ...readShared(backbone.weights), ...learned };
  return {
    ...chronosModel(runner, weights, schema, reading),
    weights: () => toNamedTensors(learned ?? weights),
    dispose: () => runner.release(),
  };
}

const SHARED = { resource: STEPS, learning: 'continued', joinsAuto: false } as const;

export const chronos2 = defineForecaster({
  ...SHARED,
  name: 'chronos-2',
  description: 'A pretrained transformer that reads covariates and several targets, and needs no training.',
  hyperparameters: {
    ...SHARED_HYPERPARAMETERS,
    cross_learning: {
      type: 'boolean',
      default: false,
      description:
        'Lets the series of one request inform each other, so that an answer depends on what it is sent with.',
    },
  },
  inputs: CHRONOS_INPUTS['chronos-2'],
  independentSeries: ({ cross_learning }) => !cross_learning,
  pretrained: (_, { backbone }) => (backbone ? [] : ['chronos-2']),
  check: ({ schema }) => checkRows({ kind: 'chronos-2' }, schema),
  fit: async (problem, settings, context: ForecastFitContext<ChronosState>) =>
    fitChronos(await findBackbone('chronos-2', 'chronos-2', settings.backbone, context), problem, settings, context),
  load: (state, { goal, runtime }) => openChronos(state, goal.schema, runtime),
});

export const chronosBolt = defineForecaster({
  ...SHARED,
  name: 'chronos-bolt',
  description: 'A smaller and faster pretrained transformer for single series, which needs no training.',
  hyperparameters: {
    ...SHARED_HYPERPARAMETERS,
    size: { type: 'choice', values: ['small', 'tiny'], default: 'small', description: "Which of the catalogue's." },
  },
  pretrained: (_, { backbone, size }) => (backbone ? [] : [`chronos-bolt-${size}`]),
  async fit(problem, settings, context: ForecastFitContext<ChronosState>) {
    const backbone = await findBackbone('chronos-bolt', `chronos-bolt-${settings.size}`, settings.backbone, context);
    return fitChronos(backbone, problem, settings, context);
  },
  load: (state, { goal, runtime }) => openChronos(state, goal.schema, runtime),
});
