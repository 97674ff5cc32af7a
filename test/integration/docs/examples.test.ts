// Runs every fenced block of the manual, page by page and in order. docs/development.md has the rules.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { blocksOf, PAGES } from '../../docs/pages.js';
import { runProgram } from '../../support/programs.js';
import { type SpawnedServer, spawnTestServer, temporaryFolder } from '../../support/server.js';
import { LANGUAGES, makeProject, runCode } from './run-code.js';
import { storeSampleModels, writeSampleFiles } from './samples.js';

/** No example depends on how well it trains, and the shared server lets a late job finish. */
const TIME_LIMIT = '1';
const TIME_LIMIT_IN_CODE = /(time_limit=|timeLimitSeconds: )\d+/g;
const OTHER_HOST = /(:\/\/|--server )(?!127\.0\.0\.1:|localhost:)\S+/;
const MOST_SKIPPED = 10;
const HANG_MS = 600_000;

/** The benchmarks' commands take hours, and need data sets and peers. */
const pages = PAGES.filter((page) => !page.startsWith('docs/benchmarks'));
const [samples, projects] = [temporaryFolder(), temporaryFolder()];
let server: SpawnedServer;
let jobId: string;

beforeAll(async () => {
  [server] = await Promise.all([spawnTestServer({ inferenceWorkers: 0 }), writeSampleFiles(samples.path)]);
  jobId = await storeSampleModels(server.client, samples.path);
});

afterAll(async () => {
  await server?.close();
  for (const folder of [samples, projects]) folder.remove();
});

function run({ language, code }, folder) {
  expect(code, 'an example that is run stays on this machine').not.toMatch(OTHER_HOST);
  const port = server.address.split(':')[1];
  const adapted = code
    .replaceAll(':8001', language === 'sh' ? ':$PORT' : `:${port}`)
    .replaceAll('127.0.0.1:8002', server.httpAddress)
    .replace(/\bJOB\b/g, jobId)
    .replace(TIME_LIMIT_IN_CODE, (_, name) => name + TIME_LIMIT);
  return runCode(language, adapted, folder, { PORT: port, STORE: server.dataDir, TIME_LIMIT });
}

const withExamples = pages.filter((page) => blocksOf(page).some(({ skip }) => !skip));

test.each(withExamples)('the examples of %s work', { timeout: HANG_MS }, async (page) => {
  const folder = join(projects.path, page);
  cpSync(samples.path, folder, { recursive: true });
  makeProject(folder);
  const blocks = blocksOf(page).filter(({ skip }) => !skip);
  const programs = blocks.filter(({ file }) => !file);
  for (const { file, code } of blocks.filter(({ file }) => file)) {
    expect(programs.map((block) => block.code).join('\n'), 'a file must be used').toContain(file);
    writeFileSync(join(folder, file), `${code}\n`);
  }
  for (const block of programs) {
    expect(LANGUAGES, `give this block a file= or a skip=:\n${block.code}`).toContain(block.language);
    await run(block, folder).catch((error) => expect.fail(`${block.code}\n\n${error.message}`));
  }
});

test('few blocks are skipped, and those parse', async () => {
  const skipped = pages.flatMap(blocksOf).filter(({ skip }) => skip);
  expect(skipped.length).toBeLessThanOrEqual(MOST_SKIPPED);
  for (const { language, code } of skipped) if (language === 'sh') await runProgram('bash', ['-n', '-c', code]);
});

test.each([
  'fitserve models show absent\ntrue',
  'fitserve serve --no-such-flag',
  'fitserve train sales sales.csv --horizon 12 --set no_such=1',
  'npm run no-such-script',
])('a false example fails: %j', async (code) => {
  await expect(run({ language: 'sh', code }, samples.path)).rejects.toThrow(/absent|no.such/);
});
