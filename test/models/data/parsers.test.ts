import fc from 'fast-check';
import { Temporal } from 'temporal-polyfill';
import { expect, test } from 'vitest';
import { CsvRecord } from '../../../models/data/read/csv-records.js';
import { NumberScanner } from '../../../models/data/read/number-bytes.js';
import { readSettingsFile } from '../../../models/data/read/settings.js';
import { bufferSource } from '../../../models/data/read/source.js';
import { tableFromRows } from '../../../models/data/rows.js';
import { parseNumber } from '../../../models/data/text/parse-number.js';
import { parseTime } from '../../../models/data/text/parse-time.js';
import { formatFrequency, parseFrequency } from '../../../models/data/time/frequency.js';
import { formatTime, instantOf } from '../../../models/data/time/zones.js';
import { tableToCsv } from '../../../models/data/write-csv.js';
import { FitserveError } from '../../../models/support/errors.js';
import { PROPERTY, read, readValues, save, valuesOf } from './support.js';

const strings = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength });
const seconds = fc.integer({ min: 0, max: 2 ** 31 - 1 }).map((second) => second * 1000);

test('numbers read from bytes round exactly as Number does', () => {
  const digits = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom(...'0123456789'), minLength, maxLength, size: 'max' });
  const spelled = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value.toExponential()),
    fc
      .tuple(fc.constantFrom('', '-', '+'), digits(0, 8), digits(1, 16))
      .map(([sign, whole, part]) => `${sign}${whole}.${part}`),
    fc.tuple(fc.integer(), fc.integer({ min: 1 })).map(([a, b]) => (a / b).toPrecision(17)),
    // Halfway between two doubles.
    fc.nat().map((k) => `${2 ** 52 + k}.5`),
  );
  const property = fc.property(spelled, fc.constantFrom('.', ','), (text, mark) => {
    const bytes = Buffer.from(text.replace('.', mark));
    const scanner = new NumberScanner();
    expect([scanner.scan(bytes, 0, bytes.length, 9), scanner.value]).toEqual([bytes.length, Number(text)]);
  });
  fc.assert(property, { ...PROPERTY, numRuns: 10 * PROPERTY.numRuns });
});

test('numbers are read as each locale writes them', () => {
  const locales = fc.constantFrom(
    ['en-US', '.'],
    ['en-IN', '.'],
    ['de-CH', '.'],
    ['de-DE', ','],
    ['fr-FR', ','],
    ['sv-SE', ','],
  );
  const property = fc.property(fc.integer(), locales, (cents, [locale, mark]) => {
    expect(parseNumber((cents / 100).toLocaleString(locale), mark)).toBe(cents / 100);
  });
  fc.assert(property, PROPERTY);
  expect(['(3)', '3-', '-$1,200.50', '5 €', '0.7%'].map((text) => parseNumber(text))).toEqual([
    -3, -3, -1200.5, 5, 0.007,
  ]);
  for (const text of ['1,23', '1.2.3', '0x10', '1e', '-', '--1', '12 34', '1_000'])
    expect(parseNumber(text)).toBeUndefined();
});

test('times are read as Date and each locale write them', () => {
  const local = (locale, options = {}) => {
    const format = new Intl.DateTimeFormat(locale, {
      timeZone: 'UTC',
      dateStyle: 'short',
      timeStyle: 'medium',
      ...options,
    });
    return (date) => format.format(date);
  };
  const writers = fc.constantFrom(
    [(date) => date.toISOString(), 'ymd'],
    [(date) => date.toUTCString(), 'ymd'],
    [(date) => date.toISOString().replace(/[-:]|\.000/g, ''), 'ymd'],
    [local('en-US'), 'mdy'],
    [local('en-US', { dateStyle: 'full' }), 'dmy'],
    [local('en-GB'), 'dmy'],
    [local('en-GB', { dateStyle: 'medium' }), 'mdy'],
    [local('de-DE'), 'dmy'],
    [local('ja-JP', { dateStyle: 'long' }), 'dmy'],
  );
  const property = fc.property(seconds, writers, (time, [write, order]) => {
    expect(parseTime(write(new Date(time)), order)?.wall).toBe(time);
    expect(formatTime(time, 'UTC')).toBe(new Date(time).toISOString().replace('.000', ''));
  });
  fc.assert(property, PROPERTY);
});

test.each([
  ['2024-03', '2024-03-01'],
  ['Mar 2024', '2024-03-01'],
  ['2024Q3', '2024-07-01'],
  ['2020-W53', '2020-12-28'],
  ['5-Jan-24', '2024-01-05'],
  ['2024-01-31 24:00', '2024-02-01'],
  ['2023-02-29', undefined],
  ['2021-W53', undefined],
  ['1.2.10', undefined],
])('the time %s is %s', (text, expected) => {
  const time = parseTime(text, 'dmy');
  expect(time && formatTime(time.wall)).toBe(expected);
});

