// An estimator that does whatever a test needs of running work, good or bad. It joins the counter plug-in's task.
import { existsSync, writeFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import counterPlugin from '../../../dist/bench/support/counter-plugin.js';
import { invalidInput } from '../../../dist/models/support/errors.js';

const [counter] = counterPlugin.estimators;

function modelOf(details, steps = 0) {
  const signature = {
    problem: {},
    inputs: [{ name: 'x', type: 'number' }],
    outputs: [{ name: 'prediction', type: 'number' }],
  };
  return { signature, state: { steps, ballast: new Float64Array([steps]) }, summary: { details } };
}

const tellPid = (context) => context.emit({ kind: 'step', step: 1, metrics: { pid: process.pid, loss: 0.25 } });

function spinForever() {
  for (;;);
}

async function untilExists(path) {
  while (!existsSync(path)) await sleep(10);
}

const chores = {
  async sum({ shared, padding }, context) {
    context.emit({ kind: 'warning', message: 'first' });
    context.emit({ kind: 'warning', message: 'second' });
    const values = await context.subtasks.fetch(shared);
    return { sum: values.reduce((sum, value) => sum + value), seed: context.seed, padding, pid: process.pid };
  },
  /** Returns only if the other is running at the same time. */
  async meet({ mine, other }) {
    writeFileSync(mine, '');
    await untilExists(other);
  },
  async count(_, { checkpoints }) {
    const count = (checkpoints.restored ?? 0) + 1;
    await checkpoints.save(count);
    return count;
  },
  async countTo({ steps, source }, { checkpoints, emit }) {
    for (let step = checkpoints.restored ?? 0; step < steps; step++) {
      emit({ kind: 'step', step, metrics: {}, source });
      await checkpoints.save(step + 1);
      await sleep(200);
    }
  },
  async spin(_, context) {
    tellPid(context);
    await sleep(10);
    spinForever();
  },
  async wait({ path }, context) {
    tellPid(context);
    await untilExists(path);
    return modelOf({});
  },
  offsetOf: async ({ model }, context) => (await context.storedModel(model)).state.offset,
  refuse: () => Promise.reject(invalidInput('rate', 'is wrong')),
  crash: () => process.kill(process.pid, 'SIGKILL'),
};

const chore = { name: 'chore', run: async (input, context) => chores[input.chore](input, context) };

const scripts = {
  async describe(context) {
    return modelOf({
      ...context.runtime,
      seed: context.seed,
      slots: context.subtasks.slots(),
      niceness: getPriority(),
    });
  },
  wait: (context, options) => chores.wait(options, context),
  async chatter(context, { count }) {
    for (let step = 1; step <= count; step++)
      context.emit({ kind: 'step', step, metrics: {}, source: 'x'.repeat(2000) });
    return modelOf({});
  },
  spin: (context) => chores.spin({}, context),
  async offerThenHang(context) {
    await context.offer(modelOf({}, 1));
    await context.offer(modelOf({}, 2));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  },
  /** Its first attempt saves a checkpoint, and then does the chore named by `how`. */
  async resume(context, { how, ...options }) {
    const { restored } = context.checkpoints;
    if (restored) return modelOf({ restored, deadline: Math.min(context.deadline, Number.MAX_SAFE_INTEGER) }, 7);
    await context.checkpoints.save('half way');
    return chores[how](options, context);
  },
  /** Its first attempt reads only `other`, waits for `path`, and crashes. */
  async readModels(context, { path, other }, base) {
    const offsetOf = (model) => chores.offsetOf({ model }, context);
    if (!context.checkpoints.restored) {
      await offsetOf(other);
      await context.checkpoints.save('half way');
      writeFileSync(`${path}.reached`, '');
      await untilExists(path);
      chores.crash();
    }
    const inSubtask = await context.subtasks.run(chore, { chore: 'offsetOf', model: other }, { key: 'trial' });
    return modelOf({ declared: await offsetOf(base), computed: await offsetOf(other), inSubtask });
  },
  async hoard() {
    const hoard = [];
    while (hoard.length < 100) hoard.push(Buffer.alloc(2 ** 23, 1));
    spinForever();
  },
  async bug() {
    throw new TypeError('secret detail');
  },
  async spread({ subtasks }) {
    const shared = await subtasks.share(new Float64Array([1, 2, 3]));
    const heard = [];
    const onEvent = ({ message }) => heard.push(message);
    const run = (input, options) => subtasks.run(chore, input, { key: input.chore, ...options });
    const failure = (work) => work.catch(({ kind, message }) => `${kind}: ${message}`);
    const large = await run({ chore: 'sum', shared, padding: new Uint8Array(200_000).fill(9) }, { seed: 5, onEvent });
    return modelOf({
      heard,
      sum: [large.sum, large.seed, large.padding.length, large.padding.at(-1), large.pid !== process.pid],
      counts: [
        await run({ chore: 'count' }),
        await run({ chore: 'count' }),
        await run({ chore: 'count' }, { key: 'other' }),
      ],
      refused: await failure(run({ chore: 'refuse' }, { threads: 99 })),
      crashed: await failure(run({ chore: 'crash' })),
    });
  },
  async meet({ subtasks }, { paths: [a, b] }) {
    await Promise.all([
      subtasks.run(chore, { chore: 'meet', mine: a, other: b }, { key: 'a' }),
      subtasks.run(chore, { chore: 'meet', mine: b, other: a }, { key: 'b' }),
    ]);
    return modelOf({});
  },
  async counts({ subtasks }) {
    return modelOf({
      counts: await Promise.all(['a', 'b', 'c'].map((key) => subtasks.run(chore, { chore: 'count' }, { key }))),
    });
  },
  async countInSubtasks({ subtasks, emit }, { steps }) {
    const run = (key) => subtasks.run(chore, { chore: 'countTo', steps, source: key }, { key, onEvent: emit });
    await Promise.all([run('a'), run('b')]);
    return modelOf({});
  },
  async spinInSubtask({ subtasks, emit }, { stop, seconds }) {
    const stopper = new AbortController();
    const onEvent = (event) => {
      emit(event);
      if (stop) stopper.abort();
    };
    const options = { key: 'spin', onEvent, signal: stopper.signal, deadline: seconds && Date.now() + seconds * 1000 };
    return modelOf({ kind: await subtasks.run(chore, { chore: 'spin' }, options).catch(({ kind }) => kind) });
  },
};

export default {
  routines: [chore],
  estimators: [
    {
      ...counter,
      name: 'script',
      resource: undefined,
      hyperparameters: {
        script: { type: 'choice', values: Object.keys(scripts), description: 'What to do.' },
        options: { type: 'json', check() {}, default: {}, description: "The script's own." },
        base: { type: 'model', description: 'A stored model.' },
      },
      fit: (_, { script, options, base }, context) => scripts[script](context, options, base),
    },
  ],
};
