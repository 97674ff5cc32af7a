import { Command } from 'commander';
import type { TrainRequest } from '../../../clients/typescript/index.js';
import { readSpecFile } from '../spec-file.js';
import { addTrainingFlags, runTraining, type TrainingFlags, trainRequestOf } from '../training-flags.js';

export const trainCommand: Command = addTrainingFlags(new Command('train'))
  .description('train a model on a file, store it and serve it')
  .argument('<name>', 'the name to store the model under')
  .argument('<file>', 'CSV, Parquet, JSON Lines, Arrow or Excel, gzipped or not')
  .action(async (name: string, file: string, flags: TrainingFlags) => {
    const request = trainRequestOf(name, flags, await readSpecFile<TrainRequest>(flags.spec, 'TrainRequest'));
    await runTraining(file, flags, request, (client, whole, signal) => client.train(whole, { signal }));
  });
