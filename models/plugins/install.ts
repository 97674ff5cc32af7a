import '../built-ins.js';
import { registerAnalysis } from '../analysis/registry.js';
import type { Estimator } from '../core/estimator.js';
import { type Family, register } from '../core/registry.js';
// biome-ignore lint/suspicious/noImportCycles: that module imports this one on demand only
import * as api from '../plugin.js';
import { defineForecaster } from '../tasks/forecasting/forecaster/define.js';
import { registerForecastMetric } from '../tasks/forecasting/metrics/metrics.js';
import { defineTabularModel } from '../tasks/tabular/define.js';
import { findTabularMetric, registerTabularMetric } from '../tasks/tabular/metrics.js';
import { registerCallback } from '../training/callbacks/registry.js';
import { checkPlugin } from './check.js';
import type { PluginEstimator, PluginExport, PluginMetric } from './definition.js';
import { becomeHost } from './host.js';

const installed = new Map<unknown, Promise<void>>();

becomeHost();

function buildEstimator(given: PluginEstimator | Estimator): Estimator {
  if (!('definition' in given)) return given;
  return given.task === 'tabular' ? defineTabularModel(given.definition) : defineForecaster(given.definition);
}

function registerMetric(metric: PluginMetric, index: number): void {
  if (metric.task === 'forecasting') {
    registerForecastMetric(metric);
    return;
  }
  if (metric.surrogate !== undefined) {
    for (const kind of metric.kinds) findTabularMetric(metric.surrogate, kind, `metrics[${index}].surrogate`);
  }
  registerTabularMetric(metric);
}

async function install(exported: PluginExport): Promise<void> {
  const plugin = typeof exported === 'function' ? await exported(api) : exported;
  checkPlugin(plugin);
  register({ ...(plugin as Family), estimators: plugin.estimators?.map(buildEstimator) });
  plugin.metrics?.forEach(registerMetric);
  for (const callback of plugin.callbacks ?? []) registerCallback(callback);
  for (const analysis of plugin.analyses ?? []) registerAnalysis(analysis);
}

/** Checks the default export of a plug-in file and adds it to this process's registries, once. */
export function installPlugin(exported: PluginExport): Promise<void> {
  const installing = installed.get(exported) ?? install(exported);
  installed.set(exported, installing);
  return installing;
}
