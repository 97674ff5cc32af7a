import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readTable } from '../../../models/data/read/read-table.js';
import { readSettingsFile } from '../../../models/data/read/settings.js';
import { FitserveError } from '../../../models/support/errors.js';
import { fixture, PROPERTY, read, readValues, save, valuesOf } from './support.js';

// The fixtures come from bench/peers/data_fixtures.py.
const TYPED = {
  'x"; DROP TABLE t; --': [1.5, null, -2],
  count: [1, null, 3],
  big: ['9007199254740993', '7', null],
  price: [1.1, null, -3.25],
  zip: ['00123', null, '00123'],
  flag: [true, null, false],
  day: ['2024-02-29', null, '1960-01-01'],
  clock: ['09:30:00', null, '23:59:59'],
  naive: ['2024-01-31T12:00:00', '2024-07-01T12:00:00.500', null],
  zoned: ['2024-01-31T13:00:00+01:00', '2024-07-01T14:00:00.500+02:00', null],
  list: [[1, null], [], [3]],
  matrix: [
    [
      [1, 2],
      [3, 4],
    ],
    [],
    [[5, 6]],
  ],
  'place.city': ['Köln', null, null],
  'place.floor': [2, null, 0],
  image: [Uint8Array.of(0x89, 80, 78, 71), null, Uint8Array.of(0)],
};
const bytesOf = (name) => readFileSync(fixture(name));

test.each(['typed.parquet', 'typed-lz4.feather', 'typed-zstd.feather', 'typed.arrows'])(
  '%s keeps its types',
  async (name) => {
    expect(await readValues(bytesOf(name))).toEqual(TYPED);
    expect((await readValues(gzipSync(bytesOf(name)), { columns: [{ name: 'count', type: 'text' }] })).count).toEqual([
      '1',
      null,
      '3',
    ]);
    await expect(read(bytesOf(name).subarray(0, 900))).rejects.toThrow(/cut short/);
  },
);

test.each(['periods.feather', 'periods.parquet'])(
  'the periods of %s are the times at which they start',
  async (name) => {
    const values = await readValues(bytesOf(name));
    expect(values.M).toEqual(['1965-03-01', '2024-02-01', null]);
    for (const code of Object.keys(values).filter((key) => !key.endsWith('starts')))
      expect(values[code], code).toEqual(values[`${code} starts`]);
  },
);

test('text that nobody gave a type is read as in CSV: dates, and a file of text alone', async () => {
  const typesOf = async (name) => (await read(bytesOf(name))).table.columns.map(({ type }) => type);
  expect(await typesOf('shops-text.parquet')).toEqual(['text', 'time', 'number', 'number', 'number']);
  expect((await typesOf('shops-index.parquet')).slice(0, 2)).toEqual(['text', 'time']);
});

test("a Parquet file's name is neither SQL nor a pattern", async () => {
  save(bytesOf('fev.parquet'), 'other.parquet');
  for (const name of ["it's'); --", '*.parquet']) {
    expect(valuesOf((await readTable(save(bytesOf('typed.parquet'), name))).table)).toEqual(TYPED);
  }
});

test.each(['sales.xlsx', 'sales-1904.xlsx'])('%s gives what its cells show', async (name) => {
  const { table, warnings } = await read(bytesOf(name));
  expect(valuesOf(table)).toEqual({
    day: ['2024-02-01', '2024-02-02', '2024-02-03'],
    at: ['09:30:00', '09:40:00', '09:50:00'],
    zip: ['00123', '00124', '00125'],
    amount: [1234.5, -2, 0.125],
    open: [true, false, true],
    note: ['a "bold", <b>', null, 'two\nlines'],
    double: [2469, -4, null],
  });
  expect(warnings[0]).toMatch(/read the sheet "Sales" of "Notes", "Sales", "Costs".*--sheet/);
  expect(await readValues(bytesOf(name), { sheet: 'costs' })).toEqual({ cost: [4, 5] });
  await expect(read(bytesOf(name), { sheet: 'x' })).rejects.toThrow(/unknown sheet "x"; valid choices: "Notes"/);
});

