import type { AnalysisDefinition } from '../analysis/definition.js';
import { registerAnalysis } from '../analysis/registry.js';
import type { Estimator } from '../core/estimator.js';
import { type Family, findTask, register } from '../core/registry.js';
import type { TaskExtensions } from '../core/task.js';
import { invalidInput, quote } from '../support/errors.js';
import type { CallbackDefinition } from '../training/callbacks/callback.js';
import { registerCallback } from '../training/callbacks/registry.js';
import { checkPlugin } from './check.js';
import { becomeHost } from './host.js';

type Described = { task: string; definition: never };

/** A plug-in that has been checked. Only its task knows the shape of a definition or a metric. */
interface Checked extends Omit<Family, 'estimators'> {
  estimators?: (Described | Estimator)[];
  metrics?: { task: string }[];
  callbacks?: CallbackDefinition[];
  analyses?: AnalysisDefinition[];
}

const installed = new Map<unknown, Promise<void>>();

becomeHost();

function extensionsOf(task: string): TaskExtensions {
  const { extensions } = findTask(task);
  if (extensions) return extensions;
  throw invalidInput('task', `${quote(task)} takes no plug-ins`);
}

function buildEstimator(given: Described | Estimator): Estimator {
  return 'definition' in given ? extensionsOf(given.task).defineEstimator(given.definition) : given;
}

async function install(exported: unknown, api: object): Promise<void> {
  const plugin: Checked = typeof exported === 'function' ? await exported(api) : exported;
  checkPlugin(plugin);
  register({ ...plugin, estimators: plugin.estimators?.map(buildEstimator) });
  for (const [index, metric] of (plugin.metrics ?? []).entries()) {
    extensionsOf(metric.task).addMetric(metric as never, `metrics[${index}]`);
  }
  for (const callback of plugin.callbacks ?? []) registerCallback(callback);
  for (const analysis of plugin.analyses ?? []) registerAnalysis(analysis);
}

/** Checks the default export of a plug-in file and adds it to this process's registries, once. */
export function installOnce(exported: unknown, api: object): Promise<void> {
  const installing = installed.get(exported) ?? install(exported, api);
  installed.set(exported, installing);
  return installing;
}
