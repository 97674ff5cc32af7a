import type { FitSummary as FitSummaryMessage } from '../../clients/typescript/generated/fitserve/v1/FitSummary.js';
import type { Signature as SignatureMessage } from '../../clients/typescript/generated/fitserve/v1/Signature.js';
import { toStruct } from '../../clients/typescript/well-known.js';
import type { FitSummary, Signature } from '../../models/predictor.js';
import { finiteMetrics } from './fields.js';
import { problemToWire } from './problem.js';

export function signatureToWire({ problem, tensors, ...columns }: Signature): SignatureMessage {
  return {
    ...columns,
    problem: problemToWire(problem),
    inputTensors: tensors?.inputs,
    outputTensors: tensors?.outputs,
  };
}

export function summaryToWire(summary: FitSummary = {}): FitSummaryMessage {
  return {
    ...summary,
    metrics: finiteMetrics(summary.metrics),
    leaderboard: summary.leaderboard?.map((entry) => ({ ...entry, metrics: finiteMetrics(entry.metrics) })),
    details: summary.details && toStruct(summary.details),
  };
}
