import { describe, expect, test, vi } from 'vitest';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { localContext } from '../../../../models/core/local-context.js';
import { forecastingTask } from '../../../../models/tasks/forecasting/task.js';
import { forecastTable } from '../../../../server/api/messages/forecast-table.js';
import { printForecasts } from '../../../../server/cli/predict-series.js';
import { shapeOf } from '../../../../server/serving/merge.js';
import { csv, datasetOf, date, days, range, weekday } from '../../data/series-support.js';
import { predict, records, train } from './support.js';

const DAYS = days(60).map(date);
const price = (t) => 1 + ((t * 7) % 5);
const sold = (t) => 100 - 10 * price(t) + (t % 7);
/** Values for the first `known` days, and rows with prices alone up to `last`. */
const shop = (id, known, last, priceAt = price) =>
  range(last, (t) => `${id},${DAYS[t]},${t < known ? sold(t) : ''},${priceAt(t)}`);
const file = (...shops) => datasetOf(csv('id,day,y,price', shops.flat()));

const ask = (saved, data, options = {}) => withPredictor(saved, SINGLE_CPU, (model) => model.predict(data, options));
const evaluate = (request) =>
  forecastingTask.evaluate({ models: [], predictions: [], problem: {}, options: {}, ...request }, localContext({}));
const tableOf = (forecasts) =>
  forecastTable(
    forecasts.map((one) => ({
      ...one,
      mean: [...one.mean],
      quantiles: one.quantiles.map(({ level, values }) => ({ level, values: [...values] })),
    })),
    { id: 'id', time: 'day' },
  );

const slipped = await file(shop('a', 40, 43), shop('b', 39, 43));
const model = await train('linear', slipped, { horizon: 3, known: ['price'] });

describe('where a forecast starts', () => {
  test('series that end apart, and the rows that this leaves unanswered, get a warning', async () => {
    const { forecasts, warnings } = await ask(model, slipped);
    expect(forecasts.map(({ times }) => times[0])).toEqual([DAYS[40], DAYS[39]]);
    expect(warnings).toEqual([
      expect.stringMatching(/end apart: 1 of 2 stop before 2024-02-09 \("b" ends at 2024-02-08\).*--origin/),
      expect.stringMatching(/1 future row\(s\) get no forecast.*"b".*a row for 2024-02-12/),
    ]);
  });

  test.each(['last', DAYS[39]])('the origin %s starts them together', async (origin) => {
    const { forecasts, warnings } = await ask(model, slipped, { origin });
    expect([forecasts.map(({ times }) => times), warnings]).toEqual([[DAYS.slice(40, 43), DAYS.slice(40, 43)], []]);
    expect([...forecasts[1].mean]).toEqual([40, 41, 42].map((t) => expect.closeTo(sold(t), -1)));
  });

  test('nothing after the origin is seen', async () => {
    const cut = await predict(model, await file(shop('a', 30, 33)));
    expect(await predict(model, await file(shop('a', 50, 50)), { origin: DAYS[29] })).toEqual(cut);
  });

  test('a new series is forecast from the origin, by a fall-back that the table names', async () => {
    const forecasts = await predict(model, await file(shop('a', 40, 43), shop('new', 0, 43).slice(41)), {
      origin: 'last',
    });
    expect(forecasts[1]).toMatchObject({ times: DAYS.slice(40, 43), answeredBy: 'training-average', fellBack: true });
    expect(tableOf(forecasts).columns.at(-1).dictionary).toEqual(['linear', 'training-average']);
    expect(tableOf(forecasts.slice(0, 1)).columns.at(-1).name).toBe('0.9');
  });

  test('a known covariate that is empty in the future gets a warning', async () => {
    const { warnings } = await ask(model, await file(shop('a', 40, 43, (t) => (t < 41 ? price(t) : ''))));
    expect(warnings).toEqual([expect.stringMatching(/"price" is empty at 2 step\(s\) to forecast.*2024-02-11/)]);
  });

  test.each([
    ['soon', /--origin.*"soon" is not a time/],
    ['2020-01-01', /before every series/],
    ['2024-03-30', /needs values for the 3 steps/],
  ])('the origin %s is refused', (origin, message) => expect(ask(model, slipped, { origin })).rejects.toThrow(message));

  test('records take step numbers, and are batched unless the origin is their own last value', async () => {
    const data = records([1, 2, 3, 4], [5, 6]);
    const naive = await train('naive', data, { horizon: 1 });
    const answers = async (origin) =>
      (await predict(naive, data, { origin })).map(({ times, mean }) => [times[0], mean[0]]);
    expect(await answers('last')).toEqual([
      ['4', 4],
      ['4', 6],
    ]);
    expect(await answers('0')).toEqual([
      ['1', 1],
      ['1', 5],
    ]);
    expect(['0', 'last'].map((origin) => shapeOf(data, { origin }, naive.signature).rows)).toEqual([2, 0]);
  });
});

