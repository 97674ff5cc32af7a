// Mirrors `Ensemble.predict`: folds, stacking, calibration and the blend.
import type { SavedPredictor } from '../../../core/predictor.js';
import type { GraphBuilder, Value } from '../../../engine/onnx/builder.js';
import type { Calibration } from '../auto/calibration.js';
import { type EnsembleState, LEAST_PROBABILITY, type SavedMember } from '../auto/ensemble.js';
import { type Goal, isClassification } from '../goal.js';
import type { Learned } from '../learner.js';
import type { ColumnInputs } from './columns.js';
import { learnerFragment, singleModel } from './members.js';
import { affine, joinColumns, least, noFieldLeft, sharesOfRow, single, takeColumns } from './operations.js';

function calibrated(graph: GraphBuilder, calibration: Calibration | undefined, outputs: Value): Value {
  switch (calibration?.kind) {
    case undefined:
      return outputs;
    case 'values': {
      const { slope, offsets } = calibration;
      const moved = affine(graph, outputs, slope, graph.numbers(offsets));
      return offsets.length > 1 ? least(graph, moved, offsets.length)[0] : moved;
    }
    case 'classes': {
      const priors = graph.numbers(calibration.priors);
      const evidence = graph.op('Add', [graph.op('Div', [outputs, priors]), calibration.floor]);
      return sharesOfRow(graph, graph.op('Mul', [graph.op('Pow', [evidence, calibration.power]), priors]));
    }
  }
}

function weightedSum(graph: GraphBuilder, terms: [weight: number, outputs: Value][]): Value {
  const weighted = terms.map(([weight, outputs]) => graph.op('Mul', [outputs, weight]));
  return weighted.reduce((sum, term) => graph.op('Add', [sum, term]));
}

/** One member's part of `stackedFeatures`. */
function stackedColumns(graph: GraphBuilder, goal: Goal, outputs: Value): Value {
  if (!isClassification(goal)) return single(graph, outputs);
  const own = goal.kind === 'binary' ? takeColumns(graph, outputs, [0]) : outputs;
  const logs = [own, graph.op('Sub', [1, own])].map((p) => graph.op('Log', [graph.op('Add', [p, LEAST_PROBABILITY])]));
  return single(graph, graph.op('Sub', logs));
}

/** The members that have a weight, and those that they are stacked on. */
export function usedMembers({ members }: EnsembleState): SavedMember[] {
  const used = new Set(members.filter(({ weight }) => weight > 0));
  for (const { stacking } of used)
    for (const other of members) if (stacking?.members.includes(other.name)) used.add(other);
  return [...used];
}

/** A member that reads the table itself is a whole model, with features of its own. */
export const nestedModel = ({ state }: Learned): ReturnType<typeof singleModel> =>
  singleModel((state as SavedPredictor | undefined)?.state);

export function ensembleFragment(graph: GraphBuilder, state: EnsembleState, columns: ColumnInputs): Value {
  const { goal, members } = state;
  const features = columns.featuresOf(state.pipeline);
  const written = new Map<string, Value>();
  const outputsOf = (wanted: string): Value => {
    const known = written.get(wanted);
    if (known) return known;
    const member = members.find(({ name }) => name === wanted) as SavedMember;
    const { name, estimator, models, calibration, stacking, weight, ...rest } = member;
    noFieldLeft(rest);
    const below = (stacking?.members ?? []).map((other) => stackedColumns(graph, goal, outputsOf(other)));
    const inputs = joinColumns(graph, stacking?.withFeatures === false ? below : [features, ...below]);
    const folds = models.map((learned): [number, Value] => {
      const nested = nestedModel(learned);
      const own = nested ? columns.featuresOf(nested.pipeline) : inputs;
      return [1 / models.length, learnerFragment(graph, [estimator, nested?.learned ?? learned], own, goal)];
    });
    const outputs = calibrated(graph, calibration, weightedSum(graph, folds));
    written.set(name, outputs);
    return outputs;
  };
  const blend = members
    .filter(({ weight }) => weight > 0)
    .map(({ name, weight }): [number, Value] => [weight, outputsOf(name)]);
  return calibrated(graph, state.calibration, weightedSum(graph, blend));
}
