import type { WorkContext } from '../core/context.js';
import type { HyperparameterSchema, Hyperparameters } from '../core/hyperparameters.js';
import type { Cell, Table } from '../data/table.js';
import type { JsonObject } from '../support/json.js';

export const SET_NAMES = ['train', 'validation', 'test'] as const;
export type SetName = (typeof SET_NAMES)[number];

/** The gravest first. */
export const SEVERITIES = ['critical', 'warning', 'info'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** What an analysis looks at. Others read the same tables, so they must not be changed. */
export interface AnalysisData {
  train: Table;
  validation?: Table;
  test?: Table;
  /** A column of `train`. */
  target?: string;
}

export interface Finding {
  severity: Severity;
  /** One short sentence. */
  message: string;
  columns: string[];
}

export interface ResultTable {
  title: string;
  /** The keys of each row, in the order to show them. */
  fields: string[];
  rows: Record<string, Cell>[];
}

export interface Chart {
  /** `bars` lie one above another, a `histogram` stands side by side, and a `heatmap` has a row for each series. */
  kind: 'bars' | 'histogram' | 'heatmap';
  title: string;
  labels: string[];
  /** Each has a value for each label. Those of a heatmap run from −1 to 1. */
  series: { name: string; values: (number | null)[] }[];
  /** Shows the values as percentages. */
  shares?: boolean;
}

export interface AnalysisOutput {
  findings?: Finding[];
  tables?: ResultTable[];
  charts?: Chart[];
  /** What was skipped or sampled, and why. */
  notes?: string[];
  /** The data for the analyses nested in this one; by default its own. */
  data?: AnalysisData;
}

export type AnalysisContext = Pick<WorkContext, 'seed' | 'deadline' | 'signal' | 'runtime'>;

export interface AnalysisDefinition<Schema extends HyperparameterSchema = HyperparameterSchema> {
  /** kebab-case; a request gives it as the `type`. */
  name: string;
  description: string;
  options: Schema;
  /** A request that names this analysis is refused without a target, or without a second set. */
  needs?: 'target' | 'other-set';
  run(
    data: AnalysisData,
    options: Hyperparameters<Schema>,
    context: AnalysisContext,
  ): AnalysisOutput | Promise<AnalysisOutput>;
}

export function defineAnalysis<const Schema extends HyperparameterSchema>(
  definition: AnalysisDefinition<Schema>,
): AnalysisDefinition {
  return definition as unknown as AnalysisDefinition;
}

/** One analysis of a request. */
export interface AnalysisSpec {
  type: string;
  name?: string;
  options?: JsonObject;
  children?: AnalysisSpec[];
}

export interface Section extends Required<Pick<AnalysisOutput, 'tables' | 'charts' | 'notes'>> {
  /** With the names of the analyses around it: `outer/inner`. */
  name: string;
  type: string;
  description: string;
}

export interface AnalysisResult {
  version: 1;
  target: string | null;
  sets: { name: SetName; rows: number; sampled_rows: number; columns: number }[];
  /** The gravest first. `analysis` is the name of a section. */
  findings: (Finding & { analysis: string; type: string })[];
  /** Each is followed by those nested in it. */
  analyses: Section[];
}
