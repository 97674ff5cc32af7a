// A model that was validated on the newest rows is fitted once more with them, since the next rows are most like them.
import type { Hyperparameters } from '../../core/hyperparameters.js';
import type { Labels } from '../../data/feature-matrix.js';
import { takeSamples } from '../../data/features/pipeline.js';
import { weighRecent } from './arrival.js';
import type { TabularModel } from './definition.js';
import type { RowBlocks } from './derived/target-statistics.js';
import type { LearningData } from './learner.js';
import { assignGroupFolds, holdoutSplit, type RowSplit } from './splits.js';

export interface WeighedData extends LearningData {
  /** As in `Arrival`. */
  halfLife?: number;
}

/** For a model that only needs to know when to stop. */
const STOPPING_SHARE = 0.1;
/** A row's statistics lack its own block: an eighth of the groups, or the last sixteenth of the time. */
const [GROUP_BLOCKS, TIME_BLOCKS] = [8, 16];

/** Target statistics then read earlier stretches of time, or other groups, as they will for new rows. */
function blocksOf({ labels, groups, times }: Labels): RowBlocks | undefined {
  if (times) return { blocks: Int32Array.from(times, (time) => Math.floor(time * TIME_BLOCKS)), ordered: true };
  return groups && { blocks: Int32Array.from(assignGroupFolds(labels, groups, GROUP_BLOCKS, 0)), ordered: false };
}

/** What a model learns from and is scored on. With no split, the data's own. */
export function splitData(data: WeighedData, split?: RowSplit): LearningData {
  const train = weighRecent(split ? takeSamples(data.train, split.train) : data.train, data.halfLife);
  const validation = split ? takeSamples(data.train, split.validation) : data.validation;
  return { ...data, train, validation, rowBlocks: blocksOf(train) };
}

/** The rounds for `growth` times the rows. More rows bear more rounds, though not in proportion. */
export function refitRounds(rounds: number, growth: number): { rounds: number; patience: number } {
  return { rounds: Math.max(1, Math.round(rounds * Math.sqrt(growth))), patience: 0 };
}

/** All of the rows, or all but a few of every age for a model that must stop early, as a network does. */
export function refitData(model: TabularModel, given: Hyperparameters, data: WeighedData, seed: number): LearningData {
  if (data.validation || !model.stopsEarly?.(given)) return splitData(data);
  const { labels, groups } = data.train;
  return splitData(data, holdoutSplit(data.goal, { labels, groups }, seed, STOPPING_SHARE));
}
