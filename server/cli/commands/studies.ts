import { Command } from 'commander';
import { clientCommand } from '../client-command.js';
import { printBest, printTrials } from '../output/describe-study.js';
import { printJson, printLine, printTable, stateName } from '../output/output.js';

const list = clientCommand('list', 'list studies', async (client, _, { json }) => {
  const studies = await client.studies.list();
  if (json) return printJson(studies);
  const rows = studies.map(({ name, state, search, counts, bestTrial, createTime }) => {
    const trials = Object.values(counts ?? {}).reduce((sum, count) => sum + count, 0);
    return [
      name,
      stateName(state),
      search?.searcher,
      search?.scheduler,
      trials,
      search?.objective,
      bestTrial?.score,
      createTime,
    ];
  });
  return printTable(['name', 'state', 'searcher', 'scheduler', 'trials', 'objective', 'best', 'created'], rows);
});

const show = clientCommand(
  'show <name>',
  "show a study's trials; --json adds their curves",
  async (client, [name], { json }) => {
    const study = await client.studies.get(name, { omitCurves: !json });
    if (json) return printJson(study);
    await printTrials(study);
    await printLine('');
    return printBest(study);
  },
);

const remove = clientCommand('delete <name>', 'delete a study, but not its models', (client, [name]) =>
  client.studies.delete(name),
);

export const studiesCommand: Command = new Command('studies')
  .description('list, show and delete studies')
  .addCommand(list, { isDefault: true })
  .addCommand(show)
  .addCommand(remove);
