import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { schemaOf } from '../../../models/data/columns.js';
import { readGivenTable } from '../../../models/data/read/given-table.js';
import { tableFromRows } from '../../../models/data/rows.js';
import { PROPERTY, read, readValues, valuesOf } from './support.js';

const MANY = Array.from({ length: 12 }, (_, i) => 100 + 7 * i);
const csv = (cells) => `n,x\n${cells.map((cell, i) => `${i},"${cell}"\n`).join('')}`;
const column = async (cells, options = {}) => (await readValues(csv(cells), options)).x;

/** Reads `later` as a model that was trained on `first` would. */
async function readLike(first, later, options = {}, more = {}) {
  const { table } = await read(first, options);
  return read(later, { columns: schemaOf(table), like: table.conventions ?? { version: 2 }, everyRow: true, ...more });
}
const valuesLike = async (...args) => valuesOf((await readLike(...args)).table);

describe('numbers that are not plain', () => {
  test.each([
    [
      ['1.8M', '950K', '12', '2.5B'],
      [1.8e6, 950e3, 12, 2.5e9],
    ],
    [
      ['$1.5m', '$300k'],
      [1.5e6, 3e5],
    ],
    [
      ['1,8 Mio.', '2,5 Mrd.'],
      [1.8e6, 2.5e9],
    ],
    [
      ['1.5万', '3億'],
      [15_000, 3e8],
    ],
    [
      ['0 days 00:10:13', '-1 days +23:50:00', 'NaT'],
      [613, -600, null],
    ],
    [
      ['2:03:04', '1 day, 0:00:01.5'],
      [7384, 86_401.5],
    ],
    [
      ['PT10M13S', 'P1DT1H'],
      [613, 90_000],
    ],
    [
      ['1h 30m', '45m', '10m13s', '2 hours'],
      [5400, 2700, 613, 7200],
    ],
    [
      ['1.5 kg', '500 g', '1 KG'],
      [1.5, 0.5, 1],
    ],
    [
      ['1.5kg', '80kg'],
      [1.5, 80],
    ],
    [
      ['1.8m', '1.6m'],
      [1.8, 1.6],
    ],
    [
      ['273.1 K', '280 K'],
      [273.1, 280],
    ],
    [
      ['1.5', '2.5*', '3.5 p', ': c', '4.5', '5'],
      [1.5, 2.5, 3.5, null, 4.5, 5],
    ],
    [
      ['1', ':', '***', '…', 'k.A.'],
      [1, null, null, null, null],
    ],
  ])('%j are %j', async (cells, expected) => expect(await column(cells)).toEqual(expected));

  test.each([
    [['5K', '10K', '5K']],
    [['1B', '2B', '3B']],
    [['2', '4', 'more']],
    [['*', '**', '***']],
    [['09:30', '10:15']],
    [['1st', '2nd', '3rd']],
    [MANY.map((seat) => `${seat}B`)],
    [new Array(6).fill([...MANY.map(String), 'Total']).flat()],
  ])('%j stay names', async (cells) => expect(await column(cells)).toEqual(cells));

  test.each(['unknown', 'inconnu', 'absent', '未測定', 'see note 4', '<5'])(
    '%j among them is missing, aloud',
    async (word) => {
      const { table, warnings } = await read(csv([...MANY, word]));
      expect(valuesOf(table).x).toEqual([...MANY, null]);
      expect(warnings).toEqual([expect.stringMatching(new RegExp(`line 14: "${word}" .*missing.*--type`))]);
    },
  );

  test('a frequent word is missing among many whole numbers, and `unknown` among dates', async () => {
    const ages = Array.from({ length: 300 }, (_, i) => (i % 20 ? 18 + (i % 41) : 'n/k'));
    expect(await column(ages)).toEqual(ages.map((age) => (age === 'n/k' ? null : age)));
    expect(await column(['unknown', '2024-01-31'])).toEqual([null, '2024-01-31']);
  });

  test('are read in a table from a client too, where plain digits stay text', () => {
    const rows = [...MANY, 'unknown'].map((value, i) => ({ x: String(value), code: String(i), size: `${i}.5M` }));
    const { x, code, size } = valuesOf(readGivenTable(tableFromRows(rows), {}).table);
    expect([x, code[1], size[1]]).toEqual([[...MANY, null], '1', 1.5e6]);
  });
});