describe("evaluate takes predict's output", () => {
  const later = () => file(shop('a', 50, 50), shop('b', 50, 50).toSpliced(39, 1, `b,${DAYS[39]},,${price(39)}`));

  test('and scores it as it scores a backtest from that origin', async () => {
    const table = tableOf(await predict(model, slipped, { origin: 'last' }));
    const live = await evaluate({ data: await later(), predictions: [{ name: 'live', table }] });
    const models = [{ name: 'm', predictor: model }];
    const backtest = await evaluate({ data: await later(), models, options: { firstCutoffTime: DAYS[39] } });
    for (const metric of ['MASE', 'RMSE', 'WQL'])
      expect(live.scores[0].metrics[metric]).toBeCloseTo(backtest.scores[0].metrics[metric], 12);
    expect(live.scores[0].details).toMatchObject({ forecasts: 2, missing_values: 0 });
  });

  test('from series that ended apart, on the values that have come so far', async () => {
    const predictions = [{ name: 'live', table: tableOf(await predict(model, slipped)) }];
    const { scores } = await evaluate({ data: await file(shop('a', 42, 42), shop('b', 42, 42)), predictions });
    expect(scores[0].details).toMatchObject({ forecasts: 2, missing_values: 1 });
    await expect(evaluate({ data: slipped, predictions })).rejects.toThrow(/the data ends before the forecasts/);
  });

  test('with no row for a closed day', async () => {
    const shops = (count) =>
      file(
        shop('a', count, count),
        shop('b', count, count).filter((_, t) => t % 7 < 6),
      );
    const closed = await train('seasonal-naive', await shops(27), { horizon: 3, absent: 'closed' });
    const forecasts = await predict(closed, await shops(27));
    expect(forecasts.map(({ times }) => times.map((time) => weekday(Date.parse(time))))).toEqual([
      [6, 0, 1],
      [0, 1],
    ]);
    const { scores } = await evaluate({
      data: await shops(40),
      predictions: [{ name: 'live', table: tableOf(forecasts) }],
    });
    expect(scores[0].details).toMatchObject({ forecasts: 2, missing_values: 1 });
  });
});

describe('a file sent in pieces', () => {
  // Two series of 2 MB each: the first ends a step early, and the last piece alone holds one that falls back.
  const LENGTH = 90_000;
  const codes = new Int32Array(2 * LENGTH).fill(1, LENGTH - 1).fill(2, -1);
  const times = Float64Array.from(codes, (code, row) => [row, row - LENGTH + 1, LENGTH - 1][code]);
  const columns = [
    { type: 'text', name: 'id', codes, dictionary: ['a', 'b', 'c'] },
    { type: 'number', name: 't', values: times },
    { type: 'number', name: 'y', values: times.map((t) => t % 5) },
  ];

  async function print(flags) {
    const saved = await train(
      'theta',
      await datasetOf(
        csv(
          'id,t,y',
          range(20, (t) => `a,${t},${t % 5}`),
        ),
      ),
      { horizon: 1 },
    );
    const [out, errors, sizes] = [[], [], []];
    const spies = [
      [process.stdout, out],
      [process.stderr, errors],
    ].map(([stream, lines]) =>
      vi.spyOn(stream, 'write').mockImplementation((text, done) => {
        lines.push(String(text));
        done?.();
        return true;
      }),
    );
    const answer = async (table, { origin }) => {
      sizes.push(table.rowCount);
      const forecasts = await predict(saved, { kind: 'table', table }, { origin, outputs: ['mean'] });
      return { forecasts: forecasts.map((one) => ({ ...one, mean: [...one.mean] })) };
    };
    await printForecasts(answer, { rowCount: codes.length, columns }, saved.signature.problem, flags).finally(() => {
      for (const spy of spies) spy.mockRestore();
    });
    expect(sizes.length).toBeGreaterThan(1);
    return {
      rows: out
        .join('')
        .trim()
        .split('\n')
        .map((line) => line.split(',').toSpliced(2, 1).join(' ')),
      errors: errors.join(''),
    };
  }

  test('has one origin, one header and one warning', async () => {
    const header = 'id t answered_by';
    expect(await print({ origin: 'last' })).toEqual({
      rows: [header, 'a 90000 theta', 'b 90000 theta', 'c 90000 naive'],
      errors: '',
    });
    const apart = await print({});
    expect([apart.rows[1], apart.errors]).toEqual(['a 89999 theta', expect.stringMatching(/end apart: 1 of 3/)]);
  });
});
