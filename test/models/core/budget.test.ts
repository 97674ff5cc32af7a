import { expect, test } from 'vitest';
import { Budget } from '../../../models/core/budget.js';
import { Cadence } from '../../../models/core/cadence.js';
import { secondsLeft, shouldStop } from '../../../models/core/context.js';
import { FakeClock } from '../../support/fake-clock.js';

test('the parts of a budget come out of the time that is left', () => {
  const clock = new FakeClock();
  const budget = new Budget({ deadline: 100_000, clock });
  clock.advance(20);
  expect([budget.seconds, budget.secondsUsed, budget.secondsLeft, budget.shareUsed]).toEqual([100, 20, 80, 0.2]);
  const parts = [budget.share(0.25), budget.reserve(30), budget.atMost(5), budget.atMost(500), budget.atLeast(90)];
  expect(parts.map((part) => part.secondsLeft)).toEqual([20, 50, 5, 80, 90]);
  const context = parts[0].narrow({ deadline: budget.deadline, clock });
  clock.advance(19);
  expect([secondsLeft(context), shouldStop(context)]).toEqual([1, false]);
  clock.advance(1);
  expect([shouldStop(context), parts[0].over, budget.over]).toEqual([true, true, false]);
});

test('a budget with no limit has parts with none, and ends only when it is asked to', () => {
  const stopper = new AbortController();
  const budget = new Budget({ deadline: Infinity, signal: stopper.signal });
  const part = budget.share(0).reserve(Infinity).forFit();
  expect([part.limited, part.over, part.shareUsed]).toEqual([false, false, 0]);
  stopper.abort();
  expect(part.over).toBe(true);
});

test.each([
  [0, 99],
  [2, 5],
])('a chore of %d s keeps to its spacing and to its share of 100 s', async (cost, expected) => {
  const clock = new FakeClock();
  const cadence = new Cadence({ seconds: 1, share: 0.1, firstSeconds: 1 }, clock);
  let turns = 0;
  for (; clock.now() < 100_000; clock.advance(0.25)) {
    await cadence.ifDue(() => {
      turns++;
      clock.advance(cost);
    });
  }
  expect(turns).toBe(expected);
});