test('wall times become the instants that Temporal gives, around changes of the clocks too', () => {
  const changes = [
    ['Europe/Berlin', '2024-03-31'],
    ['Europe/Berlin', '2024-10-27'],
    ['America/Sao_Paulo', '2017-10-15'],
    ['Australia/Lord_Howe', '2024-04-07'],
  ];
  const property = fc.property(
    fc.constantFrom(...changes),
    fc.integer({ min: -8, max: 20 }),
    ([zone, day], quarters) => {
      const wall = Date.parse(day) + quarters * 15 * 60_000;
      const zoned = Temporal.PlainDateTime.from(new Date(wall).toISOString().slice(0, -1)).toZonedDateTime(zone);
      expect(instantOf(wall, zone)).toBe(zoned.epochMilliseconds);
      expect(formatTime(zoned.epochMilliseconds, zone)).toBe(zoned.toString({ timeZoneName: 'never' }));
    },
  );
  fc.assert(property, PROPERTY);
});

test('a frequency is refused, or else written back to the same', () => {
  const words = ['', '0', '2', '15', 'W', '-', 'SUN', 'ms', 'MS', 'M', 'E', 'Q', 'DEC', 'h', 'T', 'B', ' ', 'step'];
  const property = fc.property(strings(words, 3), (text) => {
    let frequency: ReturnType<typeof parseFrequency>;
    try {
      frequency = parseFrequency(text);
    } catch (error) {
      expect(error.message).toMatch(/^frequency \(--freq\)/);
      return;
    }
    expect(parseFrequency(formatFrequency(frequency))).toEqual(frequency);
  });
  fc.assert(property, PROPERTY);
});

test('CSV records are the same wherever the chunks break', async () => {
  const cells = fc.array(
    fc.array(strings(['a', 'é', '"', ',', '\n', '\r\n', ' ', '\\'], 5), { minLength: 2, maxLength: 4 }),
    { minLength: 1, maxLength: 5 },
  );
  const property = fc.asyncProperty(
    cells,
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.integer({ min: 1, max: 9 }),
    async (rows, end, size) => {
      const write = (cell) => (/^[aé]*$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`);
      const bytes = Buffer.from(rows.map((row) => row.map(write).join(',')).join(end));
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
        bytes.subarray(i * size, (i + 1) * size),
      );
      const record = new CsvRecord(',');
      const found = [];
      await record.read(
        bufferSource(chunks),
        () => found.push(Array.from({ length: record.count }, (_, i) => record.text(i))) > 0,
      );
      expect(found).toEqual(rows);
    },
  );
  await fc.assert(property, PROPERTY);
});

test('a table comes back from CSV and from JSON Lines', async () => {
  const row = fc.record({
    note: strings(['a', 'é', '"', ',', ';', '\t', '\n', ' ', '|', '1'], 6).map((text) => `x${text}x`),
    amount: fc.option(
      fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((value) => value + 0),
      { nil: null },
    ),
    at: seconds.map((time) => formatTime(time)),
    open: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(row, { minLength: 1 }), async (rows) => {
    const table = tableFromRows(rows);
    expect(await readValues(tableToCsv(table))).toEqual(valuesOf(table));
    expect(await readValues(rows.map((one) => JSON.stringify(one)).join('\n'))).toEqual(valuesOf(table));
  });
  await fc.assert(property, PROPERTY);
});

test('any bytes give a table or a message, and so do settings', async () => {
  const pieces = [
    'a',
    '1',
    '0',
    '.',
    ',',
    ';',
    '\t',
    '"',
    '\n',
    '\r',
    ' ',
    '#',
    '[',
    ']',
    '{',
    '}',
    ':',
    '"a":',
    '-',
    '/',
    '2024-01-01',
    'NA',
    'null',
    '\xe9',
    '\0',
    '\xff\xfe',
    '&a ',
    '*a',
    '__proto__',
  ];
  const refused = (error) => expect(error).toBeInstanceOf(FitserveError);
  const property = fc.asyncProperty(
    fc.string({ unit: fc.constantFrom(...pieces), maxLength: 30, size: 'max' }),
    async (text) => {
      const bytes = Buffer.from(text, 'latin1');
      await read(bytes).then(
        ({ table }) => expect(Object.keys(valuesOf(table))).toHaveLength(table.columns.length),
        refused,
      );
      await readSettingsFile(save(bytes)).then((settings) => expect(settings).toBeTypeOf('object'), refused);
    },
  );
  await fc.assert(property, PROPERTY);
});

test('a lone sign is written as it is, unlike a formula', () => {
  const labels = ['+', '-', '-1', '+a'].map((label) => ({ label }));
  expect(tableToCsv(tableFromRows(labels))).toBe("label\n+\n-\n-1\n'+a\n");
});
