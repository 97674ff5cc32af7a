import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readTable } from '../../../models/data/read/read-table.js';
import { fixture, PROPERTY, read, readValues, save, valuesOf } from './support.js';

const DAYS = ['2024-01-01', '2024-01-02', '2024-01-03'];
const BODY = DAYS.map((day, i) => `${day},${i + 1}.5,${10 * i}\n`).join('');
const table = (...names) => ({ [names[0]]: DAYS, [names[1]]: [1.5, 2.5, 3.5], [names[2]]: [0, 10, 20] });

describe('a header of several rows', () => {
  test.each([
    ['two levels of pandas', 'Price,Close,Volume\nTicker,ZZ,ZZ\nDate,,\n', ['Date', 'Close', 'Volume']],
    ['its levels the other way round', 'Ticker,ZZ,ZZ\nPrice,Close,Volume\nDate,,\n', ['Date', 'Close', 'Volume']],
    ['unnamed levels', ',sales,sales\n,sum,max\nday,,\n', ['day', 'sum', 'max']],
    ['a repeated name', 'day,temp,temp\n,min,max\n', ['day', 'temp min', 'temp max']],
    ['a merged cell', 'Tag,Umsatz,\n,Nord,Süd\n', ['Tag', 'Umsatz Nord', 'Umsatz Süd']],
    ['units under a title', 'Tabelle 7\n,Index,Rate\n,2020=100,in (%)\n', ['column_1', 'Index', 'Rate']],
    ['units beside the first name', ',Mass,Crop\nDay,kg,%\n', ['Day', 'Mass', 'Crop']],
    ['the rows of a data logger', 'TIMESTAMP,Batt,Rain\nTS,Volts,mm\n,Min,Tot\n', ['TIMESTAMP', 'Batt', 'Rain']],
    ['units that start with a digit', 'day,crop,head\n,1000 t,1 000 pcs\n', ['day', 'crop', 'head']],
    ['dashes for no unit', 'day,a,b\n,-,-\n', ['day', 'a', 'b']],
    ['years under a name', ',Sales,\nday,2020,2021\n', ['day', 'Sales 2020', 'Sales 2021']],
  ])('with %s', async (_, header, names) => {
    for (const separator of [',', ';', '\t']) {
      const { table: found, warnings } = await read((header + BODY).replaceAll(',', separator));
      expect(valuesOf(found)).toEqual(table(...names));
      expect(warnings.join()).toMatch(/units|one header/);
    }
  });

  test("with a survey's questions over every column", async () => {
    const content = 'Q1,Q2,Q3\nWhere do you live?,How old are you?,How many pets?\nRome,31,0\nOslo,45,2\n';
    expect(await readValues(content)).toEqual({ Q1: ['Rome', 'Oslo'], Q2: [31, 45], Q3: [0, 2] });
  });

  test.each([
    ['shop,size\nRome,unknown\nOslo,1.5\nBern,2\n', 3],
    ['a,b\n1.8M,2K\n900,5\n70,6\n', 3],
    ['a,b,note\n,,new\n1,2,\n3,4,\n', 3],
    ['a,b\nNA,NA\n1,2\n', 2],
    ['name,a,b\nAnn,absent,absent\nP1,1,2\nP2,3,4\n', 3],
  ])('is not the first row of %j', async (content, rows) => expect((await read(content)).table.rowCount).toBe(rows));
});

