// The dashboard in headless Chromium. FITSERVE_TEST_SCREENSHOTS names a folder for a picture of every page.
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { launchChromium } from '../../bench/support/browser.js';
import { Random } from '../../models/support/random.js';
import { type SpawnedServer, spawnTestServer, temporaryFolder } from '../support/server.js';
import { makeProject, runCode } from './docs/run-code.js';

const TOKEN = 'a-token';
const HOSTILE = '<img src=x onerror=alert(1)>';
const SCREENSHOTS = process.env.FITSERVE_TEST_SCREENSHOTS;
const LANGUAGES = { grpcurl: 'sh', Python: 'python', TypeScript: 'ts', Go: 'go' };
const WITH_A_GO_BUILD_MS = 600_000;
const project = temporaryFolder();
const faults = [];
let server: SpawnedServer;
let browser: Browser;
let page: Page;

beforeAll(async () => {
  makeProject(project.path);
  [server, browser] = await Promise.all([
    spawnTestServer({ authToken: [`train:${TOKEN}`] }, { token: TOKEN }),
    launchChromium(),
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
afterAll(() => Promise.all([browser?.close(), server?.close(), project.remove()]));

async function open(hash) {
  await page.goto(`http://${server.httpAddress}/#/${hash}`);
  await page.locator(`nav [aria-current][href="#/${hash.split('/')[0]}"]`).waitFor();
}

const sees = (text) => page.getByText(text).first().waitFor();

async function photograph(name) {
  if (!SCREENSHOTS) return;
  for (const colorScheme of ['dark', 'light'] as const) {
    for (const width of [400, 1280]) {
      await Promise.all([page.emulateMedia({ colorScheme }), page.setViewportSize({ width, height: 500 })]);
      await page.waitForTimeout(200);
      await page.screenshot({ path: `${SCREENSHOTS}/${name}-${colorScheme}-${width}.png`, fullPage: true });
    }
  }
}

/** Runs the request that the page offers for copying, and resolves to what it printed. */
async function runOffered(language) {
  await page.getByLabel('Language').selectOption(language);
  const code = page.locator(`pre[data-language=${language}]`);
  return runCode(LANGUAGES[language], await code.innerText(), project.path, { FITSERVE_TOKEN: TOKEN });
}

async function train(csv, fields, model) {
  await open('train');
  const dataTransfer = await page.evaluateHandle((text) => {
    const dropped = new DataTransfer();
    dropped.items.add(new File([text], 'my data.csv'));
    return dropped;
  }, csv);
  await page.locator('.drop').dispatchEvent('drop', { dataTransfer });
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
  await photograph('sign-in');
  await page.getByRole('button', { name: 'Sign in' }).click();
  for (const name of ['jobs', 'studies', 'models', 'data', 'serving']) {
    await open(name);
    await sees(`No ${name === 'serving' ? 'predictions' : name} yet`);
    await photograph(`empty-${name}`);
  }
  await open('train');
  await sees('Drop a file');
  await photograph('empty-train');
});

test('a table is dropped in, trained on, predicted from and reported on, with HTML in a name shown as text', {
  timeout: WITH_A_GO_BUILD_MS,
}, async () => {
  const rows = Array.from({ length: 200 }, () => random.normal()).map(
    (x) => `${x},${random.normal()},${x > 0 ? 'up' : 'down'}`,
  );
  await train([`${HOSTILE},noise,y`, ...rows].join('\n'), { Name: 'sign' }, 'gbdt');
  await page.getByRole('link', { name: 'sign@1' }).click();
  await page.getByLabel(HOSTILE).fill('-2');
  await page.getByRole('button', { name: 'Predict' }).click();
  expect(await page.locator('.answer tbody tr').first().innerText()).toMatch(/prediction\s+down/);
  await photograph('table-model');
  for (const language of Object.keys(LANGUAGES)) expect(await runOffered(language)).toMatch(/\bdown\b/);

  await open('data');
  await page.locator('tbody a').first().click();
  await page.getByRole('button', { name: 'Analyze' }).click();
  await page.locator('.analysis').getByText(HOSTILE).first().waitFor();
  expect(await page.locator('img').count()).toBe(0);
  await photograph('report');
});

test('HTML as the name of a model is refused in words', async () => {
  await train(SERIES, { Name: HOSTILE }, 'linear');
  expect(await page.getByRole('alert').innerText()).toContain(HOSTILE);
  await open(`models/${encodeURIComponent(HOSTILE)}`);
  await page.locator('main > div > [role=alert]').getByText(HOSTILE).waitFor();
  expect(await page.locator('img').count()).toBe(0);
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
  await open('models/monthly');
  await page.getByRole('img', { name: 'The forecast of' }).first().waitFor();
  expect(await runOffered('Python')).toMatch(/mean.*0\.1/);
});

test('a study shows every trial, best first', async () => {
  const trials = SCREENSHOTS ? 500 : 20;
  const space = {
    rate: { type: 'float', low: 1e-4, high: 1, log: true },
    kind: { type: 'choice', values: ['plain', HOSTILE] },
  };
  const { studies } = server.client;
  await studies.create({ name: 'search', search: { space, trials, searcher: 'random', scheduler: 'fifo' } });
  await open('studies/search');
  await sees('No trial has a score');
  await photograph('empty-study');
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
  const plot = page.locator('.u-over').last();
  const { width, height } = await plot.boundingBox();
  for (let y = 1; y < height && !(await page.locator('.readout').last().innerText()); y += 10)
    await plot.hover({ position: { x: width - 2, y } });
  expect(await page.locator('.readout').last().innerText()).toMatch(/^trial \d+: \S+ at resource 3$/);
  expect(await page.locator('img').count()).toBe(0);
});
