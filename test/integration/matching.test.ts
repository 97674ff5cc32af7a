import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { tableFromRows } from '../../models/data/rows.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import { FIXTURES, textPairs } from '../models/tasks/matching/support.js';
import { runCommand } from '../support/command-line.js';
import { startTestServer } from '../support/server.js';

const server = await startTestServer();
afterAll(() => server.close());

async function fitserve(...args) {
  const { status, stdout, stderr } = await runCommand([...args, '--server', server.address]);
  expect(status, stderr).toBe(0);
  return stdout;
}

function csvFile(name, rows) {
  const path = join(server.dataDir, name);
  writeFileSync(path, tableToCsv(tableFromRows(rows)));
  return path;
}

it('imports an encoder, tunes a matcher on it, and serves the matcher once the encoder is deleted', async () => {
  const pairs = csvFile('pairs.csv', textPairs(200, 1));
  const answers = csvFile('answers.csv', [{ b: 'a dog is red' }, { b: 'a cat is red' }]);
  const questions = csvFile('questions.csv', [{ a: 'the red cat' }]);
  await fitserve('import', 'tiny', join(FIXTURES, 'bert'));
  expect(await fitserve('predict', 'tiny', questions)).toMatch(/^embedding\n"\[([^,]+,){15}[^,]+\]"\n$/);
  const problem = ['--query', 'a', '--response', 'b', '--target', 'same', '--positive', 'same'];
  const settings = ['--set', 'encoder=tiny', '--set', 'hidden_size=8'];
  // Which of two parallel trials is stopped early depends on which ends first.
  const search = ['--trials', '2', '--scheduler', 'fifo', '--parallel', '1'];
  await fitserve('tune', 'animals', pairs, ...problem, ...settings, ...search);
  const scores = async () => JSON.parse(await fitserve('evaluate', 'animals', pairs, '--json')).metrics;
  const before = await scores();
  expect(before.roc_auc).toBeGreaterThan(0.75);
  await server.client.deleteModel('tiny');
  expect(await scores()).toEqual(before);
  const ranked = await fitserve('predict', 'animals', questions, '--candidates', answers, '--top-k', '1');
  expect(ranked).toMatch(/^prediction,top_indices,top_scores,top_texts\na cat is red,\[1\],/);
}, 300_000);
