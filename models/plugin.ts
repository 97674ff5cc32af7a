// The package's `fitserve/plugin` export. It loads no registry: the helpers only describe things, and the server that
// loads a plug-in builds and registers them. A plug-in may therefore import another installed copy of the package.
import type { AnalysisDefinition } from './analysis/definition.js';
import type { HyperparameterSchema } from './core/hyperparameters.js';
import type { ConformanceCase, ConformanceCheck } from './plugins/conformance/checks.js';
import type { ForecasterDefinition } from './tasks/forecasting/forecaster/definition.js';
import type { ForecastMetric } from './tasks/forecasting/metrics/metrics.js';
import type { TabularModel } from './tasks/tabular/definition.js';
import type { TabularMetric } from './tasks/tabular/metrics.js';
import type { CallbackDefinition } from './training/callbacks/callback.js';

export type { AnalysisData, AnalysisOutput, Chart, Finding, ResultTable } from './analysis/definition.js';
export { defineAnalysis } from './analysis/definition.js';
export { shouldStop } from './core/context.js';
export type { Column, Table } from './data/table.js';
export type { Signal } from './plugins/conformance/signals.js';
export { classificationSignal, levelSignal, regressionSignal, seasonalSignal } from './plugins/conformance/signals.js';
export { invalidInput } from './plugins/host.js';
export { Random } from './support/random.js';
export { averageTerms, quantileOf } from './tasks/forecasting/metrics/scoring.js';
export { defineCallback } from './training/callbacks/callback.js';

export type PluginEstimator =
  { task: 'tabular'; definition: TabularModel } | { task: 'forecasting'; definition: ForecasterDefinition };

export type PluginMetric = ({ task: 'tabular' } & TabularMetric) | ({ task: 'forecasting' } & ForecastMetric);

/** What a plug-in adds. */
export interface Plugin {
  estimators?: PluginEstimator[];
  metrics?: PluginMetric[];
  callbacks?: CallbackDefinition[];
  analyses?: AnalysisDefinition[];
}

/** Everything that `fitserve/plugin` exports. */
export type PluginApi = typeof import('./plugin.js');

/** The default export of a plug-in file. The function suits a file that cannot import the package. */
export type PluginExport = Plugin | ((api: PluginApi) => Plugin | Promise<Plugin>);

export function definePlugin<Export extends PluginExport>(plugin: Export): Export {
  return plugin;
}

/** A model of prepared features, which the server can train, tune, bag, ensemble and serve. */
export function defineTabularModel<const Schema extends HyperparameterSchema, State>(
  definition: TabularModel<Schema, State>,
): PluginEstimator {
  return { task: 'tabular', definition: definition as unknown as TabularModel };
}

/** A model of series, which the server can train, tune, backtest, ensemble and serve. */
export function defineForecaster<const Schema extends HyperparameterSchema, State>(
  definition: ForecasterDefinition<Schema, State>,
): PluginEstimator {
  return { task: 'forecasting', definition: definition as unknown as ForecasterDefinition };
}

/** A metric that Evaluate can report and that selection can aim at. */
export function defineMetric(metric: PluginMetric): PluginMetric {
  return metric;
}

/** What every estimator must do, as checks for any test runner. `plugin` is the default export of a plug-in file. */
export async function conformanceChecks(plugin: PluginExport, options: ConformanceCase): Promise<ConformanceCheck[]> {
  // biome-ignore lint/suspicious/noImportCycles: it runs only once this module has loaded
  await (await import('./index.js')).installPlugin(plugin);
  return (await import('./plugins/conformance/checks.js')).conformanceChecks(options);
}
