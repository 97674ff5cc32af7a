// All that the server may use of the library. Every process loads this file, so what is slow to load is behind a
// function at its end, and a process that serves only ONNX files never loads the estimators.
import './interop/register.js';
import { registerOnDemand } from './core/registry.js';
import type { PluginExport } from './plugin.js';

export {
  type AnalysisResult,
  type AnalysisSpec,
  type Chart,
  type ResultTable,
  SEVERITIES,
  type Section,
  type Severity,
} from './analysis/definition.js';
export { type AnalyzeSettings, planAnalyses } from './analysis/plan.js';
export { callingConvention, checkExtras, inputKindOf } from './core/calling-convention.js';
export {
  type Checkpoints,
  DEVICES,
  type Device,
  ENGINES,
  isGpu,
  parseDevice,
  type Routine,
  type Runtime,
  type Shared,
  SINGLE_CPU,
  type StepReport,
  type SubtaskOptions,
  type Subtasks,
  type TrialReport,
  type WorkContext,
  type WorkEvent,
} from './core/context.js';
export type { Estimator } from './core/estimator.js';
export { loadPredictor, withPredictor } from './core/load.js';
export { inPlaceSubtasks } from './core/local-context.js';
export type {
  CallingConvention,
  FitSummary,
  Forecast,
  ModelInput,
  Prediction,
  PredictOptions,
  Predictor,
  SavedPredictor,
  Signature,
} from './core/predictor.js';
export type { ProblemSpec } from './core/problem.js';
export { findRoutine, findTask, inferTask, listEstimators } from './core/registry.js';
export { sampleInput } from './core/sample-input.js';
export type { Evaluation, EvaluationOptions } from './core/task.js';
export {
  cellAt,
  columnLength,
  Dictionary,
  findNamed,
  listColumn,
  numberColumn,
  schemaOf,
  tableOf,
  textAt,
  textColumn,
  valueAt,
} from './data/columns.js';
export { cellError, convertColumn } from './data/convert.js';
export type { Dataset, SeriesRecord } from './data/dataset.js';
export { readGivenTable } from './data/read/given-table.js';
export type { ReadOptions } from './data/read/options.js';
export { readSettingsFile } from './data/read/settings.js';
export { concatTables, listLengths, rowsOf, sliceColumn, sliceRows, takeRows } from './data/rows.js';
export { buildSeriesSet } from './data/series/build.js';
export { type GeneratorOptions, generateSeries } from './data/series/generate.js';
export { groupRows, spelledOut } from './data/series/group-rows.js';
export { ENDS_APART } from './data/series/origin.js';
export { PARTLY_THERE } from './data/series/partial-steps.js';
export { readHistories, surveyEnds } from './data/series/request.js';
export { formatTimes } from './data/series/times.js';
export { seriesToTable } from './data/series/to-table.js';
export type { SeriesLayout } from './data/series.js';
export type {
  BytesColumn,
  Cell,
  Column,
  ColumnSchema,
  ColumnType,
  Conventions,
  ListColumn,
  Table,
  TextColumn,
} from './data/table.js';
export { READER_VERSION } from './data/table.js';
export type { NamedTensor, TensorSchema, TensorType } from './data/tensor.js';
export {
  checkContents,
  checkNames,
  checkOutputNames,
  checkTensors,
  tensorField,
  tensorTypeOf,
} from './data/tensors/check.js';
export { columnOfTensor, elementsColumn, encodeColumn, flattenColumn } from './data/tensors/columns.js';
export {
  byteStringsOf,
  bytesOf,
  elementCount,
  elementsOf,
  encodeByteStrings,
  encodeNumbers,
  numbersOf,
} from './data/tensors/elements.js';
export { joinRows, splitRows } from './data/tensors/rows.js';
export { csvChunks, tableToCsv } from './data/write-csv.js';
export type { ActualDevice } from './engine/devices.js';
export { resolveDevice } from './engine/session.js';
export { archivePieces } from './interop/archive.js';
export { type CatalogueEntry, findCatalogueEntry, listCatalogue } from './pretrained/catalogue.js';
export { checkInsidePath } from './pretrained/files.js';
export type { EvaluateInput } from './routines/evaluate.js';
export { checkTrainSettings, type TrainInput, type TrainSettings } from './routines/train.js';
export {
  type ErrorKind,
  type ErrorRecord,
  FitserveError,
  fromErrorRecord,
  invalidInput,
  listChoices,
  messageOf,
  quote,
  toErrorRecord,
  unknownName,
} from './support/errors.js';
export { isJsonObject, type Json, type JsonObject } from './support/json.js';
export { checkLimit, configureLimits, LIMITS, type LimitName, type LimitOverrides, limitOf } from './support/limits.js';
export {
  decodePlainData,
  encodePlainData,
  encodePlainDataPieces,
  leavesOutWeights,
  type SharedWeights,
} from './support/plain-data.js';
export { checkLevels } from './support/quantile-levels.js';
export { type DecayingNormalOptions, decayingNormal } from './tasks/predictive-coding/generate.js';
export { defineStudy, inheritSettings } from './tuning/define-study.js';
export type { SearchSettings, StudyDefinition } from './tuning/definition.js';
export { type ParameterImportance, parameterImportance } from './tuning/importance.js';
export type { StudyChange, StudyEntry, StudySummary } from './tuning/journal.js';
export type { Verdict } from './tuning/schedulers/scheduler.js';
export { Study } from './tuning/study.js';
export { takeTurns } from './tuning/take-turns.js';
export { describeTrial, type Metrics, type Trial } from './tuning/trial.js';
export type { TrialEvent, TuneInput } from './tuning/tune.js';
export { checkTuneSettings, type TuneSettings } from './tuning/tune-settings.js';

/** Registers every built-in task, estimator and routine. */
export async function loadBuiltIns(): Promise<void> {
  await import('./built-ins.js');
}

registerOnDemand(loadBuiltIns);

export async function installPlugin(exported: PluginExport): Promise<void> {
  await loadBuiltIns();
  // biome-ignore lint/suspicious/noImportCycles: each loads the other on demand only
  const [{ installOnce }, api] = await Promise.all([import('./plugins/install.js'), import('./plugin.js')]);
  return installOnce(exported, api);
}

export const readTable: typeof import('./data/read/read-table.js').readTable = async (...args) =>
  (await import('./data/read/read-table.js')).readTable(...args);

export const readTextTable: typeof import('./data/read/read-table.js').readTextTable = async (...args) =>
  (await import('./data/read/read-table.js')).readTextTable(...args);

export const importModel: typeof import('./interop/import.js').importModel = async (...args) =>
  (await import('./interop/import.js')).importModel(...args);

export const exportPipeline: typeof import('./tasks/tabular/export/export.js').exportPipeline = async (...args) =>
  (await import('./tasks/tabular/export/export.js')).exportPipeline(...args);

export const checkRuntime: typeof import('./engine/runtime.js').checkRuntime = async (...args) =>
  (await import('./engine/runtime.js')).checkRuntime(...args);
