// These open the store directly, with no server between.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { FitserveError, quote } from '../../../models/index.js';
import { flagOf, numberSetting, variableOf } from '../../settings/setting.js';
import { SETTINGS } from '../../settings/table.js';
import type { CleanUpOptions } from '../../store/clean-up.js';
import type { Store, StoreSettings } from '../../store/store.js';
import { printLine } from '../output/output.js';

export function storeCommand(name: string, description: string): Command {
  const command = new Command(name).description(description);
  for (const key of ['dataDir', 'databaseUrl', 'artifactsUrl'] as const) {
    const setting = SETTINGS[key];
    const option = new Option(`${flagOf(key)} <${setting.placeholder}>`, setting.description);
    command.addOption(option.env(variableOf(key)).default(setting.default));
  }
  return command;
}

function daysOption(flag: string, description: string): Option {
  const { parse } = numberSetting('N', description, { fractions: true });
  return new Option(`${flag} <N>`, description).argParser((text) => parse(text, flag));
}

async function withExistingStore(settings: StoreSettings, use: (store: Store) => Promise<void>): Promise<void> {
  const { DATABASE_FILE, openStore } = await import('../../store/store.js');
  if (!settings.databaseUrl && !existsSync(join(settings.dataDir, DATABASE_FILE))) {
    throw new FitserveError('not-found', `--data-dir: ${quote(settings.dataDir)} is not a data folder`);
  }
  const store = await openStore(settings);
  await use(store).finally(() => store.close());
}

export const backupCommand = storeCommand('backup', 'copy models, data sets, jobs and studies; servers may be running')
  .argument('<place>', 'a new folder, or s3://bucket/prefix')
  .action((place: string, settings: StoreSettings) =>
    withExistingStore(settings, async (store) => {
      const { rows, blobs } = await (await import('../../store/backup.js')).backUp(store, place);
      await printLine(`backed up ${rows} rows and ${blobs} artifacts`);
    }),
  );

export const restoreCommand = storeCommand('restore', 'fill an empty data folder or cluster from a backup')
  .argument('<place>', 'what backup wrote')
  .action(async (place: string, settings: StoreSettings) => {
    const { rows, blobs } = await (await import('../../store/backup.js')).restore(settings, place);
    await printLine(`restored ${rows} rows and ${blobs} artifacts`);
  });

export const cleanCommand = storeCommand(
  'clean',
  'delete leftovers, old jobs and unused data sets; servers may be running',
)
  .addOption(daysOption('--job-days', 'delete jobs that ended more than N days ago'))
  .addOption(daysOption('--dataset-days', 'delete data sets with no name that have been unused for N days'))
  .option('--dry-run', 'only say what would be deleted')
  .action((flags: StoreSettings & CleanUpOptions) =>
    withExistingStore(flags, async (store) => {
      const { jobs, datasets, leftovers, bytes } = await (await import('../../store/clean-up.js')).cleanUp(
        store,
        flags,
      );
      const counts = `${jobs} jobs, ${datasets} data sets and ${leftovers} leftover files`;
      await printLine(`${flags.dryRun ? 'would delete' : 'deleted'} ${counts} (${bytes} bytes)`);
    }),
  );
