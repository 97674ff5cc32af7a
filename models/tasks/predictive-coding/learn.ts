// Training: infer the states of a batch with the weights held still, then learn the weights with the states held still.
import {
  type Arrays,
  bindNet,
  compileGraph,
  differentiate,
  type Graph,
  mapRecord,
  planNetwork,
  type Tensor,
  type Tensors,
  tf,
  underPrefix,
  type Weights,
  withPrefix,
} from '../../engine/index.js';
import {
  epochSampler,
  type TrainingContext,
  type TrainingJob,
  type TrainingResult,
  trainNetwork,
} from '../../training/index.js';
import { Explainer, pickRows, type Rows } from './explain.js';
import { energyOf, type Tier } from './hierarchy.js';
import { stateSpecs } from './inference.js';
import { type Hierarchy, meanOfPresent, scoreRows } from './scores.js';
import type { Settings } from './settings.js';
import { METRICS } from './task.js';

const VALIDATIONS = 10;
// Gradients fall by orders of magnitude as the strong components are learned. With a long memory of the early ones,
// the weak components would never move.
const SQUARE_DECAY = 0.9;

/** Where training stands among the batches. It is part of each checkpoint. */
type Position = {
  batches: number;
  /** Updates still allowed on the current batch. */
  updatesLeft: number;
  /** Batches in a row that were within the tolerance before any update. */
  settledBatches: number;
  batch: Record<string, Float32Array>;
};

function lossOf(tiers: Tier[]): TrainingJob['loss'] {
  return (net, batch) => {
    const { total, errors, penalties } = energyOf(net, tiers, underPrefix('state/', batch));
    const byTier = Object.entries(errors).map(([name, error]) => [`error_${name}`, tf.mean(tf.square(error))]);
    const loss = penalties.reduce((sum, penalty) => tf.add(sum, penalty), tf.mean(total));
    return { ...Object.fromEntries(byTier), state_steps: batch.steps, converged: batch.converged, loss };
  };
}

/** Gives the largest squared gradient of any weight. */
function compileSteepness(tiers: Tier[], rows: number, context: TrainingContext): Promise<Graph> {
  const states = stateSpecs(tiers, rows);
  const shapes = mapRecord(
    planNetwork((net, given) => energyOf(net, tiers, given), states, false).weights,
    ({ shape }) => ({ shape }),
  );
  const compute = (tensors: Tensors): Tensors => {
    const weights = underPrefix('weight/', tensors);
    const loss = (): Tensor => tf.mean(energyOf(bindNet(weights), tiers, underPrefix('state/', tensors)).total);
    const largest = Object.values(differentiate(loss, weights).gradients).map((gradient) =>
      tf.max(tf.square(gradient)),
    );
    return { steepness: tf.max(tf.stack(largest)) };
  };
  return compileGraph(
    { inputs: { ...withPrefix('state/', states), ...withPrefix('weight/', shapes) }, compute },
    context.runtime,
  );
}

export interface Lesson {
  model: Omit<Hierarchy, 'weights'>;
  train: Rows;
  validation?: Rows;
  metric: string;
  offer(weights: Weights): Promise<void>;
}

export async function learn(
  { model, train, validation, metric, offer }: Lesson,
  settings: Settings,
  context: TrainingContext,
): Promise<TrainingResult> {
  const { tiers } = model;
  const size = Math.min(settings.batch_size, train.count);
  const { stepsPerEpoch: batchesPerPass, rowsAt } = epochSampler(train.count, size, context.seed);
  const batch = { ...withPrefix('state/', stateSpecs(tiers, size)), steps: { shape: [1] }, converged: { shape: [1] } };
  const position: Position = { batches: 0, updatesLeft: 0, settledBatches: 0, batch: {} };
  const explainer = await Explainer.open(tiers, settings, size, context.runtime);
  const steepness = settings.weight_tolerance > 0 ? await compileSteepness(tiers, size, context) : undefined;

  const isSettled = async (weights: Weights): Promise<boolean> => {
    if (!steepness) return false;
    const arrays: Arrays = mapRecord(batch, ({ shape }, name) => ({ shape, data: position.batch[name] }));
    return (
      (await steepness.run({ ...arrays, ...withPrefix('weight/', weights) })).steepness.data[0] <
      settings.weight_tolerance
    );
  };
  const fill: TrainingJob['fill'] = async (buffers, { weights }) => {
    const fresh = position.updatesLeft === 0;
    if (fresh) {
      const given = pickRows(train, rowsAt(position.batches++));
      const { states, steps, converged } = await explainer.inference.run(weights, given, settings.state_steps);
      const values = withPrefix(
        'state/',
        mapRecord(states, ({ data }) => data as Float32Array),
      );
      position.batch = {
        ...values,
        steps: Float32Array.of(meanOfPresent(steps)),
        converged: Float32Array.of(meanOfPresent(converged)),
      };
      position.updatesLeft = settings.weight_steps;
    }
    const settled = await isSettled(weights);
    if (fresh) position.settledBatches = settled ? position.settledBatches + 1 : 0;
    position.updatesLeft = settled ? 0 : position.updatesLeft - 1;
    for (const [name, values] of Object.entries(position.batch)) buffers[name].set(values);
  };
  // A checkpoint from a trial with another batch size holds states that no longer fit.
  const onStart = (): void => {
    if (position.batch[`state/${tiers[0].name}`]?.length !== size * (tiers[0].clamp?.centres.length ?? 0))
      position.updatesLeft = 0;
  };
  const job: TrainingJob = {
    batch,
    fill,
    fillReadsWeights: true,
    loss: lossOf(tiers),
    optimizer: {
      name: settings.optimizer,
      learningRate: settings.learning_rate,
      weightDecay: settings.weight_decay,
      squareDecay: SQUARE_DECAY,
    },
    schedule: { kind: 'cosine', warmup: 0.02 },
    budget: settings.steps,
    reserveSeconds: 0.2,
    validate:
      validation && ((weights) => scoreRows(explainer, { ...model, weights }, validation, settings.predict_steps)),
    validateEvery: Math.ceil(settings.steps / VALIDATIONS),
    monitor: validation && METRICS.find(({ name }) => name === metric),
    metrics: METRICS,
    keepBest: false,
    offer,
    memory: position,
    callbacks: [
      {
        onStart,
        afterSteps: (training) => void (position.settledBatches >= batchesPerPass && training.stop('converged')),
      },
    ],
  };
  try {
    return await trainNetwork(job, context);
  } finally {
    await Promise.all([explainer.release(), steepness?.release()]);
  }
}