test('a damaged binary file gives a table or a message', async () => {
  const files = fc.constantFrom(
    ...['typed.parquet', 'typed-lz4.feather', 'typed-zstd.feather', 'typed.arrows', 'sales.xlsx'].map(bytesOf),
  );
  const property = fc.asyncProperty(files, fc.noBias(fc.nat()), fc.nat(255), async (file, at, byte) => {
    const bytes = Buffer.from(file);
    bytes[at % bytes.length] = byte;
    await read(bytes).then(
      ({ table }) => expect(table.columns.length).toBeGreaterThan(0),
      (error) => expect(error).toBeInstanceOf(FitserveError),
    );
  });
  await fc.assert(property, { ...PROPERTY, numRuns: Math.ceil(PROPERTY.numRuns / 10) });
});

describe('JSON', () => {
  test.each([
    '{"a":1,"b":"x"}\r\n\r\n{"b":"y","a":NaN}',
    '[\n {"a":1,"b":"x"},\n {"b":"y"}\n]',
    '{"count":2,"data":[{"a":"1","b":"x"},{"a":null,"b":"y"}]}',
    '// rows\n{"a":1,"b":"x"}\n# more\n{"b":"y"}',
    '{"a":[1,null],"b":["x","y"]}',
    '{"a":{"0":1,"1":null},"b":{"0":"x","1":"y"}}',
    '{"0":{"a":1,"b":"x"},"1":{"a":null,"b":"y"}}',
    '{"columns":["a","b"],"index":[0,1],"data":[[1,"x"],[null,"y"]]}',
  ])('%s is one table', async (content) => {
    expect(await readValues(content)).toEqual({ a: [1, null], b: ['x', 'y'] });
  });

  test('keeps large integers, lists and nested fields', async () => {
    const line =
      '{"id":12345678901234567891,"target":[1,"NaN",0.12345678901234567],"shop":{"name":"Infinity 1234567890123456789"}}';
    expect(await readValues(line)).toEqual({
      id: ['12345678901234567891'],
      target: [[1, null, 0.12345678901234566]],
      'shop.name': ['Infinity 1234567890123456789'],
    });
  });

  test('refuses objects nested without end', async () => {
    await expect(read(`[{"a":[${'{"a":'.repeat(1e5)}1${'}'.repeat(1e5)}]}]`)).rejects.toBeInstanceOf(FitserveError);
  });

  test('names the line that is broken', async () => {
    await expect(read('{"a":1}\n{"a":2}\n{"a":\n')).rejects.toThrow(/line 3: is not valid JSON/);
  });
});

describe('a settings file', () => {
  test.each([
    '{"rate": {"low": 1e-4, "log": true}, "url": "a://b"}',
    '\ufeff// A space\r\n{\r\n\t"rate": {"low": 1e-4, /* on */ "log": true,},\r\n\t"url": "a://b"\r\n}',
    'rate:\n  low: 1e-4 # small\n  log: true\nurl: a://b\n',
  ])('may be %j', async (content) => {
    expect(await readSettingsFile(save(content))).toEqual({ rate: { low: 0.0001, log: true }, url: 'a://b' });
  });

  test.each([
    ['a: 1\na: 2\n', /unique.* line 2/],
    [Buffer.from('a: \xbb\xd8\xbb\xb5', 'latin1'), /line 1 is not UTF-8.*; save it as UTF-8 text/],
    ['[1]', /must map names to values/],
    ['a: .inf', /a: Infinity is not a finite number/],
    ['a: &x [*x]', /nested more than/],
  ])('%j is refused', (content, message) => expect(readSettingsFile(save(content))).rejects.toThrow(message));

  test('that is missing is not found', () =>
    expect(readSettingsFile(fixture('none'))).rejects.toMatchObject({ kind: 'not-found' }));
});