describe('the header row can be named', () => {
  test('whatever stands above it', async () => {
    const notes = fc.array(fc.stringMatching(/^[a-c0-9",;\t |]{0,12}$/), { maxLength: 6 });
    const property = fc.asyncProperty(notes, fc.constantFrom('\n', '\r\n'), async (lines, end) => {
      const content = [...lines, `day,a,b\n${BODY}`].join('\n').replaceAll('\n', end);
      const { table: found, warnings } = await read(`x${content}`.slice(lines.length > 0 ? 0 : 1), {
        headerRow: lines.length + 1,
      });
      expect([valuesOf(found), warnings]).toEqual([table('day', 'a', 'b'), []]);
    });
    await fc.assert(property, { ...PROPERTY, numRuns: Math.ceil(PROPERTY.numRuns / 3) });
  });

  test('and errors still name the lines of the file', async () => {
    await expect(read('x\n\na,b\n1,2\n1,2\n3,4,5\n', { headerRow: 3 })).rejects.toThrow(/line 6: has 3 fields/);
    await expect(read(BODY, { headerRow: 9 })).rejects.toThrow(/--header-row\): is 9, but the file has no such line/);
    await expect(read(BODY, { headerRow: 0 })).rejects.toThrow(/count from 1/);
  });

  test('in a workbook', async () => {
    const bytes = readFileSync(fixture('sales.xlsx'));
    expect(await readValues(bytes, { sheet: 'Costs', headerRow: 2 })).toEqual({ 4: [5] });
  });
});

describe('a table laid out with spaces', () => {
  const rows = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join('\n');

  test('may have notes, units, blanks, marks and remarks', async () => {
    const content = `Lakeside
Location 100E 200N, Lat 1.0 Lon 2.0, 25m high
A star marks an estimate.
   yyyy  mm   tmax    rain
              degC      mm
   2021   1    6.0     ---
   2021   2           41.0
   2021   3    8.5*   42.0
   2021   4    9.0    43.0
   2021   5   10.0    44.0
   2021   6   11.0    45.0  Provisional
`;
    const { table: found, warnings } = await read(content);
    expect(valuesOf(found)).toEqual({
      yyyy: new Array(6).fill(2021),
      mm: [1, 2, 3, 4, 5, 6],
      tmax: [6, null, 8.5, 9, 10, 11],
      rain: [null, 41, 42, 43, 44, 45],
    });
    expect(warnings.join('\n')).toMatch(/line 4 as a title: "Lakeside"\nline 5: skipped as the units.*\n.*footnote/s);
  });

  test('may have names with spaces', async () => {
    const content =
      'city        people  area\nNew York       8.3   783\nOslo           0.7   454\nRome           2.8  1285\nSan Jose       1.0   466\n';
    expect(await readValues(content)).toEqual({
      city: ['New York', 'Oslo', 'Rome', 'San Jose'],
      people: [8.3, 0.7, 2.8, 1],
      area: [783, 454, 1285, 466],
    });
  });

  test('need not be aligned under its notes', async () => {
    const values = await readValues(
      `Made by the gauge at the old mill\nstep level\n${rows(12, (i) => `${i * i} ${i}.5`)}\n`,
    );
    expect([Object.keys(values), values.step[11], values.level[0]]).toEqual([['step', 'level'], 121, 0.5]);
  });

  test.each([
    ['text', (i) => `I bought ${i} ${i % 2 ? 'pears' : 'green apples'}  today`],
    ['when', (i) => `2024-01-1${i} 09:30`],
    ['phone', (i) => `030 12${i} 4567`],
    ['weight', (i) => `${i}.5 kg`],
  ])('is not one column of %s', async (name, line) => {
    expect(Object.keys(await readValues(`${name}\n${rows(9, line)}\n`))).toEqual([name]);
  });
});

test.each([
  ['a block of another width above it', 'lat,lon,zone,height\n52.5,13.4,GMT,38\n\nday,a,b\n'],
  ['labelled rows under its header', 'day,a,b\nCode,X1,X2\nReleased,2024-06-28,2024-06-28\n'],
])('a table is found with %s', async (_, start) =>
  expect(await readValues(start + BODY)).toEqual(table('day', 'a', 'b')),
);

test("pandas' index of two levels gets its names", async () => {
  const values = await readValues(`,,sales,sales\n,,sum,max\nshop,day,,\n${BODY.replace(/^(?=.)/gm, 'x,')}`);
  expect(values).toEqual({ shop: ['x', 'x', 'x'], ...table('day', 'sum', 'max') });
});

test('many lines of notes under a table are skipped', async () => {
  const notes = `__________\n${'1) Provisional, and to be revised.\nSee the methods.\n'.repeat(6)}`.replaceAll(',', '');
  expect(await readValues(`day,a,b\n${BODY}${notes}`)).toEqual(table('day', 'a', 'b'));
});

describe('binary files', () => {
  const valuesIn = (name, options = {}) => readValues(readFileSync(fixture(name)), options);

  test.each(['durations.parquet', 'durations.feather'])(
    '%s has seconds, both cases and a nested zone',
    async (name) => {
      const hour = [3600, null];
      expect(await valuesIn(name)).toEqual({
        'event.at': ['2024-07-01T14:00:00+02:00', null],
        ...{ s: hour, ms: hour, us: hour, ns: hour },
        a: [1, 2],
        A: [3, 4],
      });
      const columns = [{ name: 'ms', type: 'number' }];
      expect((await valuesIn(name, { columns, like: { version: 1 } })).ms).toEqual([3_600_000, null]);
      const like = { version: 2, columns: [{ name: 'ms', unit: 'min' }] };
      expect((await valuesIn(name, { columns, like })).ms).toEqual([60, null]);
    },
  );

  test('a duration is found where no other column needs Arrow', async () => {
    expect(await valuesIn('duration.parquet')).toEqual({ ms: [3600, null] });
  });

  test('integers in BYTE_STREAM_SPLIT are read', async () => {
    expect(await valuesIn('split.parquet')).toEqual({
      shop: ['a', 'b', null],
      small: [1, null, -3],
      big: ['9007199254740993', '7', '8'],
      day: new Array(3).fill('2024-07-01'),
    });
  });

  test('the first Feather format gives what the second does', async () => {
    const { level, ...values } = await valuesIn('typed-v1.feather');
    expect(level).toEqual(['b', null, 'a']);
    expect(Object.keys(values)).toHaveLength(7);
    expect(await valuesIn('typed-lz4.feather')).toMatchObject(values);
    await expect(read(readFileSync(fixture('typed-v1.feather')).subarray(0, 300))).rejects.toThrow(/cut short/);
  });

  test("a workbook's early dates and durations are what its cells show", async () => {
    expect(await valuesIn('early.xlsx')).toEqual({
      day: ['1900-01-01', '1900-02-28', '1900-03-01'],
      wait: [3600, 129_600, 0],
    });
  });
});

describe('a folder of parts', () => {
  const folder = (name, files) => {
    const root = join(dirname(save('')), name);
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), content);
    }
    return root;
  };

  test('is one table, with a column for each partition', async () => {
    const root = folder('parts', {
      _SUCCESS: '',
      'year=2023/city=S%C3%A3o Paulo/part-2.csv': 'w\n1 kg\n',
      'year=2023/city=S%C3%A3o Paulo/part-10.csv': 'w\n500 g\n',
      'year=2024/city=__HIVE_DEFAULT_PARTITION__/part-0.csv': 'w\n3 kg\n',
      'year=2024/city=__HIVE_DEFAULT_PARTITION__/.part-0.csv.crc': 'x',
    });
    expect(valuesOf((await readTable(root)).table)).toEqual({
      w: [1, 0.5, 3],
      year: [2023, 2023, 2024],
      city: ['São Paulo', 'São Paulo', null],
    });
  });

  test.each([
    ['none', { 'notes.md': 'x' }, /no Parquet, CSV/],
    ['split', { 'train.csv': 'a\n1\n', 'test.csv': 'a\n2\n' }, /name one of them/],
    ['delta', { '_delta_log/0.json': '{}', 'part-0.csv': 'a\n1\n' }, /Delta/],
    ['broken', { 'part-0.csv': 'a,b\n' }, /^part-0.csv: .*no rows/],
  ])('is refused: %s', (name, files, message) => expect(readTable(folder(name, files))).rejects.toThrow(message));
});
