import { localContext } from '../../../models/core/local-context.js';
import { FitserveError } from '../../../models/support/errors.js';
import { FakeClock } from '../../support/fake-clock.js';

/** As a server does by default. */
const KILL_SECONDS = 2.5;

/**
 * A context whose subtasks run side by side on a fake clock. `simulate(input, secondsAllowed, work)` says how long one
 * takes and what it returns; `work(input)` really runs it, with no limit.
 */
export function simulatedMachine({ seconds, slots = 2, simulate }) {
  const clock = new FakeClock();
  const inPlace = localContext().subtasks;
  const pending: { end: number; wake(): void }[] = [];
  const [events, offers, started] = [[], [], []];
  let computing = 0;
  const wakeNext = async () => {
    // Time passes only once the job has nothing left to do but wait.
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    if (computing > 0 || pending.length === 0) return;
    const [next] = pending.sort((a, b) => a.end - b.end).splice(0, 1);
    clock.advance(Math.max(0, next.end - clock.now()) / 1000);
    next.wake();
  };
  let waking = Promise.resolve();
  const run = async (routine, input, { key, deadline, seed }) => {
    const start = clock.now();
    started.push({ key, at: start / 1000, offersBefore: offers.length });
    const allowed = Math.max(0, deadline - start) / 1000;
    computing++;
    const taken = await simulate(input, allowed, (own) => inPlace.run(routine, own, { key, seed }));
    computing--;
    await new Promise<void>((wake) => {
      pending.push({ end: start + 1000 * Math.min(taken.seconds, allowed + KILL_SECONDS), wake });
      waking = waking.then(wakeNext);
    });
    waking = waking.then(wakeNext);
    if (taken.seconds > allowed + KILL_SECONDS) throw new FitserveError('deadline-exceeded', 'it was killed');
    return taken.output;
  };
  const context = {
    clock,
    deadline: 1000 * seconds,
    subtasks: { ...inPlace, slots: () => slots, run },
    emit: (event) => void events.push(event),
    offer: async (model) => void offers.push(model),
  };
  const warnings = () => events.filter(({ kind }) => kind === 'warning').map(({ message }) => message);
  return { context, clock, offers, started, warnings };
}
