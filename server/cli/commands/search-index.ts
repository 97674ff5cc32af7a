import { Command, Option } from 'commander';
import { indexRequest } from '../../../clients/typescript/search.js';
import { addConnectionFlags } from '../connect.js';
import { addFileFlags, assignments, number } from '../flags.js';
import { runTraining, type TrainingFlags } from '../training-flags.js';

interface IndexFlags extends TrainingFlags {
  encoder?: string;
  reranker?: string;
  column?: string;
  add?: boolean;
  remove?: boolean;
}

const command = new Command('index')
  .description('store passages or photos under an encoder, for "predict" to search')
  .argument('<name>', 'the name to store the index under')
  .argument('<file>', 'a table with a column of texts, or of paths to images')
  .optionsGroup('Indexing:')
  .option('--encoder <model>', 'an imported encoder, or a name from "fitserve pull --list" (default: as before)')
  .option('--id <column>', 'names each item (default: the column "id", or row numbers from 0)')
  .option('--column <column>', 'holds the items (default: "text", "image", or the only one that could)')
  .option('--reranker <model>', 'a cross-encoder that puts the nearest passages in order')
  .option('--add', "keep the newest version's items, and add or replace the file's")
  .addOption(new Option('--remove', "keep the newest version's items, less the file's ids").conflicts('add'))
  .option('--set <key=value>', 'a hyperparameter; can be repeated', assignments)
  .option('--time-limit <seconds>', 'fail if indexing takes longer', number)
  .option('--detach', "with --server: print the job's id and leave it running")
  .option('--json', 'print the model as JSON');

export const indexCommand: Command = addConnectionFlags(addFileFlags(command)).action(
  (name: string, file: string, flags: IndexFlags) => {
    const {
      encoder,
      reranker,
      column,
      id: idColumn,
      set: hyperparameters,
      timeLimit: timeLimitSeconds,
      device,
    } = flags;
    const update = flags.add ? 'add' : flags.remove ? 'remove' : 'replace';
    const settings = { encoder, reranker, column, idColumn, hyperparameters, timeLimitSeconds, device };
    const request = indexRequest({ name, update, ...settings });
    return runTraining(file, flags, request, (client, whole, signal) => client.train(whole, { signal }));
  },
);
