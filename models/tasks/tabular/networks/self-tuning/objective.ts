// Self-tuning networks (MacKay et al., 2019) and Delta-STN (Bae and Grosse, 2020): the weights' turn.

import type { Augmentation } from '../../../../data/images/index.js';
import {
  filterRecord,
  type Net,
  stopGradient,
  type Tensor,
  type Tensors,
  tf,
  underPrefix,
  type Weights,
  withPrefix,
} from '../../../../engine/index.js';
import type { BatchRequest } from '../../../../training/index.js';
import { type Architecture, batchLoss } from '../architecture.js';
import type { Batch, Batches } from '../batches.js';
import { imageSpecs } from '../inputs.js';
import type { Objective } from '../objective.js';
import { foldResponse, hyperScores, RESPONSE, type Regime } from './hyper-layers.js';
import type { SelfTuningSettings } from './settings.js';
import { augmentationWith, chooseTuned, isAugmentation, startingPosition, type Tuned, valueAt } from './tuned.js';
import { isTunedState, POSITIONS, SPREADS, ValidationSteps } from './validation-steps.js';

/** In a batch: the images under the hyperparameters as they are, where the others have the perturbed ones. */
const UNPERTURBED = 'unperturbed/';

export interface SelfTuningSubject {
  architecture: Architecture;
  train: Batches;
  validation: Batches;
  augmentation: Augmentation;
  /** The weights' highest learning rate. */
  learningRate: number;
}

const softplus = (x: number): number => Math.log1p(Math.exp(x));

/** The same network, in which only the response learns. */
function responseOnly(net: Net): Net {
  return {
    ...net,
    weight(name, shape, options) {
      const weight = net.weight(name, shape, options);
      return name.startsWith(RESPONSE) ? weight : stopGradient(weight);
    },
    update() {},
  };
}

class SelfTuner {
  /** Whether a batch holds its images twice. */
  readonly twice: boolean;

  constructor(
    private readonly subject: SelfTuningSubject,
    private readonly tuned: Tuned[],
    private readonly settings: SelfTuningSettings,
  ) {
    this.twice = settings.self_tuning === 'delta-stn' && tuned.some(isAugmentation);
  }

  /** Perturbations are drawn here, outside the graph, since each image's augmentation needs its own. */
  fill(batch: Batch, { step, random, weights }: BatchRequest): void {
    const { tuned } = this;
    const { train, augmentation } = this.subject;
    for (const [k, one] of tuned.entries()) {
      const [position, scale] = [weights[POSITIONS].data[k], softplus(weights[SPREADS].data[k])];
      batch.values[k] = valueAt(one, position);
      for (let at = k; at < batch.perturbed.length; at += tuned.length) {
        batch.perturbation[at] = scale * random.normal();
        batch.perturbed[at] = valueAt(one, position + batch.perturbation[at]);
      }
    }
    train.fillTable(batch, step);
    const of = (place: number): Augmentation =>
      augmentationWith(augmentation, tuned, batch.perturbed.subarray(place * tuned.length));
    const seed = random.bits();
    train.fillImages(batch, step, { of, seed });
    if (!this.twice) return;
    const current = augmentationWith(augmentation, tuned, batch.values);
    train.fillImages(underPrefix(UNPERTURBED, batch), step, { of: () => current, seed });
  }

  loss(net: Net, batch: Tensors): { loss: Tensor } & Tensors {
    const { tuned, settings } = this;
    const { architecture } = this.subject;
    const held = (name: string, starts: number[]): Tensor =>
      net.weight(name, [tuned.length], { trained: false, init: () => Float32Array.from(starts) });
    const positions = held(POSITIONS, tuned.map(startingPosition));
    const spreads = held(SPREADS, new Array(tuned.length).fill(Math.log(Math.expm1(settings.perturbation_scale))));
    const lossOf = (own: Net, inputs: Tensors, values: Tensor, regime: Omit<Regime, 'tunedValue'>): Tensor => {
      const tunedValue = (name: string): Tensor | undefined => {
        const k = tuned.findIndex((one) => one.name === name);
        return k < 0 ? undefined : tf.slice(values, [0, k], [-1, 1]);
      };
      return batchLoss(hyperScores(own, inputs, architecture, { ...regime, tunedValue }), batch, architecture.link);
    };
    const trajectories: Tensors = {};
    for (const [k, { name }] of tuned.entries()) {
      trajectories[name] = tf.slice(batch.values, [0, k], [1, 1]);
      if (settings.learn_scales) trajectories[`scale_${name}`] = tf.slice(tf.softplus(spreads), k, 1);
    }
    if (settings.self_tuning === 'stn') {
      return {
        ...trajectories,
        loss: lossOf(net, batch, batch.perturbed, { h: tf.add(batch.perturbation, positions) }),
      };
    }
    const base = lossOf(net, { ...batch, ...underPrefix(UNPERTURBED, batch) }, batch.values, {});
    const regime = { h: batch.perturbation, linearised: settings.linearize };
    const response = lossOf(responseOnly(net), batch, batch.perturbed, regime);
    // The two losses share no trained weight, so one step serves both. The value reported is the base network's.
    return { ...trajectories, loss: tf.add(base, tf.sub(response, stopGradient(response))) };
  }
}

/** Training in which the weights and the hyperparameters take turns. */
export function selfTuningObjective(subject: SelfTuningSubject, settings: SelfTuningSettings): Objective {
  const { architecture, train, augmentation } = subject;
  const shape = train.rows.images[0]?.pixels.shape;
  const operations = [...architecture.onImage, ...architecture.onRows];
  const tuned = chooseTuned(operations, shape && { shape, augmentation }, settings.self_tune);
  const tuner = new SelfTuner(subject, tuned, settings);
  const steps = new ValidationSteps({ ...subject, tuned, settings, stepsPerEpoch: train.stepsPerEpoch });
  const perRow = { shape: [train.size, tuned.length] };
  const valuesOf = (weights: Weights): [string, number][] =>
    tuned.map((one, k) => [one.name, valueAt(one, weights[POSITIONS].data[k])]);
  return {
    job: {
      batch: {
        ...train.specs,
        ...(tuner.twice && withPrefix(UNPERTURBED, imageSpecs(train.rows, train.size))),
        values: { shape: [1, tuned.length] },
        perturbation: perRow,
        perturbed: perRow,
      },
      fill: (batch, request) => tuner.fill(batch, request),
      loss: (net, batch) => tuner.loss(net, batch),
      callbacks: [steps],
    },
    fold: (weights) =>
      foldResponse(
        filterRecord(weights, (name) => !isTunedState(name)),
        settings.self_tuning === 'stn' ? weights[POSITIONS].data : undefined,
      ),
    describe: (weights) => ({ self_tuned: Object.fromEntries(valuesOf(weights)) }),
    release: () => steps.release(),
  };
}
