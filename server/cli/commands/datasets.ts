import { Command } from 'commander';
import type { Dataset } from '../../../clients/typescript/index.js';
import { clientCommand } from '../client-command.js';
import { uploadFile } from '../data-file.js';
import { addFileFlags, type FileFlags } from '../flags.js';
import { printJson, printTable } from '../output/output.js';

function printDatasets(datasets: Dataset[]): Promise<void> {
  const rows = datasets.map(({ id, name, rowCount, columns, sizeBytes, createTime }) => {
    return [id, name, rowCount, columns.length, sizeBytes, createTime];
  });
  return printTable(['id', 'name', 'rows', 'columns', 'bytes', 'created'], rows);
}

const list = clientCommand('list', 'list data sets', async (client, _, flags) => {
  const datasets = await client.listDatasets();
  await (flags.json ? printJson(datasets) : printDatasets(datasets));
});

const show = clientCommand('show <dataset>', 'show how its columns were read', async (client, [reference], flags) => {
  const dataset = await client.getDataset(reference);
  const rows = dataset.columns.map(({ name, type }) => [name, type]);
  await (flags.json ? printJson(dataset) : printTable(['column', 'type'], rows));
});

const upload = clientCommand<FileFlags>(
  'upload <name> <file>',
  'store a file under a name, for requests to refer to',
  async (client, [name, file], flags) => {
    const dataset = await uploadFile(client, file, flags, { name });
    await (flags.json ? printJson(dataset) : printDatasets([dataset]));
  },
);

const remove = clientCommand('delete <dataset>', 'delete by id or name', (client, [dataset]) => {
  return client.deleteDataset(dataset);
});

export const datasetsCommand: Command = new Command('datasets')
  .description('list, upload and delete data sets')
  .addCommand(list, { isDefault: true })
  .addCommand(show)
  .addCommand(addFileFlags(upload))
  .addCommand(remove);