describe('the options', () => {
  test('name missing marks, for numbers in any spelling, dates and text', async () => {
    const content = 'a,b,c,d\n-999.0,2024-01-31,x,1\n2,0000-00-00,none given,M\n';
    const expected = { a: [null, 2], b: ['2024-01-31', null], c: ['x', null], d: [1, null] };
    const missing = ['-999', '0000-00-00', 'none given', 'M'];
    expect(await readValues(content, { missing })).toEqual(expected);
    expect(await valuesLike(content, content, { missing })).toEqual(expected);
    expect(await readValues('[{"a":[1,-999]}]', { missing })).toEqual({ a: [[1, null]] });
  });

  test.each([
    ['number', ['007', 'big', '1:30'], [7, null, 5400]],
    ['text', ['1.50', 'NA', ''], ['1.50', 'NA', null]],
    ['category', ['1.1', '1.10', 'true'], ['1.1', '1.10', 'true']],
    ['time', ['2020', '202012', '20240131'], ['2020-01-01', '2020-12-01', '2024-01-31']],
  ])('fix a type as %s', async (type, cells, expected) => {
    expect(await column(cells, { types: { X: type } })).toEqual(expected);
  });

  test.each([
    [{ types: { y: 'text' } }, /--type\): unknown column "y"; valid choices: "n", "x"/],
    [{ types: { x: 'word' } }, /unknown type "word"; valid choices: "number", "text", "category", "time"/],
    [{ keep: ['y'] }, /--keep\): unknown column "y"/],
    [{ types: { x: 'number' } }, /line 2: "a" is not a number/],
    [{ like: { version: 99 } }, /upgrade fitserve/],
  ])('%j are refused', (options, message) => expect(read(csv(['a', 'b']), options)).rejects.toThrow(message));
});

describe('a file for a model', () => {
  test('takes the conventions of training where it leaves them open, and its own where it does not', async () => {
    const first = 'a;day\n1.089,5;16/07/2023\n';
    expect(await valuesLike(first, 'a;day\n4.500;03/04/2023\n')).toEqual({ a: [4500], day: ['2023-04-03'] });
    expect(await valuesLike(first, 'a;day\n4.5;04/30/2023\n')).toEqual({ a: [4.5], day: ['2023-04-30'] });
    expect(await valuesLike(first, 'a,day\n4.500,2023-04-03\n')).toEqual({ a: [4.5], day: ['2023-04-03'] });
    expect(await valuesLike('d\n23/04/05\n', 'd\n24/04/05\n', { dateOrder: 'ymd' })).toEqual({ d: ['2024-04-05'] });
  });

  test('may be laid out as training was told, or plainly', async () => {
    const first = 'x:y\n7:8\na:b\n1:2\n';
    for (const later of [first, 'a,b\n1,2\n', 'a:b\n1:2\n'])
      expect(await valuesLike(first, later, { headerRow: 3, separator: ':' })).toEqual({ a: [1], b: [2] });
  });

  test.each([
    [['21 kg'], ['80 lb', '500g', '7'], [36.2873896, 0.5, 7]],
    [['21 °C'], ['212 °F'], [100]],
    [['5 min'], ['1h 30m', '0:02:00'], [90, 2]],
    [['0 days 00:10:13'], ['5 min', '00:10:13'], [300, 613]],
    [['1.5M'], ['2m', '3B'], [2e6, 3e9]],
    [
      [...MANY, 'absent'],
      ['absent', 'away'],
      [null, null],
    ],
  ])('that had %j reads %j as %j', async (first, later, expected) => {
    expect((await valuesLike(csv(first), csv(later))).x).toEqual(expected);
  });

  test.each([
    [['21 kg'], ['3 ft'], /line 2: "3 ft" is in "ft", and the model was trained on "kg"/],
    [['$21'], ['€3'], /is in "€", and the model was trained on "\$"/],
    [['21'], ['big'], /line 2: "big" is not a number/],
  ])('that had %j refuses %j', (first, later, message) =>
    expect(readLike(csv(first), csv(later))).rejects.toThrow(message),
  );

  test('keeps NA as a value where training did', async () => {
    expect((await valuesLike(csv(['EU', 'NA']), csv(['NA']), { types: { x: 'category' } })).x).toEqual(['NA']);
  });

  test('has a row for each row, whatever is missing', async () => {
    const cell = fc.constantFrom('1', '', 'NA', 'null', '?', 'unknown');
    const rows = fc
      .integer({ min: 1, max: 3 })
      .chain((width) =>
        fc.array(fc.array(cell, { minLength: width, maxLength: width }), { minLength: 1, maxLength: 8 }),
      );
    const property = fc.asyncProperty(rows, fc.constantFrom(',', ';', '\t'), async (cells, separator) => {
      const header = ['a', 'b', 'c'].slice(0, cells[0].length);
      // The last line of a file of one column cannot be told from its end when it is empty.
      fc.pre(header.length > 1 || cells.at(-1)[0] !== '');
      const lines = (all) => all.map((row) => `${row.join(separator)}\n`).join('');
      const { a } = await valuesLike(lines([header, header.map(() => 5)]), lines([header, ...cells]));
      expect(a).toEqual(cells.map(([first]) => (first === '1' ? 1 : null)));
    });
    await fc.assert(property, PROPERTY);
  });

  test('gives a string input its text exactly as written', async () => {
    const cells = ['1.50', 'NA', 'null', ' a ', '=1', "'007", 'e\u0301', 'true'];
    const columns = [{ name: 'size__cm_', type: 'text' }];
    const content = `n,size (cm)\n${cells.map((cell) => `1,${cell}\n`).join('')}`;
    expect((await readValues(content, { columns, verbatim: true }))['size (cm)']).toEqual(cells);
    expect(await readValues('any\n1.50\nNA\n', { columns, verbatim: true })).toEqual({ any: ['1.50', 'NA'] });
  });
});
