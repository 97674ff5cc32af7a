// The files and models that the manual takes for granted. All are generated.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import type { FitserveClient } from '../../../clients/typescript/index.js';
import { tableFromRows } from '../../../models/data/rows.js';
import { tableToCsv } from '../../../models/data/write-csv.js';
import { ELEMENT_TYPES } from '../../../models/engine/onnx/model.js';
import { Random } from '../../../models/support/random.js';
import { ROOT } from '../../docs/pages.js';
import { FIXTURES, textPairs } from '../../models/tasks/matching/support.js';
import { floats, importBytes, node, onnx, value } from '../../server/serving/models.js';

const SIDE = 16;
const random = new Random(1);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const wave = (step, period) => Math.sin((2 * Math.PI * step) / period);
const dayOf = (time) => new Date(time).toISOString().slice(0, 10);

const sales = ['north', 'south'].flatMap((shop, size) =>
  times(72, (month) => ({
    shop,
    month: dayOf(Date.UTC(2018, month)),
    sales: Math.round((size + 1) * (100 + 20 * wave(month, 12) + 3 * random.normal())),
  })),
);

const load = times(24 * 14, (hour) => {
  const temperature = 10 + 5 * wave(hour, 24) + random.normal();
  const time = new Date(Date.UTC(2024, 0, 1, hour)).toISOString().slice(0, 16);
  return { time, temperature, load: 500 - 8 * temperature + 5 * random.normal() };
});

const customers = (count) =>
  times(count, () => {
    const [months, plan] = [Math.round(60 * random.uniform()), random.pick(['basic', 'plus'])];
    return { months, plan, bill: 40 + 9 * random.normal(), churned: months + 9 * random.normal() < 25 ? 'yes' : 'no' };
  });

const houses = (count) =>
  times(count, (index) => {
    const area = 120 + 30 * random.normal();
    const price = Math.round(2000 * area + 60_000 * random.normal());
    return { area, rooms: Math.round(area / 30 + random.normal()), year: 2006 + (index % 5), price };
  });

const pairs = (count, seed) => textPairs(count, seed).map(({ a, b, same }) => ({ title: a, other: b, verdict: same }));
const answered = pairs(150, 4)
  .filter(({ verdict }) => verdict === 'same')
  .map(({ title, other }) => ({ question: title, answer: other }));

const TABLES = {
  'sales.csv': sales,
  'theirs.csv': sales
    .filter(({ month }) => month >= '2023')
    .map(({ shop, month }) => ({ shop, month, mean: 100 + 20 * random.normal() })),
  'load.csv': load,
  'customers.csv': customers(200),
  'new-customers.csv': customers(5).map(({ churned, ...features }) => features),
  'holdout.csv': customers(60),
  'houses.csv': houses(200),
  'new-houses.csv': houses(100),
  'flowers.csv': times(5, () => ({
    a: random.uniform(),
    b: random.uniform(),
    c: random.uniform(),
    d: random.uniform(),
  })),
  'digits.csv': times(60, (index) => ({ image: `digits/${index}.png`, digit: index % 3 })),
  'pairs.csv': pairs(80, 1),
  'new-pairs.csv': pairs(5, 2).map(({ verdict, ...sides }) => sides),
  'test.csv': pairs(40, 3),
  'scored.csv': textPairs(40, 5),
  'sentences.csv': textPairs(5, 6).map(({ a }) => ({ text: a })),
  'answered.csv': answered,
  'questions.csv': answered.slice(0, 3).map(({ question }) => ({ question })),
  'articles.csv': answered.slice(0, 8).map(({ answer }, index) => ({ id: `a${index}`, text: answer })),
  'new-articles.csv': answered.slice(8, 10).map(({ answer }, index) => ({ id: `b${index}`, text: answer })),
  'withdrawn.csv': [{ id: 'a7' }],
  'judged.csv': answered.slice(0, 5).map(({ question }, index) => ({ query: question, id: `a${index}` })),
  'answers.csv': answered.map(({ answer }) => ({ answer })),
};

/** y = x · W, for rows of `width` numbers. */
function linearGraph(width) {
  const weights = floats(...times(width, () => random.normal()));
  return onnx({
    node: [node('MatMul', ['x', 'w'], 'y')],
    initializer: [{ name: 'w', dims: [width, 1], dataType: ELEMENT_TYPES.float32, rawData: weights }],
    input: [value('x', 'float32', ['n', width])],
    output: [value('y', 'float32', ['n', 1])],
  });
}

/** The stripes of an image are as wide as its digit says. */
async function writeDigits(folder) {
  mkdirSync(join(folder, 'digits'));
  for (const { image, digit } of TABLES['digits.csv']) {
    const pixels = Uint8Array.from(times(SIDE * SIDE, (at) => 200 * ((at >> digit) & 1) + 50 * random.uniform()));
    await sharp(pixels, { raw: { width: SIDE, height: SIDE, channels: 1 } }).toFile(join(folder, image));
  }
}

export async function writeSampleFiles(folder: string) {
  for (const [name, rows] of Object.entries(TABLES)) writeFileSync(join(folder, name), tableToCsv(tableFromRows(rows)));
  writeFileSync(join(folder, 'iris.onnx'), linearGraph(4));
  cpSync(join(FIXTURES, 'bert'), join(folder, 'all-MiniLM-L6-v2'), { recursive: true });
  cpSync(join(FIXTURES, 'bert-scorer'), join(folder, 'ms-marco-MiniLM-L6-v2'), { recursive: true });
  cpSync(join(FIXTURES, 'bert/tokenizer.json'), join(folder, 'ms-marco-MiniLM-L6-v2/tokenizer.json'));
  cpSync(join(ROOT, 'examples/plugins'), folder, { recursive: true });
  await writeDigits(folder);
}

/** Resolves to the id of a finished job. */
export async function storeSampleModels(client: FitserveClient, folder: string) {
  const dataset = await client.uploadDataset({ path: join(folder, 'sales.csv') });
  const request = { data: { dataset: dataset.id }, problem: { horizon: 12 }, estimator: 'feed-forward' };
  const job = client.train({ ...request, name: 'sales', hyperparameters: { steps: 20 } });
  await job.result();
  const archive = join(folder, 'sample.fitserve');
  await client.exportModel('sales', archive);
  for (const name of ['sales', ...times(4, () => 'demand')]) await client.importModel(name, archive);
  await importBytes(client, 'ranker', linearGraph(64));
  await client.setAlias({ name: 'ranker', alias: 'prod', targets: [{ version: 1, weight: 1 }] });
  return job.id();
}
