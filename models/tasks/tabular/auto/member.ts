import type { Candidate } from '../../../automl/members.js';
import type { Learned } from '../learner.js';
import type { SavedMember, Stacking } from './ensemble.js';

/** A member that is yet to be trained. */
export interface Planned extends Candidate {
  /** A guess at the seconds that one fold takes. */
  seconds: number;
  stacking?: Stacking;
  /** Set when the request named it: it is then tried whatever it seems to cost. */
  requested?: boolean;
  /** Set when it only uses spare time, and so is not missed. */
  optional?: boolean;
}

/** A trained member, as plain data. */
export interface Member extends Omit<SavedMember, 'weight'>, Candidate {
  /** The model of the first fold, which has not seen that fold's rows. */
  firstFold: Learned;
  /** Calibrated, for rows that the model behind each had not learned from. */
  outputs: Float64Array;
  /** The selection error of `outputs`. */
  error: number;
  fitSeconds: number;
  /** For all of `outputs`. */
  predictSeconds: number;
  /** For one row through all of `models`. */
  rowSeconds: number;
  /** Whether the request named it, and so fixed its hyperparameters. */
  requested?: boolean;
  /** For one row through the encoders that it shares with other members. */
  encoderSeconds?: number;
  /** Whether the clock stopped any of its folds. */
  cutShort?: boolean;
  /** Under a time order, until it is refitted: its model has not learned from the rows that it was scored on last. */
  lacksNewest?: boolean;
  /** For boosted trees, the mean over the folds. */
  rounds: number;
}

/** These members and those that they are stacked on. */
export function withInputs(chosen: Member[], all: Member[]): Member[] {
  return all.filter((member) =>
    chosen.some((other) => other === member || other.stacking?.members.includes(member.name)),
  );
}

export function latencyOf(chosen: Member[], all: Member[]): number {
  const used = withInputs(chosen, all);
  const embedding = Math.max(0, ...used.map(({ encoderSeconds = 0 }) => encoderSeconds));
  return used.reduce((sum, member) => sum + member.rowSeconds, embedding);
}
