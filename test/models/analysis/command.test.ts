import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { tableFromRows } from '../../../clients/typescript/index.js';
import { tableToCsv } from '../../../models/data/write-csv.js';
import { runCommand } from '../../support/command-line.js';
import { startTestServer } from '../../support/server.js';
import { generate } from './support.js';

const MARKUP = '</svg><script>"x"</script>';
const server = await startTestServer();
afterAll(() => server.close());
const write = (name, text) => writeFileSync(join(server.dataDir, name), text);
const fitserve = (line) => runCommand(['analyze', ...line.split(' '), '--server', server.address], server.dataDir);

for (const [seed, name] of ['train', 'test'].entries()) {
  const table = generate(200, seed, (random, i) => {
    const price = random.normal();
    const age = name === 'test' && i === 4 ? 'old' : `${random.int(90)}`;
    return { price, [MARKUP]: 2 * price, age, kind: random.pick([MARKUP, MARKUP, '\u001b[2J']), '\u001b[31m': i % 3 };
  });
  write(`${name}.csv`, tableToCsv(table));
}

test("a type mismatch survives the upload, and users' text stays text in the terminal and the report", async () => {
  const { status, stdout } = await fitserve(
    'train.csv --test test.csv --target price --html r.html --fail-on critical',
  );
  expect(status).toBe(1);
  expect(stdout).toMatch(/critical +type-mismatch +"age" is number in train but text in test/);
  expect(stdout).toMatch(/critical +leaks +"<\/svg>/);
  expect(stdout).not.toContain('\u001b');
  const html = readFileSync(join(server.dataDir, 'r.html'), 'utf8');
  expect(html).toContain('aria-label="&lt;/svg&gt;&lt;script&gt;&quot;x&quot;');
  expect(html).not.toMatch(/<script|src=|href="[^#]|url\(/);
});

test('the analyses of several spec files run, and flags override their settings', async () => {
  write('a.yaml', 'sample_rows: 10\nanalyses:\n  - {type: group, name: mine, children: [{type: summary}]}');
  write('b.json', '{"target": "price", "analyses": [{"type": "leaks"}]}');
  const { status, stdout } = await fitserve('train.csv --spec a.yaml --spec b.json --sample-rows 50 --json');
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    sets: [{ name: 'train', rows: 200, sampled_rows: 50, columns: 5 }],
    analyses: [{ name: 'mine' }, { name: 'mine/summary' }, { name: 'leaks' }],
    findings: [{ columns: [MARKUP] }],
  });
});

test('a bad analysis is refused before there is a job', async () => {
  const before = (await server.client.listJobs()).length;
  const job = server.client.analyze({ data: { table: tableFromRows([{ x: 1 }]) }, analyses: [{ type: 'shift' }] });
  await expect(job.result()).rejects.toMatchObject({ status: 'INVALID_ARGUMENT' });
  expect(await server.client.listJobs()).toHaveLength(before);
});

test('series are analyzed as a long table, under the deepest nesting allowed', async () => {
  const nested = (depth) => (depth > 1 ? { type: 'group', children: [nested(depth - 1)] } : { type: 'summary' });
  const series = [{ id: 'a', start: '2020-01-01', values: [1, 2, 3, 6] }];
  const { analyses } = await server.client.analyze({ data: { series }, analyses: [nested(16)] }).result();
  expect(analyses[15].tables.flatMap(({ rows }) => rows)).toContainEqual(
    expect.objectContaining({ count: 4, mean: 3 }),
  );
});
