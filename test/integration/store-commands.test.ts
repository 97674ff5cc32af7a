import { expect, it } from 'vitest';
import { openStore } from '../../server/store/store.js';
import { temporaryFolder } from '../server/store/folders.js';
import { predictorOf } from '../server/store/store-suite.js';
import { runCommand } from '../support/command-line.js';

it('backs up a folder that is in use, restores it and cleans it from the command line', async () => {
  const [dataDir, backup, restored] = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  const store = await openStore({ dataDir });
  await store.models.save('m', predictorOf(1));
  expect((await runCommand(['backup', backup, '--data-dir', restored])).stderr).toMatch(/is not a data folder/);
  expect((await runCommand(['backup', backup, '--data-dir', dataDir])).stdout).toBe(
    'backed up 2 rows and 1 artifacts\n',
  );
  await store.close();
  expect((await runCommand(['restore', backup, '--data-dir', restored])).status).toBe(0);
  const cleaned = await runCommand(['clean', '--job-days', '0', '--dataset-days', '0', '--data-dir', restored]);
  expect(cleaned.stdout).toMatch(/^deleted 0 jobs/);
  const copy = await openStore({ dataDir: restored });
  expect(await copy.models.load('m')).toEqual(predictorOf(1));
  await copy.close();
});
