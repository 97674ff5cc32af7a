import { expect, test } from 'vitest';
import { planAnalyses } from '../../../models/analysis/plan.js';
import { analyze, found, generate, rowsOf } from './support.js';

const noise = (random, width) =>
  Object.fromEntries(
    Array.from({ length: width }, (_, j) => {
      const kinds = [
        () => random.normal(),
        () => `v${random.int(2 + (j % 30))}`,
        () => Number(random.uniform() < 0.03),
        () => (random.uniform() < 0.9 ? null : random.int(5)),
      ];
      return [`n${j}`, kinds[j % 4]()];
    }),
  );

test('hundreds of unrelated columns raise no alarm, also with few rows', async () => {
  for (const rows of [12, 30, 200]) {
    const [train, test] = [1, 2].map((seed) =>
      generate(rows, seed, (random) => ({ y: random.int(4) === 0, ...noise(random, 300) })),
    );
    const { findings } = await analyze({ train, test, target: 'y' });
    const alarms = findings.filter(
      ({ type, message }) => !['missing', 'types'].includes(type) && !message.includes('is a copy'),
    );
    expect(alarms).toEqual([]);
  }
});

test('leaks through a number, a code, a bend and a gap are found, and ids and good features are not', async () => {
  const train = generate(500, 1, (random, i) => {
    const good = random.normal();
    const left = good + random.normal() > 1;
    return {
      left: left ? 'yes' : 'no',
      good,
      key: `k${i}`,
      refund: Number(left) + 0.1 * random.normal(),
      status: random.pick(left ? ['closed', 'gone'] : ['open', 'new']),
      bend: left ? random.pick([-3, 3]) + random.uniform() : random.uniform(),
      endedAt: left ? random.uniform() : null,
    };
  });
  expect(await found({ train, target: 'left', only: 'leaks' })).toEqual(
    ['bend', 'endedAt', 'refund', 'status'].map((name) => `critical: ${name}`),
  );
});

test('a leak of a numeric target is found in 30 rows, some unlabelled', async () => {
  const train = generate(33, 1, (random, i) => {
    const price = random.normal();
    return { price: i < 3 ? null : price, tax: Math.exp(price), other: random.normal() };
  });
  expect(await found({ train, target: 'price', only: 'leaks' })).toEqual(['critical: tax']);
});

test('shift in level, spread, category and gaps is found, but not in an id or a blank target', async () => {
  const make = (moved) => (random, i) => ({
    id: i + 1000 * moved,
    y: moved ? null : random.normal(),
    level: random.normal() + 3 * moved,
    spread: random.normal() * (1 + moved),
    shop: moved && random.uniform() < 0.15 ? 'new' : random.pick(['a', 'b', 'c']),
    gaps: random.uniform() < 0.2 * moved ? null : random.normal(),
    steady: random.normal(),
  });
  const request = { train: generate(800, 1, make(0)), test: generate(600, 2, make(1)), target: 'y', only: 'shift' };
  expect(await found(request)).toEqual(['critical: level', 'warning: gaps', 'warning: shop', 'warning: spread']);
});

test('a column that has become infinite has shifted', async () => {
  const [train, test] = [1, 0].map((divisor) => generate(40, 1, (random) => ({ ratio: random.uniform() / divisor })));
  expect(await found({ train, test, only: 'shift' })).toEqual(['critical: ratio']);
});

test('a change in how two columns go together is found by the trees alone', async () => {
  const make = (sign) => (random) => {
    const x = random.normal();
    return { x, y: sign * x + 0.5 * random.normal() };
  };
  const { findings } = await analyze({
    train: generate(500, 1, make(1)),
    validation: generate(500, 2, make(-1)),
    only: 'shift',
  });
  expect(findings).toMatchObject([{ columns: [], message: expect.stringContaining('tell validation from train') }]);
});

test('copies, other units and renamed categories are duplicates; cousins, constants and ids are not', async () => {
  const train = generate(300, 1, (random, i) => {
    const [feet, grade] = [100 * random.normal(), random.int(5)];
    return {
      ...{ feet, copy: feet, depth: Math.round(-0.3048 * feet), cousin: feet + 40 * random.normal() },
      ...{ grade, label: 'CAEBD'[grade], one: 1, uno: 1, key: `k${i}`, code: `c${i}` },
    };
  });
  expect(await found({ train, only: 'duplicates' })).toEqual([
    'warning: copy,feet',
    'warning: depth,feet',
    'warning: label,grade',
  ]);
});

test('the screen for wide tables keeps a near-duplicate', async () => {
  const train = generate(150, 1, (random) => {
    const values = Array.from({ length: 1500 }, () => random.uniform());
    return { ...values, twin: 0.01 * random.normal() - values[700] };
  });
  expect(await found({ train, only: 'duplicates' })).toEqual(['warning: twin,700']);
});

