// A model that adds `offset` to the column x, and misbehaves on cue.
import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { invalidInput } from '../../../dist/models/support/errors.js';

const column = (name, values) => ({ type: 'number', name, values: Float64Array.from(values) });

async function waitWhile(path) {
  writeFileSync(`${path}.reached`, '');
  while (existsSync(path)) await sleep(5);
}

async function load({ state: { offset, hold, loadHold, loadFault, sleepMs } }) {
  if (loadFault && existsSync(loadFault)) throw invalidInput('state', 'cannot be loaded');
  if (loadHold && existsSync(loadHold)) await waitWhile(loadHold);
  let runs = 0;
  return {
    async predict({ table }, { seed = 0 }) {
      const x = [...table.columns[0].values];
      runs++;
      if (sleepMs) await sleep(sleepMs);
      if (x.includes(-1)) throw invalidInput(`row ${x.indexOf(-1) + 1}`, 'is bad');
      if (x.includes(-2)) await waitWhile(hold);
      if (x.includes(-3)) process.kill(process.pid, 'SIGKILL');
      if (x.includes(-6)) throw new Error('a secret detail');
      const rows = x.includes(-5) ? [...x, 0] : x;
      const each = (name, value) => column(name, rows.map(value));
      const columns = [
        each('y', (own) => own + offset + seed),
        each('rows', () => x.length),
        each('pid', () => process.pid),
        each('runs', () => runs),
      ];
      return { kind: 'table', table: { rowCount: rows.length, columns }, warnings: x.includes(-4) ? ['odd'] : [] };
    },
  };
}

export default { loaders: [{ name: 'scripted', task: 'scripted', format: 1, load }] };
