import type { Evaluation, EvaluationOptions } from '../../../models/index.js';
import type { Evaluation as EvaluationMessage } from '../../../proto/generated/fitserve/v1/Evaluation.js';
import type { EvaluationOptions__Output } from '../../../proto/generated/fitserve/v1/EvaluationOptions.js';
import { toStruct } from '../../../proto/well-known.js';
import { checkCoverage, finiteMetrics, setFields } from './fields.js';
import { problemToWire } from './problem.js';
import { tableToWire } from './table.js';

export function evaluationOptionsFromWire(message: EvaluationOptions__Output | null): EvaluationOptions {
  const options = setFields<EvaluationOptions>(message);
  checkCoverage(options.coverage, 'options.coverage');
  return options;
}

export function evaluationToWire(evaluation: Evaluation): EvaluationMessage {
  return {
    ...evaluation,
    problem: problemToWire(evaluation.problem),
    scores: evaluation.scores.map((scores) => ({
      ...scores,
      metrics: finiteMetrics(scores.metrics),
      perSeries: scores.perSeries && tableToWire(scores.perSeries),
      slices: scores.slices && tableToWire(scores.slices),
      calibration: scores.calibration && tableToWire(scores.calibration),
      details: scores.details && toStruct(scores.details),
    })),
  };
}
