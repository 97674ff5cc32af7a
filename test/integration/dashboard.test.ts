// The dashboard in headless Chromium. FITSERVE_TEST_SCREENSHOTS names a folder for a picture of every page.
import { execFileSync } from 'node:child_process';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { Random } from '../../models/random.js';
import { type SpawnedServer, spawnTestServer } from '../support/server.js';

const TOKEN = 'a-token';
const HOSTILE = '<img src=x onerror=alert(1)>';
const SCREENSHOTS = process.env.FITSERVE_TEST_SCREENSHOTS;
const QUIET_BROWSER = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const faults = [];
let server: SpawnedServer;
let browser: Browser;
let page: Page;

beforeAll(async () => {
  const executablePath =
    process.env.FITSERVE_TEST_CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  [server, browser] = await Promise.all([
    spawnTestServer({ authToken: [`train:${TOKEN}`] }, { token: TOKEN }),
    chromium.launch({ executablePath, args: QUIET_BROWSER }),
  ]);
  page = await browser.newPage();
  page.setDefaultTimeout(100_000);
  page.on('pageerror', (error) => faults.push(error.message)).on('dialog', () => faults.push('a script ran'));
  page.on(
    'request',
    (request) =>
      /^data:/.test(request.url()) || request.url().includes(server.httpAddress) || faults.push(request.url()),
  );
});

afterEach(() => expect(faults).toEqual([]));
afterAll(() => Promise.all([browser?.close(), server?.close()]));

const open = (hash) => page.goto(`http://${server.httpAddress}/#/${hash}`);
const sees = (text) => page.getByText(text).first().waitFor();

async function photograph(name) {
  if (!SCREENSHOTS) return;
  for (const [colorScheme, width] of [
    ['dark', 420],
    ['light', 1280],
  ] as const) {
    await Promise.all([page.emulateMedia({ colorScheme }), page.setViewportSize({ width, height: 500 })]);
    await page.waitForTimeout(200);
    await page.screenshot({ path: `${SCREENSHOTS}/${name}-${colorScheme}.png`, fullPage: true });
  }
}

async function train(csv, fields, model) {
  await open('train');
  await page
    .getByLabel('Drop a CSV')
    .setInputFiles({ name: 'my data.csv', mimeType: 'text/csv', buffer: Buffer.from(csv) });
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
  await page.getByLabel('Target').selectOption('y');
  await page.getByLabel('Model').selectOption(model);
  await photograph('train');
  await page.getByRole('button', { name: 'Train' }).click();
}

const random = new Random(1);
const SERIES = [
  'date,y',
  ...Array.from(
    { length: 120 },
    (_, month) =>
      `${new Date(Date.UTC(2010, month)).toISOString().slice(0, 10)},${100 + 20 * Math.sin(month / 1.91) + 4 * random.normal()}`,
  ),
].join('\n');

test('it asks for a token, and then every page says that it is empty', async () => {
  await open('jobs');
  await page.getByLabel('Token').fill(TOKEN);
  await page.getByRole('button', { name: 'Sign in' }).click();
  for (const name of ['jobs', 'studies', 'models', 'data', 'serving']) {
    await open(name);
    await sees(`No ${name === 'serving' ? 'predictions' : name} yet`);
    await photograph(`empty-${name}`);
  }
});

test('a table is dropped in, trained on, predicted from and reported on, with HTML in a name shown as text', async () => {
  const rows = Array.from({ length: 200 }, () => random.normal()).map(
    (x) => `${x},${random.normal()},${x > 0 ? 'up' : 'down'}`,
  );
  await train([`${HOSTILE},noise,y`, ...rows].join('\n'), { Name: 'sign' }, 'gbdt');
  await page.getByRole('link', { name: 'sign@1' }).click();
  await page.getByLabel(HOSTILE).fill('-2');
  await page.getByRole('button', { name: 'Predict' }).click();
  expect(await page.locator('.answer tbody tr').first().innerText()).toMatch(/prediction\s+down/);
  expect(await page.locator('pre').innerText()).toContain('"numbers":[-2]');
  await photograph('table-model');

  await open('data');
  await page.locator('tbody a').first().click();
  await page.getByRole('button', { name: 'Analyze' }).click();
  await page.locator('.analysis').getByText(HOSTILE).first().waitFor();
  expect(await page.locator('img').count()).toBe(0);
  await photograph('report');
});

test('a curve moves while its job runs, until it is cancelled', async () => {
  const dataset = await server.client.uploadDataset({ bytes: Buffer.from(SERIES) });
  const request = {
    name: 'endless',
    data: { dataset: dataset.id },
    problem: { horizon: 12 },
    estimator: 'feed-forward',
  };
  await open(`jobs/${await server.client.train({ ...request, hyperparameters: { steps: 10_000_000 } }).id()}`);
  const drawn = () =>
    page
      .locator('canvas')
      .first()
      .evaluate((canvas) => canvas.toDataURL());
  for (let change = 0; change < 3; change++) await expect.poll(drawn, { timeout: 100_000 }).not.toBe(await drawn());
  await photograph('job');
  await page.getByRole('button', { name: 'Cancel' }).click();
  await page.locator('span.cancelled').waitFor();
});

test('a forecaster answers with a fan chart, and is counted on the serving page', async () => {
  await train(SERIES, { Name: 'monthly', 'Forecast horizon': '12' }, 'linear');
  await page.getByRole('link', { name: 'monthly@1' }).click();
  await page.getByRole('button', { name: 'Predict' }).click();
  await expect
    .poll(() => page.locator('.answer img').evaluate((image) => image.naturalWidth), { timeout: 100_000 })
    .toBeGreaterThan(0);
  await photograph('forecaster');
  await open('serving');
  expect(await page.locator('tr', { hasText: 'monthly@1' }).last().innerText()).toMatch(/monthly@1\s+1\s+0\s+1/);
  await photograph('serving');
});

test('a study shows every trial, best first', async () => {
  const trials = SCREENSHOTS ? 500 : 20;
  const space = {
    rate: { type: 'float', low: 1e-4, high: 1, log: true },
    kind: { type: 'choice', values: ['plain', HOSTILE] },
  };
  const { studies } = server.client;
  await studies.create({ name: 'search', search: { space, trials, searcher: 'random', scheduler: 'fifo' } });
  for (let count = 0; count < trials; count++) {
    const { trial, parameters } = await studies.ask('search');
    const score = (Math.log10(parameters.rate) + 2) ** 2 + Number(parameters.kind === 'plain');
    await studies.report({ study: 'search', trial, step: 1, score: score + 2 });
    await studies.tell({ study: 'search', trial, step: 3, score });
  }
  await open('studies');
  await page.getByRole('link', { name: 'search' }).click();
  await page.locator('.parallel').waitFor();
  const numbers = await page
    .locator('section', { hasText: /^Trials/ })
    .locator('tbody td:first-child')
    .allInnerTexts();
  expect(numbers).toHaveLength(trials);
  expect(Number(numbers[0])).toBe((await studies.get('search')).bestTrial.number);
  await photograph('study');
});
