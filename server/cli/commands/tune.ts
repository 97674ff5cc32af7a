import { Command } from 'commander';
import type { TuneRequest } from '../../../clients/typescript/index.js';
import { addSearchFlags, type SearchFlags, searchOf } from '../search-flags.js';
import { readSpecFile } from '../spec-file.js';
import { addTrainingFlags, runTraining, type TrainingFlags, trainRequestOf } from '../training-flags.js';

interface TuneFlags extends TrainingFlags, SearchFlags {
  study?: string;
}

const command = addSearchFlags(new Command('tune')).option('--study <name>', 'names the study, or extends one');

export const tuneCommand: Command = addTrainingFlags(command)
  .description('search for hyperparameters, then store and serve the best model')
  .argument('<name>', 'the name to store the model under')
  .argument('<file>', 'the training data')
  .action(async (name: string, file: string, flags: TuneFlags) => {
    const spec = await readSpecFile<TuneRequest>(flags.spec, 'TuneRequest');
    const search = await searchOf(flags, spec.search);
    const request = { ...trainRequestOf(name, flags, spec), search, study: flags.study ?? spec.study };
    await runTraining(file, flags, request, (client, whole, signal) => client.tune(whole, { signal }));
  });
