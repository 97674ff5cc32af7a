// The tiers, and what they compute. States are flat: [rows, values].
import { findColumn } from '../../data/columns.js';
import type { Table } from '../../data/table.js';
import { conv2d, dense, type Net, sizeOf, type Tensor, type Tensors, tf } from '../../engine/index.js';
import { invalidInput, quote } from '../../support/errors.js';
import { ACTIVATIONS, type Activation } from '../tabular/networks/activations.js';
import { applyLayers, flatten } from '../tabular/networks/apply-layers.js';
import type { Layer } from '../tabular/networks/layer-list.js';
import { operationsOf } from '../tabular/networks/operations.js';
import { type Clamp, fitClamp, isUsable } from './fields.js';
import { INPUT_TIER, readTiers, type Settings, TARGET_TIER, type TierSettings } from './settings.js';
import type { ReconstructionProblem } from './task.js';

/** How a tier predicts the one below it. */
interface Connection extends Pick<Settings, 'error' | 'loss'> {
  activation: Activation;
  layers: Layer[];
  weight: number;
}

export interface Tier {
  name: string;
  shape: number[];
  /** Set for a tier that is clamped to columns. */
  clamp?: Clamp;
  /** Set for every tier but the lowest. */
  connection?: Connection;
}

const ERRORS: Record<Settings['error'], (difference: Tensor, prediction: Tensor) => Tensor> = {
  difference: (difference) => difference,
  rectified: (difference) => tf.relu(difference),
  relative: (difference, prediction) => tf.div(difference, tf.add(tf.abs(prediction), 1)),
  saturating: (difference) => tf.tanh(difference),
};

const LOSSES: Record<Settings['loss'], (error: Tensor) => Tensor> = {
  squared: (error) => tf.square(error),
  absolute: (error) => tf.abs(error),
  // Twice Huber's, so that it equals the squared loss up to an error of 1.
  huber: (error) => tf.sub(tf.square(error), tf.square(tf.relu(tf.sub(tf.abs(error), 1)))),
};

/** The columns of each tier above the input. The target gets a top tier of its own unless one names it. */
function tiersWithColumns(problem: ReconstructionProblem, settings: Settings): (TierSettings & { names?: string[] })[] {
  const resolve = (name: string): string => findColumn(problem.train, name, 'hyperparameters.tiers').name;
  const tiers = readTiers(settings.tiers).map((tier) => ({ ...tier, names: (tier.columns as string[])?.map(resolve) }));
  const { target } = problem;
  const holder = tiers.find(({ names }) => target !== undefined && names?.includes(target));
  if (holder && holder.names.length > 1) {
    throw invalidInput('hyperparameters.tiers', `the target ${quote(target)} must have a tier to itself`);
  }
  if (target === undefined || holder) return tiers;
  const [own] = readTiers([{ name: TARGET_TIER, columns: [target] }]);
  if (tiers.some(({ name }) => name === TARGET_TIER)) {
    throw invalidInput('hyperparameters.tiers', `the name ${quote(TARGET_TIER)} is for the tier that holds the target`);
  }
  return [...tiers, { ...own, names: [target] }];
}

/** The tiers from the bottom up. The lowest is clamped to every usable column that no other tier names. */
export async function buildHierarchy(
  problem: ReconstructionProblem,
  settings: Settings,
  note: (text: string) => void,
): Promise<Tier[]> {
  const table: Table = problem.train;
  const upper = tiersWithColumns(problem, settings);
  if (upper.length === 0) throw invalidInput('hyperparameters.tiers', 'needs at least one tier above the input');
  const rest = table.columns.filter(({ name }) => !upper.some(({ names }) => names?.includes(name)));
  for (const column of rest.filter((candidate) => !isUsable(candidate))) {
    note(`column ${quote(column.name)} is left out: it holds no numbers, categories, vectors or images`);
  }
  const clamped = async (name: string, names: string[]): Promise<Tier> => {
    const clamp = await fitClamp(table, names, problem.spec.categorical ?? [], settings.scaling === 'shared');
    if (clamp.centres.length === 0) throw invalidInput('data', `has no values for the tier ${quote(name)}`);
    return { name, clamp, shape: (clamp.fields.length === 1 && clamp.fields[0].image) || [clamp.centres.length] };
  };
  const tiers = [
    await clamped(
      INPUT_TIER,
      rest.filter(isUsable).map(({ name }) => name),
    ),
  ];
  for (const [index, given] of upper.entries()) {
    const { name, names, weight, error = settings.error, loss = settings.loss } = given;
    const activation = given.activation ?? (names || index === upper.length - 1 ? 'linear' : settings.activation);
    const tier = names ? await clamped(name, names) : { name, shape: given.shape ?? [given.size ?? 1] };
    tiers.push({ ...tier, connection: { activation, error, loss, weight, layers: (given.layers ?? []) as Layer[] } });
  }
  return tiers;
}

/** A map the size of the tier below is projected by a convolution, and anything else by a dense layer. */
function predictBelow(net: Net, tier: Tier, below: Tier, state: Tensor): { output: Tensor; penalties: Tensor[] } {
  const { activation = 'linear', layers = [] } = tier.connection ?? {};
  const input = tf.reshape(ACTIVATIONS[activation].apply(state), [-1, ...tier.shape]);
  const operations = operationsOf(layers, {}, `hyperparameters.tiers, ${tier.name}.layers`);
  const { output, penalties } = applyLayers(net, operations, input, `${tier.name}/`);
  const name = `${tier.name}/output`;
  const isMap =
    output.rank === 4 &&
    below.shape.length === 3 &&
    [0, 1].every((axis) => output.shape[axis + 1] === below.shape[axis]);
  const projected = isMap
    ? conv2d(net, name, output, below.shape[2], { size: 3 })
    : dense(net, name, flatten(output), sizeOf(below.shape));
  return { output: flatten(projected), penalties };
}

/** Walks down from the top tier. `settle` turns each tier's prediction into the state that predicts the next. */
export function descend(
  net: Net,
  tiers: Tier[],
  top: Tensor,
  settle: (tier: Tier, prediction: Tensor) => Tensor,
): Tensors {
  const states: Tensors = { [tiers[tiers.length - 1].name]: top };
  for (let index = tiers.length - 1; index > 0; index--) {
    const [tier, below] = [tiers[index], tiers[index - 1]];
    states[below.name] = settle(below, predictBelow(net, tier, below, states[tier.name]).output);
  }
  return states;
}

export interface Energy {
  /** For each row: the connections' weighted losses, added up. */
  total: Tensor;
  /** By the name of the tier that is predicted. */
  predictions: Tensors;
  errors: Tensors;
  penalties: Tensor[];
}

export function energyOf(net: Net, tiers: Tier[], states: Tensors): Energy {
  const energy = { predictions: {} as Tensors, errors: {} as Tensors, penalties: [] as Tensor[] };
  const losses: Tensor[] = [];
  for (const [index, tier] of tiers.entries()) {
    if (!tier.connection) continue;
    const below = tiers[index - 1];
    const { output, penalties } = predictBelow(net, tier, below, states[tier.name]);
    const error = ERRORS[tier.connection.error](tf.sub(states[below.name], output), output);
    losses.push(tf.mul(tf.mean(LOSSES[tier.connection.loss](error), 1), tier.connection.weight));
    energy.predictions[below.name] = output;
    energy.errors[below.name] = error;
    energy.penalties.push(...penalties);
  }
  return { ...energy, total: losses.reduce((sum, loss) => tf.add(sum, loss)) };
}
