// The package's `fitserve/plugin` export. It loads no registry: the helpers only describe things, and the server that
// loads a plug-in builds and registers them. A plug-in may therefore import another installed copy of the package.
import type { ConformanceCase, ConformanceCheck } from './plugins/conformance/checks.js';
import type { PluginExport } from './plugins/definition.js';

export type { AnalysisData, AnalysisOutput, Chart, Finding, ResultTable } from './analysis/definition.js';
export { defineAnalysis } from './analysis/definition.js';
export { shouldStop } from './core/context.js';
export type { Column, Table } from './data/table.js';
export type { Signal } from './plugins/conformance/signals.js';
export { classificationSignal, levelSignal, regressionSignal, seasonalSignal } from './plugins/conformance/signals.js';
export type { Plugin, PluginApi } from './plugins/definition.js';
export { defineForecaster, defineMetric, definePlugin, defineTabularModel } from './plugins/definition.js';
export { invalidInput } from './plugins/host.js';
export { Random } from './support/random.js';
export { averageTerms, quantileOf } from './tasks/forecasting/metrics/scoring.js';
export { defineCallback } from './training/callbacks/callback.js';

/** What every estimator must do, as checks for any test runner. `plugin` is the default export of a plug-in file. */
export async function conformanceChecks(plugin: PluginExport, options: ConformanceCase): Promise<ConformanceCheck[]> {
  // biome-ignore lint/suspicious/noImportCycles: it runs only once this module has loaded
  const { installPlugin } = await import('./plugins/install.js');
  await installPlugin(plugin);
  return (await import('./plugins/conformance/checks.js')).conformanceChecks(options);
}
