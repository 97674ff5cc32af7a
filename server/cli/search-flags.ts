import type { Command } from 'commander';
import type { JsonObject, TuneRequest } from '../../clients/typescript/index.js';
import { invalidInput, isJsonObject, type Json, quote, readSettingsFile } from '../../models/index.js';
import { assignments, integer, jsonOrText, number, repeated, withoutUndefined } from './flags.js';

export type Search = NonNullable<TuneRequest['search']>;

export interface SearchFlags
  extends Pick<Search, 'trials' | 'searcher' | 'scheduler' | 'maxFailures' | 'objective' | 'maximize'>,
    Pick<Search, 'resource' | 'maxResource' | 'cpusPerTrial' | 'gpusPerTrial'> {
  space?: string;
  searcherOption?: JsonObject;
  schedulerOption?: JsonObject;
  parallel?: number;
  try?: string[];
}

export function addSearchFlags(command: Command): Command {
  return command
    .optionsGroup('Searching:')
    .option('--space <file>', "the search space, as JSON or YAML (default: the estimator's own)")
    .option('--trials <count>', 'the most trials to start', integer)
    .option('--searcher <name>', 'random, grid, tpe, gp, bohb or rl (default: by space and budget)')
    .option('--searcher-option <key=value>', 'can be repeated', assignments)
    .option('--scheduler <name>', 'fifo, asha, hyperband or pbt')
    .option('--scheduler-option <key=value>', 'can be repeated', assignments)
    .option('--try <json>', 'a point to try first; can be repeated', repeated)
    .option('--parallel <count>', 'the most trials to run at once', integer)
    .option('--max-failures <count>', 'fail once more trials than this have failed', integer)
    .option('--objective <metric>', 'the reported metric to optimise')
    .option('--maximize', 'larger scores are better')
    .option('--resource <metric>', 'the reported metric that counts the resource')
    .option('--max-resource <count>', 'the steps, epochs or rounds of a full trial', integer)
    .option('--cpus-per-trial <count>', 'CPUs to reserve for each trial', integer)
    .option('--gpus-per-trial <share>', 'the fraction of a GPU to reserve for each trial', number);
}

function asObject(value: Json, field: string): JsonObject {
  if (isJsonObject(value)) return value;
  throw invalidInput(field, `must map parameter names to values, got ${quote(value)}`);
}

export async function searchOf(flags: SearchFlags, spec: Search | null = {}): Promise<Search> {
  const given = withoutUndefined<Search>({
    space: flags.space ? asObject(await readSettingsFile(flags.space), '--space') : undefined,
    trials: flags.trials,
    searcher: flags.searcher,
    scheduler: flags.scheduler,
    searcherOptions: { ...spec?.searcherOptions, ...flags.searcherOption },
    schedulerOptions: { ...spec?.schedulerOptions, ...flags.schedulerOption },
    initialPoints: flags.try?.map((text) => asObject(jsonOrText(text), '--try')),
    parallelTrials: flags.parallel,
    maxFailures: flags.maxFailures,
    objective: flags.objective,
    maximize: flags.maximize,
    resource: flags.resource,
    maxResource: flags.maxResource,
    cpusPerTrial: flags.cpusPerTrial,
    gpusPerTrial: flags.gpusPerTrial,
  });
  return { ...spec, ...given };
}
