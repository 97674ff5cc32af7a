import { addWeighted, selectEnsemble, weightsOf } from '../../../automl/selection.js';
import { gather, spreadRows } from '../../../math/indices.js';
import { type Goal, outputWidth } from '../goal.js';
import { selectionError, type Truth } from '../scoring.js';
import { latencyOf, type Member } from './member.js';

/** Weights by member name. They sum to 1. */
export type Blend = Map<string, number>;

export interface Judge {
  goal: Goal;
  metric: string;
  truth: Truth;
  /** Whether the rows are those of folds that go forward in time. */
  forward?: boolean;
}

const MOST_VALUES = 150_000;
/** A member stays only if it lowers the error by this share, since each one slows every prediction. */
const LEAST_GAIN = 4e-4;
/** Stacked members have seen the labels twice, which flatters them, so they must gain more. */
const LEAST_STACKING_GAIN = 5e-3;
/** The folds cannot show what the newest rows are worth. This much is less than members of one kind differ by. */
const NEWEST_WORTH = 0.02;

class Blender {
  private readonly outputs: Map<Member, Float64Array>;
  private readonly error: (outputs: Float64Array) => number;
  private readonly size: number;

  constructor(
    private readonly members: Member[],
    { goal, metric, truth }: Judge,
    private readonly mostSeconds: number,
  ) {
    const width = outputWidth(goal);
    const rows = spreadRows(truth.labels.length, Math.max(2_000, Math.floor(MOST_VALUES / width)));
    const places = new Int32Array(rows.length * width).map(
      (_, at) => rows[Math.floor(at / width)] * width + (at % width),
    );
    this.size = places.length;
    this.outputs = new Map(
      members.map((member) => [
        member,
        rows.length < truth.labels.length ? gather(member.outputs, places) : member.outputs,
      ]),
    );
    this.error = selectionError(goal, metric, {
      labels: gather(truth.labels, rows),
      weights: truth.weights && gather(truth.weights, rows),
    });
  }

  errorOf(picks: Member[]): number {
    const mean = new Float64Array(this.size);
    for (const [member, weight] of weightsOf(picks))
      addWeighted(mean, weight, this.outputs.get(member) as Float64Array);
    return this.error(mean);
  }

  pick(candidates: Member[]): Member[] {
    const mean = new Float64Array(this.size);
    const picks = selectEnsemble(candidates, {
      predictionsOf: (member) => this.outputs.get(member) as Float64Array,
      mean,
      loss: () => this.error(mean),
      allows: (trial) => latencyOf(trial, this.members) <= this.mostSeconds,
    });
    return this.prune(picks);
  }

  private prune(picks: Member[]): Member[] {
    const distinct = [...new Set(picks)];
    if (distinct.length < 2) return picks;
    const others = distinct.map((member) => picks.filter((other) => other !== member));
    const errors = others.map((rest) => this.errorOf(rest));
    const least = Math.min(...errors);
    return least <= this.errorOf(picks) * (1 + LEAST_GAIN) ? this.prune(others[errors.indexOf(least)]) : picks;
  }
}

/** The greedy weighted ensemble that takes at most `mostSeconds` for a row. Empty when no member is that quick. */
export function blendMembers(members: Member[], judge: Judge, mostSeconds = Infinity): Blend {
  const blender = new Blender(members, judge, mostSeconds);
  let picks = blender.pick(members.filter((member) => !member.stacking));
  const stacked = members.filter((member) => member.stacking);
  if (stacked.length > 0 && picks.length > 0) {
    const withStacked = blender.pick([...new Set(picks), ...stacked]);
    if (blender.errorOf(withStacked) < blender.errorOf(picks) * (1 - LEAST_STACKING_GAIN)) picks = withStacked;
  }
  return new Map([...weightsOf(picks)].map(([member, weight]) => [member.name, weight]));
}

export function blendedOutputs(members: Member[], blend: Blend): Float64Array {
  const sum = new Float64Array(members[0].outputs.length);
  for (const { name, outputs } of members) if (blend.has(name)) addWeighted(sum, blend.get(name) ?? 0, outputs);
  return sum;
}

export function blendError(members: Member[], { goal, metric, truth }: Judge, blend: Blend): number {
  return selectionError(goal, metric, truth)(blendedOutputs(members, blend));
}

/** As `blendMembers`, without the members that have not learned from the newest rows if the rest do nearly as well. */
export function blendRefitted(members: Member[], judge: Judge, mostSeconds: number): Blend {
  const blend = blendMembers(members, judge, mostSeconds);
  const fresh = members.filter(({ lacksNewest }) => !lacksNewest);
  if (fresh.length === 0 || !members.some(({ name, lacksNewest }) => lacksNewest && blend.has(name))) return blend;
  const own = blendMembers(fresh, judge, mostSeconds);
  const most = (1 + NEWEST_WORTH) * blendError(members, judge, blend);
  return own.size > 0 && blendError(members, judge, own) <= most ? own : blend;
}
