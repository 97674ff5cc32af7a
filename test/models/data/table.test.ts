import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findColumn, numberColumn, tableOf, textColumn } from '../../../models/data/columns.js';
import { convertColumn } from '../../../models/data/convert.js';
import { fingerprint } from '../../../models/data/fingerprint.js';
import { concatTables, rowsOf, sliceRows, tableFromRows, takeRows } from '../../../models/data/rows.js';
import { tableToCsv } from '../../../models/data/write-csv.js';
import { PROPERTY, readValues, valuesOf } from './support.js';

const orNull = (values) => fc.option(values, { nil: null });
const rows = fc.array(
  fc.record({
    n: orNull(fc.integer()),
    s: orNull(fc.constantFrom('a', 'b', '__proto__')),
    b: orNull(fc.boolean()),
    l: fc.array(fc.array(fc.integer(), { maxLength: 2 }), { maxLength: 3 }),
  }),
  { minLength: 1 },
);
const hash = (table) => fingerprint({ kind: 'table', table });

test('taking, slicing and joining rows agree with plain arrays', () => {
  const property = fc.property(rows, fc.array(fc.nat()), fc.nat(), (given, picks, at) => {
    const table = tableFromRows(given);
    const indices = picks.map((pick) => pick % given.length);
    const cut = at % (given.length + 1);
    expect(rowsOf(takeRows(table, indices))).toEqual(indices.map((index) => given[index]));
    const swapped = concatTables([sliceRows(table, cut), sliceRows(table, 0, cut)]);
    expect(rowsOf(swapped)).toEqual([...given.slice(cut), ...given.slice(0, cut)]);
  });
  fc.assert(property, PROPERTY);
});

test('parts of different types join as text, and an empty part fits any type', () => {
  const parts = [[{ a: 1, b: null }], [{ b: true, a: 'x' }]].map(tableFromRows);
  expect(valuesOf(concatTables(parts))).toEqual({ a: ['1', 'x'], b: [null, true] });
  expect(() => concatTables([parts[0], tableFromRows([{ a: 1, c: 2 }])])).toThrow(/unknown column "b"/);
});

test('a fingerprint follows the values, and not how they are coded', () => {
  const table = tableFromRows([
    { s: 'x', n: 1 },
    { s: 'y', n: null },
    { s: 'z', n: 0 },
  ]);
  expect(hash(takeRows(table, [2, 1]))).toBe(
    hash(
      tableFromRows([
        { s: 'z', n: -0 },
        { s: 'y', n: null },
      ]),
    ),
  );
  expect(hash(takeRows(table, [1, 2]))).not.toBe(hash(takeRows(table, [2, 1])));
  const series = (value) => fingerprint({ kind: 'series', series: [{ values: Float64Array.of(1, value) }] });
  expect(series(2)).not.toBe(series(3));
});

test('columns are found exactly, or else loosely', () => {
  const table = tableOf(['Price', 'price', ' Wind  speed'].map((name) => numberColumn(name, [])));
  expect(findColumn(table, 'price').name).toBe('price');
  expect(findColumn(table, 'wind speed').name).toBe(' Wind  speed');
  expect(() => findColumn(table, 'PRICE')).toThrow(/could be any of "Price", "price"/);
  expect(() => findColumn(table, 'cost', 'targets')).toThrow(/targets: unknown column "cost"; valid choices: "Price"/);
  expect(() => tableOf([numberColumn('a', [1]), numberColumn('b', [])])).toThrow(/"b": has 0 rows, but "a" has 1/);
});

describe('convertColumn', () => {
  const convert = (values, type) => valuesOf(tableOf([convertColumn(textColumn('c', values), type)])).c;

  test('reads text as the type that a model expects', () => {
    expect(convert([' 1.5', 'NA', '1e3', ''], 'number')).toEqual([1.5, null, 1000, null]);
    expect(convert(['Yes', '0', 'FALSE'], 'boolean')).toEqual([true, false, false]);
    expect(convert(['31/01/2024', '01/02/2024'], 'time')).toEqual(['2024-01-31', '2024-02-01']);
    expect(convertColumn(numberColumn('c', [7, 0.5, 7]), 'text').dictionary).toEqual(['7', '0.5']);
  });

  test('names the column, the row and the value that resist', () => {
    expect(() => convert(['1', '1', 'one'], 'number')).toThrow('column "c", row 3: "one" is not a number');
    expect(() => convert(['01/13/2024', '02/30/2024'], 'time')).toThrow(/row 2: "02\/30\/2024" is not a date/);
    expect(() => convertColumn(numberColumn('c', [0, 2]), 'boolean')).toThrow(/row 2: 2 is not true or false/);
  });
});

test('CSV keeps formulas as text and negative numbers as numbers, and reads back', async () => {
  const table = tableFromRows([
    { '=name': '=1+1', n: -2, s: '-3' },
    { '=name': '@a,"b"', n: null, s: '-x' },
  ]);
  const csv = tableToCsv(table);
  expect(csv).toBe(`'=name,n,s\n'=1+1,-2,-3\n"'@a,""b""",,'-x\n`);
  expect(Object.values(await readValues(csv))).toEqual(Object.values(valuesOf(table)));
});
