import { expect, it } from 'vitest';
import { Random } from '../../../../models/support/random.js';
import { forecastOne, steps } from './support.js';

const SEASON = 12;
const LENGTH = 240;
const season = (t) => 100 + 20 * Math.sin((2 * Math.PI * t) / SEASON);

/** How much of the last departure from the season is left in the forecast a season later, over ten series. */
async function shareCarriedOn(lasting) {
  let [carried, whole] = [0, 0];
  for (let seed = 0; seed < 10; seed++) {
    const random = new Random(seed);
    const shocks = steps(LENGTH, () => random.normal());
    let departure = 0;
    const values = steps(LENGTH, (t) => {
      departure = shocks.slice(Math.max(0, t + 1 - lasting), t + 1).reduce((sum, shock) => sum + shock);
      return season(t) + departure;
    });
    const { mean } = await forecastOne('ets', values, { horizon: SEASON, seasonLength: SEASON });
    carried += (mean[SEASON - 1] - season(LENGTH - 1)) * departure;
    whole += departure ** 2;
  }
  return carried / whole;
}

it('ets does not carry on most of a departure that lasts three steps', async () => {
  expect(await shareCarriedOn(3)).toBeLessThan(0.5);
});

it('ets carries a random walk on', async () => {
  expect(await shareCarriedOn(LENGTH)).toBeGreaterThan(0.9);
});

it.each([
  [0, 0.5],
  [3, 1],
])('theta, on a random walk with a drift of %d, keeps about %d of its trend line', async (drift, share) => {
  const random = new Random(1);
  const shocks = steps(LENGTH, () => random.normal());
  let level = 1_000;
  const values = shocks.map((shock) => (level += drift + shock));
  const slopeWith = async (hyperparameters) => {
    const { mean } = await forecastOne('theta', values, { horizon: 2, seasonLength: 1 }, hyperparameters);
    return mean[1] - mean[0];
  };
  const kept = (await slopeWith({})) / (2 * (await slopeWith({ theta: 2 })));
  expect(Math.abs(kept - share)).toBeLessThan(0.15);
});
