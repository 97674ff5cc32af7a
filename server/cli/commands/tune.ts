import { Command } from 'commander';
import type { TuneRequest } from '../../../clients/typescript/index.js';
import { invalidInput } from '../../../models/index.js';
import { withClient } from '../connect.js';
import { tuneProgram } from '../programs/tune-program.js';
import { addSearchFlags, type SearchFlags, searchOf } from '../search-flags.js';
import { readSpecFile } from '../spec-file.js';
import { addTrainingFlags, runTraining, type TrainingFlags, trainRequestOf } from '../training-flags.js';

interface TuneFlags extends TrainingFlags, SearchFlags {
  study?: string;
  run?: string;
  checkpointDir?: string;
  join?: boolean;
}

const ONLY_WITH_RUN = ['checkpointDir', 'join'];
const NEVER_WITH_RUN = [
  'model',
  'set',
  'validation',
  'test',
  'callback',
  'detach',
  'study',
  'cpusPerTrial',
  'gpusPerTrial',
];

function refuseFlags(command: Command, names: string[], reason: string): void {
  const given = command.options.find(
    (option) => names.includes(option.attributeName()) && command.getOptionValue(option.attributeName()) !== undefined,
  );
  if (given) throw invalidInput(given.long ?? given.flags, reason);
}

const command = addSearchFlags(new Command('tune'))
  .option('--study <name>', 'names the study, or extends one')
  .optionsGroup('Your own program:')
  .option('--run <command>', 'run this for each trial, with FITSERVE_PARAMS set; each number it prints is a score')
  .option('--checkpoint-dir <dir>', 'the program saves and loads checkpoints, in folders made here')
  .option('--join', 'work on the trials of an existing study, and add none');

export const tuneCommand: Command = addTrainingFlags(command)
  .description('search for hyperparameters, then store and serve the best model')
  .argument('<name>', 'the name to store the model under; with --run, the name of the study')
  .argument('[file]', 'the training data')
  .action(async (name: string, file: string | undefined, flags: TuneFlags) => {
    const spec = await readSpecFile<TuneRequest>(flags.spec, 'TuneRequest');
    const search = await searchOf(flags, spec.search);
    if (flags.run !== undefined) {
      if (file) throw invalidInput('--run', 'takes no data file; if the command has spaces, put it in quotes');
      refuseFlags(command, NEVER_WITH_RUN, 'does not apply to --run');
      const { seed = spec.seed, timeLimit = spec.timeLimitSeconds } = flags;
      const timeLimitSeconds = timeLimit === undefined ? undefined : Number(timeLimit);
      const tuning = { ...flags, name, command: flags.run, search, seed, timeLimitSeconds };
      return withClient(flags, (client) => tuneProgram(client, tuning));
    }
    if (!file) throw invalidInput('file', 'give the training data, or --run COMMAND to tune your own program');
    refuseFlags(command, ONLY_WITH_RUN, 'applies only to --run');
    const request = { ...trainRequestOf(name, flags, spec), search, study: flags.study ?? spec.study };
    return runTraining(file, flags, request, (client, whole, signal) => client.tune(whole, { signal }));
  });
