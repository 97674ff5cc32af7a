// A whole table model as one ONNX file: an input for each column, and an output for each column of its answer.
import type { SavedPredictor } from '../../../core/predictor.js';
import { type ElementType, GraphBuilder, type Value, valueInfo } from '../../../engine/onnx/builder.js';
import { COLUMNS_KEY, type ExportedColumns } from '../../../interop/onnx-columns.js';
import { FitserveError, quote } from '../../../support/errors.js';
import type { TableState } from '../answers.js';
import type { EnsembleState } from '../auto/ensemble.js';
import { isClassification, outputWidth } from '../goal.js';
import { outputNames, PREDICTION } from '../predictions.js';
import { decide } from '../scoring.js';
import { ColumnInputs } from './columns.js';
import { ensembleFragment, nestedModel, usedMembers } from './ensemble.js';
import { fragmentOf, learnerFragment, singleModel } from './members.js';
import { sumOver, takeColumn } from './operations.js';

/** As `decide`, with a class as its label. */
function predictionFragment(graph: GraphBuilder, { goal, decision }: TableState, outputs: Value): [Value, ElementType] {
  const width = outputWidth(goal);
  if (!isClassification(goal)) {
    // The median is linear in the quantiles, so its weights are its values for the unit rows.
    const units = new Float64Array(width * width).map((_, at) => Number(at % (width + 1) === 0));
    return [sumOver(graph, graph.op('Mul', [outputs, graph.numbers(decide(goal, units))]), 1), 'float64'];
  }
  const weighted = decision ? graph.op('Mul', [outputs, graph.numbers(decision)]) : outputs;
  const chosen = graph.op('ArgMax', [weighted], { axis: 1, keepdims: 0 });
  const { classValues, classes } = goal;
  const labelled = (labels: Value): Value => graph.op('Gather', [labels, chosen]);
  if (classValues.type === 'number') return [labelled(graph.numbers(classValues.values)), 'float64'];
  return [labelled(graph.strings(classes)), 'string'];
}

/** Finds what cannot be exported before anything is written, and gives the way from columns to outputs. */
function modelFragment({
  task,
  estimator,
  state,
}: SavedPredictor): (graph: GraphBuilder, inputs: ColumnInputs) => Value {
  if (task === 'tabular' && estimator === 'auto') {
    const ensemble = state as EnsembleState;
    for (const { estimator: own, models } of usedMembers(ensemble))
      fragmentOf(own, nestedModel(models[0])?.learned ?? models[0]);
    return (graph, inputs) => ensembleFragment(graph, ensemble, inputs);
  }
  const model = task === 'tabular' && singleModel(state);
  if (!model) {
    const problem = `a ${quote(estimator)} model has no ONNX form with an input for each column`;
    throw new FitserveError('failed-precondition', `${problem}; export it as an archive`);
  }
  const { learned, pipeline, goal } = model;
  fragmentOf(estimator, learned);
  return (graph, inputs) => learnerFragment(graph, [estimator, learned], inputs.featuresOf(pipeline), goal);
}

/** The model's estimators must be registered. */
export async function exportPipeline(saved: SavedPredictor): Promise<Uint8Array> {
  const fragment = modelFragment(saved);
  const state = saved.state as TableState;
  const { classValues } = state.goal;
  const names = outputNames(state.goal);
  const graph = new GraphBuilder();
  const inputs = new ColumnInputs(graph, [PREDICTION, ...names]);
  const outputs = fragment(graph, inputs);
  const give = (name: string, value: Value, type: ElementType): void => {
    const node = [{ opType: 'Identity', input: [value], output: [name], attribute: [] }];
    graph.add({ node, output: [valueInfo(name, type, [-1])] });
  };
  give(PREDICTION, ...predictionFragment(graph, state, outputs));
  for (const [k, name] of names.entries()) give(name, takeColumn(graph, outputs, k), 'float64');
  const booleans = classValues.type === 'boolean' ? { spelling: classValues.spelling } : undefined;
  const description: ExportedColumns = { version: 1, columns: inputs.columns, booleans };
  return graph.finish(saved.estimator, { [COLUMNS_KEY]: JSON.stringify(description) });
}
