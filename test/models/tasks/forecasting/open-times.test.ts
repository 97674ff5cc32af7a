import { expect, test } from 'vitest';
import { csv, DAY, datasetOf, days, range, weekday } from '../../data/series-support.js';
import { predict, train } from './support.js';

const HOUR = DAY / 24;
const dayOfMonth = (time) => new Date(time).getUTCDate();
const isPayDay = (time) => dayOfMonth(time) === 1 || dayOfMonth(time) === 15;

/** The open times, a value that depends on the place in the calendar alone, and the season. */
const CALENDARS = {
  'opening hours': [
    days(42).flatMap((day) => (weekday(day) < 5 ? range(6, (hour) => day + (10 + hour) * HOUR) : [])),
    (time) => [20, 40, 90, 80, 30, 50][(time % DAY) / HOUR - 10],
    6,
  ],
  'a week from Sunday to Thursday': [
    days(200).filter((time) => weekday(time) < 4 || weekday(time) === 6),
    (time) => [30, 40, 60, 90, 0, 0, 20][weekday(time)],
    5,
  ],
  'twice a month': [days(1461).filter(isPayDay), (time) => (dayOfMonth(time) === 1 ? 30 : 90), 2],
  'twice a month with a busy December': [
    days(1826).filter(isPayDay),
    (time) => (dayOfMonth(time) === 1 ? 40 : 50) + (new Date(time).getUTCMonth() === 11 ? 100 : 0),
    24,
  ],
};
const MODELS = ['seasonal-naive', 'ets', 'theta', 'linear', 'gbdt'];

test.each(Object.entries(CALENDARS))('forecasters follow the cycle of %s', async (_, [times, valueAt, season]) => {
  const [past, future] = [times.slice(0, -4), times.slice(-4)];
  const rows = past.map((time, i) => `${new Date(time).toISOString().slice(0, 16)},${valueAt(time) + Math.sin(i * i)}`);
  const data = await datasetOf(csv('at,y', rows));
  for (const name of MODELS) {
    const saved = await train(name, data, { horizon: 4 });
    const [{ mean }] = await predict(saved, data);
    expect(saved.signature.problem.seasonLength).toBe(season);
    expect([...mean], name).toEqual(future.map((time) => expect.closeTo(valueAt(time), -1)));
  }
});