test('mismatches are graded by whether a model could read them', async () => {
  const train = generate(40, 1, (_, i) => ({
    y: i,
    age: i,
    stray: i ? `${i}` : 'none given',
    kind: 'a',
    blank: null,
    gone: 1,
  }));
  const test = generate(40, 1, (_, i) => ({ AGE: i === 5 ? 'old' : `${i}`, stray: i, kind: i, blank: 'x', extra: 1 }));
  const request = { train, test, target: 'y', only: 'type-mismatch' };
  expect(await found(request)).toEqual([
    'critical: age',
    'critical: gone',
    'info: extra',
    'info: stray',
    'warning: kind',
  ]);
  expect((await analyze(request)).findings[0].message).toMatch(
    /"age" is number in train but text in test.*row 6.*"old"/,
  );
});

test('booleans are shown as the training data spells them, and another spelling is no shift', async () => {
  const [plain, test] = [1, 2].map((seed) => generate(200, seed, (_, i) => ({ left: i % 4 === 0 })));
  const train = { ...plain, columns: [{ ...plain.columns[0], spelling: ['no', 'yes'] }] };
  expect(rowsOf(await analyze({ train, only: 'summary' }))).toMatchObject([{ top: 'no', top_count: 150 }]);
  expect(await found({ train, test, only: 'shift' })).toEqual([]);
});

test('special types', async () => {
  const train = generate(100, 1, (random, i) => ({
    id: i,
    flag: i % 2,
    stars: random.int(5),
    same: 'x',
    none: null,
    town: random.pick(['010', '020', '120']),
    review: `this is review number ${i}`,
    price: i === 9 ? 'ask' : `${i % 30}.5`,
  }));
  const result = await analyze({ train, only: 'types' });
  expect(rowsOf(result).map((row) => row.special)).toEqual([
    'id, integer',
    'binary, integer',
    'integer, few-values',
    'constant',
    'empty',
    'category',
    'prose',
    'numbers-as-text',
  ]);
  expect(result.findings[0].message).toBe('"price" is mostly numbers, but is text because of values like "ask".');
});

const ordered = generate(400, 1, (random, i) => ({
  trend: i + random.uniform(),
  noise: random.normal(),
  shop: 'ab'[i % 2],
}));

test('nested analyses see the data as their parent leaves it, and their siblings do not', async () => {
  const inner = { type: 'select', options: { types: ['number'], exclude: ['noise'] }, children: [{ type: 'summary' }] };
  const analyses = [
    { type: 'sample', name: 'few', options: { rows: 50 }, children: [inner] },
    { type: 'summary' },
    { type: 'split', options: { by: 'end' }, children: [{ type: 'shift' }] },
    { type: 'split', options: { column: 'shop', values: ['b'] }, children: [{ type: 'shift' }] },
  ];
  const result = await analyze({ train: ordered, analyses, sampleRows: 300 });
  expect(result.analyses.map(({ name }) => name).join()).toBe(
    'few,few/select,few/select/summary,summary,split,split/shift,split-2,split-2/shift',
  );
  expect(rowsOf(result, 2)).toMatchObject([{ column: 'trend', count: 50 }]);
  expect(rowsOf(result, 3).map(({ count }) => count)).toEqual([300, 300, 300]);
  expect(result.findings.map(({ analysis, columns }) => `${analysis} ${columns}`)).toEqual([
    'split/shift trend',
    'split-2/shift shop',
  ]);
  expect(await analyze({ train: ordered, analyses, sampleRows: 300 })).toEqual(result);
  expect(await analyze({ train: ordered, analyses, sampleRows: 300, seed: 1 })).not.toEqual(result);
});

const nested = (depth) => ({ type: 'group', children: depth > 1 ? [nested(depth - 1)] : [] });

test.each([
  [
    { analyses: [{ type: 'group', children: [{ type: 'constructor' }] }] },
    /analyses\[0\].children\[0\].type: unknown.*"summary"/,
  ],
  [{ analyses: [{ type: 'leaks' }] }, /needs a target/],
  [{ analyses: [{ type: 'shift' }] }, /needs validation_data or test_data/],
  [
    { analyses: [{ type: 'missing', options: { threshold: 2 } }] },
    /options.threshold: must be a number from 0 to 1, got 2/,
  ],
  [{ analyses: [{ type: 'select', options: { types: ['word'] } }] }, /unknown value "word"/],
  [
    {
      analyses: [
        { type: 'types', name: 'a' },
        { type: 'missing', name: 'a' },
      ],
    },
    /analyses\[1\].name: "a" already/,
  ],
  [{ analyses: Array(30).fill({ type: 'group' }) }, /at most 100 in all/],
  [{ analyses: [nested(17)] }, /max-nesting/],
  [{ sampleRows: 0 }, /sample_rows/],
])('a bad request is refused with no data: %#', (settings, message) => {
  expect(() => planAnalyses(settings, {})).toThrow(message);
});

test('an unknown target and a passed deadline are errors', async () => {
  await expect(analyze({ train: ordered, target: 'z' })).rejects.toThrow(/target: unknown column "z".*"trend"/);
  await expect(analyze({ train: ordered, deadline: 0 })).rejects.toMatchObject({ kind: 'deadline-exceeded' });
});
