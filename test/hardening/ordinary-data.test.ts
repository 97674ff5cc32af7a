import { expect, test } from 'vitest';
import { read } from '../models/data/support.js';
import { evaluate, records, steps, train as trainForecaster } from '../models/tasks/forecasting/support.js';
import { generate, predict, train } from '../models/tasks/tabular/support.js';
import { newStudy, unit } from '../models/tuning/support.js';

test('a long series with nothing before a cutoff is left out of that window alone, and counted', async () => {
  const line = steps(20, (t) => t);
  const late = line.map((value) => (value < 14 ? Number.NaN : value));
  const saved = await trainForecaster('naive', records(line), { horizon: 2 });
  const { metrics, details } = await evaluate({ models: [saved], data: records(line, late), options: { windows: 3 } });
  expect(details).toMatchObject({ series: 2, forecasts: 5, too_short: 1 });
  expect(metrics.MASE).toBe(1.5);
});

test('a series of zeros has no MASE, and leaves that of the others as it is', async () => {
  const line = steps(10, (t) => t);
  const saved = await trainForecaster('naive', records(line), { horizon: 2 });
  const { metrics, details } = await evaluate({ models: [saved], data: records(line, new Array(10).fill(0)) });
  expect([metrics.MASE, details.without_scale]).toEqual([1.5, 1]);
});

test('labels that mix text and numbers are one set of classes, and the kind that was inferred is stated', async () => {
  const labels = ['0', 3, 0, '3'];
  const saved = await train(
    'linear',
    generate(40, 0, (random, i) => ({ x: (i % 2) + 0.1 * random.normal(), y: labels[i % 4] })),
  );
  expect(saved.signature.problem.task).toBe('binary');
  const answers = await predict(saved, [{ x: 0 }, { x: 1 }]);
  expect(answers.map(({ prediction }) => String(prediction))).toEqual(['0', '3']);
});

const SPELLINGS = {
  'an offset': (day: Date) => `${day.toISOString().slice(0, 10)}T00:00+09:00`,
  'eight digits': (day: Date) => Number(day.toISOString().slice(0, 10).replaceAll('-', '')),
  milliseconds: (day: Date) => day.getTime(),
  "a spreadsheet's days": (day: Date) => day.getTime() / 86_400_000 + 25_569,
};

test.each(Object.entries(SPELLINGS))('a table model reads dates with %s as it does plain ones', async (_, spell) => {
  const days = Array.from({ length: 60 }, (_, t) => new Date(Date.UTC(2024, 0, 1 + t)));
  const tableOf = (write) => days.map((day) => ({ order_date: write(day), y: 0.5 + day.getUTCDay() }));
  const { table } = await read(
    tableOf((day) => day.toISOString().slice(0, 10))
      .map((row) => JSON.stringify(row))
      .join('\n'),
  );
  const spelled = (await read(JSON.stringify(tableOf(spell)))).table;
  const [plain, other] = [await train('linear', table), await train('linear', spelled)];
  const expected = await predict(plain, table);
  expect([await predict(plain, spelled), await predict(other, table)]).toEqual([expected, expected]);
});

test.each(['random', 'tpe', 'auto'])(
  '%s gives trials that run at the same time different parameters',
  async (searcher) => {
    const study = newStudy({ space: { x: unit, y: unit }, searcher });
    for (let i = 0; i < 12; i++) {
      const trial = await study.ask(0);
      study.tell(trial, { result: { resource: 1, score: trial.parameters.x, metrics: {} } }, 0);
    }
    const running = new Set();
    for (let i = 0; i < 6; i++) running.add(JSON.stringify((await study.ask(0)).parameters));
    expect(running.size).toBe(6);
  },
);
