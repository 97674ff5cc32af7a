import { describe, expect, it } from 'vitest';
import { textColumn } from '../../../../models/data/columns.js';
import { indices } from '../../../../models/math/indices.js';
import { denseBlock } from '../../../../models/tasks/tabular/linear/blocks.js';
import { DualFit, squaredLengths } from '../../../../models/tasks/tabular/linear/dual-descent.js';
import { isEnglish, isProse } from '../../../../models/tasks/tabular/text/prose.js';
import { fitVocabulary, tfidfEncoder } from '../../../../models/tasks/tabular/text/tfidf.js';
import { generate, predict, train } from './support.js';

const FILLERS = 'please today again really quickly maybe now soon still just'.split(' ');
const TOPICS = { card: 'card', loan: 'mortgage', cash: 'withdrawal' };
const messages = (count, seed) =>
  generate(count, seed, (random) => {
    const y = random.pick(Object.keys(TOPICS));
    const filler = () => random.pick(FILLERS);
    return { text: `${filler()} ${filler()} help with my ${TOPICS[y]} ${filler()}`, y };
  });

describe('TF-IDF', () => {
  it('weighs logarithmic counts by smoothed inverse frequencies, in rows of unit length', () => {
    const column = textColumn('t', ['a a b', 'b', null]);
    const vocabulary = fitVocabulary(column, 'words', 2);
    expect(vocabulary.terms).toEqual(['b', 'a']);
    const { starts, columns, values } = tfidfEncoder(vocabulary)(column);
    const [a, b] = [(1 + Math.log(2)) * (1 + Math.log(4 / 2)), 1 + Math.log(4 / 3)];
    expect([[...starts], [...columns]]).toEqual([
      [0, 2, 3, 3],
      [1, 0, 0],
    ]);
    expect([...values]).toEqual([a / Math.hypot(a, b), b / Math.hypot(a, b), 1].map((x) => expect.closeTo(x, 6)));
  });
});

describe('dual coordinate descent', () => {
  // The coefficient is Σxy / (Σx² + l2), over all rows for ridge, and over those inside the margin for the hinge.
  it.each([
    [false, 12 / 103],
    [true, 2 / 3],
  ])('reaches the closed form, with hinge %s', (hinge, expected) => {
    const rows = denseBlock(1, Float32Array.of(1, -1, 10));
    const fit = new DualFit({ rows, squares: squaredLengths(rows), hinge }, (row) => [1, -1, 1][row]);
    for (let epoch = 0; epoch < 200; epoch++) fit.visit(indices(3), 1);
    expect(fit.coefficients[0]).toBeCloseTo(expected, 4);
  });
});

describe('tfidf-linear', () => {
  it('reads a misspelt word by its characters, and answers for a missing text', async () => {
    const saved = await train('tfidf-linear', messages(120, 1));
    const answers = await predict(saved, [{ text: 'morgage' }, { text: 'withdrawl' }, { text: null }]);
    expect(answers.slice(0, 2).map(({ prediction }) => prediction)).toEqual(['loan', 'cash']);
    expect(answers[2].p_card + answers[2].p_loan + answers[2].p_cash).toBeCloseTo(1, 9);
  });

  it('learns a number from the text and the other columns together', async () => {
    const rows = messages(300, 2).map(({ text, y }, i) => ({
      text,
      x: i % 7,
      y: 3 * (i % 7) + (y === 'loan' ? 20 : 0),
    }));
    const saved = await train('tfidf-linear', rows);
    const answers = await predict(saved, rows.slice(0, 20));
    for (const [i, { prediction }] of answers.entries()) expect(Math.abs(prediction - rows[i].y)).toBeLessThan(2);
  });

  it('refuses a table with no text', async () => {
    const rows = generate(30, 1, (random) => ({ x: random.uniform(), y: random.uniform() }));
    await expect(train('tfidf-linear', rows)).rejects.toThrow('no column of text');
  });

  it('is what auto falls back on, after one warning, when there is no encoder', async () => {
    const events = [];
    const saved = await train('auto', messages(90, 3), { context: { emit: (event) => events.push(event) } });
    const warnings = events.filter(({ kind }) => kind === 'warning').map(({ message }) => message);
    expect(warnings).toEqual([expect.stringContaining('training without the pretrained "minilm"')]);
    expect(saved.summary.leaderboard.map(({ name }) => name)).toEqual(['tfidf-linear']);
    expect(saved.state.background.source.columns[0].dictionary.length).toBeLessThanOrEqual(16);
  });
});

describe('columns of text', () => {
  const column = (make) =>
    textColumn(
      't',
      Array.from({ length: 60 }, (_, i) => make(i)),
    );

  it.each([
    [true, (i) => `I was charged ${i} times for my card`],
    [true, (i) => `我的银行卡还没有收到请帮我查一下${i}`],
    [false, (i) => `Senior sales manager ${i}`],
    [false, (i) => `shop/garden/tools/hand/spades/steel/${i}`],
    [false, (i) => `this is one of only two long answers ${i % 2}`],
  ])('are prose: %s, case %#', (expected, make) => expect(isProse(column(make))).toBe(expected));

  it.each([
    [true, 'The café was closed when I came'],
    [true, 'Stainless steel kitchen knife set'],
    [false, 'Ich habe meine Karte nicht bekommen'],
    [false, 'No he recibido la tarjeta que pedí'],
    [false, 'Моя карта ещё не пришла'],
  ])('are English: %s, for "%s"', (expected, text) => expect(isEnglish(column(() => text))).toBe(expected));
});
