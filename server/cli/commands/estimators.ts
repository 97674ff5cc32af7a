import type { Command } from 'commander';
import type { Estimator } from '../../../clients/typescript/index.js';
import { unknownName } from '../../../models/index.js';
import { clientCommand } from '../client-command.js';
import { printJson, printLine, printTable } from '../output/output.js';

async function printHyperparameters({ task, name, description, hyperparameters }: Estimator): Promise<void> {
  await printLine(`${name} (${task}): ${description}\n`);
  const rows = hyperparameters.map(({ name, type, defaultValue, min, max, choices, description }) => {
    const allowed = min === undefined ? choices.join(', ') : `${min} to ${max}`;
    return [name, type, defaultValue === null ? '' : JSON.stringify(defaultValue), allowed, description];
  });
  await printTable(['hyperparameter', 'type', 'default', 'allowed', 'meaning'], rows);
  await printLine('');
}

export const estimatorsCommand: Command = clientCommand<{ task?: string }>(
  'estimators [name]',
  "list what can be trained, or one estimator's hyperparameters",
  async (client, [name], flags) => {
    const all = await client.listEstimators(flags.task);
    const chosen = name ? all.filter((estimator) => estimator.name === name) : all;
    if (chosen.length === 0)
      throw unknownName('name', 'estimator', name, new Set(all.map((estimator) => estimator.name)));
    if (flags.json) await printJson(chosen);
    else if (name) for (const estimator of chosen) await printHyperparameters(estimator);
    else {
      const rows = chosen.map((estimator) => [estimator.task, estimator.name, estimator.description]);
      await printTable(['task', 'estimator', 'description'], rows);
    }
  },
).option('--task <task>', 'only the estimators of this task');
