import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { afterEach, describe, expect, test } from 'vitest';
import { configureLimits } from '../../../models/support/limits.js';
import { read, readValues } from './support.js';

const CLEAN = 'shop,day,sales,open\nKöln,2024-01-13,1234.5,true\nNîmes,2024-02-01,,false\nKöln,2024-02-02,-7,true\n';
const EXPECTED = {
  shop: ['Köln', 'Nîmes', 'Köln'],
  day: ['2024-01-13', '2024-02-01', '2024-02-02'],
  sales: [1234.5, null, -7],
  open: [true, false, true],
};
const semicolons = CLEAN.replaceAll(',', ';');
const dates = (pattern) => CLEAN.replace(/(\d{4})-(\d\d)-(\d\d)/g, pattern);

test.each(
  Object.entries({
    'as it is': CLEAN,
    gzipped: gzipSync(CLEAN),
    'with a byte-order mark': `\ufeff${CLEAN}`,
    'in UTF-16': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
    'in UTF-16 with no mark': iconv.encode(CLEAN, 'utf-16be'),
    'in Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
    'with decomposed accents': CLEAN.normalize('NFD'),
    'with CRLF': CLEAN.replaceAll('\n', '\r\n'),
    'with CR': CLEAN.replaceAll('\n', '\r'),
    'with no last line end': CLEAN.trimEnd(),
    'with tabs': CLEAN.replaceAll(',', '\t'),
    'with pipes': CLEAN.replaceAll(',', '|'),
    'with a declared separator': `sep=;\n${semicolons}`,
    'with decimal commas': semicolons.replace('1234.5', '1234,5'),
    'with German thousands': semicolons.replace('1234.5', '1.234,5'),
    'with English thousands': CLEAN.replace('1234.5', '"1,234.50"'),
    'as accountants write': CLEAN.replace('1234.5', '$1234.50').replace('-7', '($7.00)'),
    'with all in quotes': CLEAN.replace(/[^,\n]+/g, '"$&"'),
    'with stray spaces': CLEAN.replaceAll(',', ' , '),
    'with trailing separators': CLEAN.replaceAll('\n', ',\n'),
    'with empty rows': `\n${CLEAN.replaceAll('\n', '\n\n,,,\n')}`,
    'with a title': `Sales, by shop\nMade 2024-03-01\n\n${CLEAN}`,
    'with a padded title': `Sales,,,\n,,,\n${CLEAN}`,
    'with comments': `# one, two, three, four\n${CLEAN.replace('Nîmes', '# note\nNîmes')}`,
    'with a total and a note': `${CLEAN}Total,,1227.5,\nSource: our books\n`,
    'with the header again': CLEAN.replace('Nîmes', 'shop,day,sales,open\nNîmes'),
    'with the header as a comment': `# ${CLEAN}`,
    'with a row of units': CLEAN.replace('\n', '\n,,EUR,\n'),
    'with units in cells': CLEAN.replace('1234.5', '1234.5 kg').replace('-7', '-7 kg'),
    'with full-width digits': CLEAN.replace('1234.5', '１２３４．５'),
    'in a Markdown fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
    'with the day first': dates('$3/$2/$1'),
    'with the month first': dates('$2/$3/$1'),
    'with dotted dates': dates('$3.$2.$1'),
    'with yes and no': CLEAN.replaceAll('true', 'Yes').replace('false', 'NO'),
    ...Object.fromEntries(
      ['NA', 'n/a', '#N/A', 'NULL', 'None', '-', '?'].map((word) => [`with ${word}`, CLEAN.replace(',,', `,${word},`)]),
    ),
  }),
)('a file %s gives the same table', async (_, content) => {
  expect(await readValues(content)).toEqual(EXPECTED);
});

test.each([
  ['windows-1251', 'Погода в городе сегодня хорошая и на улице много людей'],
  ['shift_jis', '今日はとても良い天気ですね。これから公園に行きます。'],
])('the code page %s is guessed aloud, or taken from the option', async (encoding, text) => {
  const bytes = iconv.encode(`n,text\n1,${text}\n2,${text}\n`, encoding);
  const { table, warnings } = await read(bytes);
  expect(table.columns[1].dictionary).toEqual([text]);
  expect(warnings).toEqual([expect.stringMatching(/line 2 then has .*--encoding/)]);
  expect((await read(bytes, { encoding })).warnings).toEqual([]);
});

test.each([
  ['ids', 'a,b\n007,9007199254740993\n12,1\n', { a: ['007', '12'], b: ['9007199254740993', '1'] }],
  ['text after numbers', 'a,b\n1.50,1\n2e0,2\nx,3\n', { a: ['1.50', '2e0', 'x'], b: [1, 2, 3] }],
  ['bare quotes', 'a\tb\n"Go\t1\nsaid "he"\t2\n"x" y\t3\n', { a: ['"Go', 'said "he"', '"x" y'], b: [1, 2, 3] }],
  ['backslashes', 'a,b\n"say \\"hi\\", ok",1\n', { a: ['say "hi", ok'], b: [1] }],
  [
    'no header',
    'a cat,a dog,4.5\nrain,sun,1\n',
    { column_1: ['a cat', 'rain'], column_2: ['a dog', 'sun'], column_3: [4.5, 1] },
  ],
  ['years as names', 'land,2020,2021\nx,5,7\ny,6,9\n', { land: ['x', 'y'], 2020: [5, 6], 2021: [7, 9] }],
  ['an index', ',a\n0,5\n1,6\n', { index: [0, 1], a: [5, 6] }],
  ['one column', 'a\n1,5\n2,25\n', { a: [1.5, 2.25] }],
  ['aligned columns', 'a    b\n1   2.5\n10  3\n', { a: [1, 10], b: [2.5, 3] }],
  ['a repeated name', 'a,a\n1,2\n', { a: [1], a_2: [2] }],
  ['a mark settled by another column', 'a;b\n1.234;0,5\n987;1\n', { a: [1234, 987], b: [0.5, 1] }],
  ['an order settled by another column', 'a,b\n01/02/2024,31/01/2024\n', { a: ['2024-02-01'], b: ['2024-01-31'] }],
  ['words that may be values', 'a,b\nNone,F\nNA,F\nx,F\n', { a: ['None', null, 'x'], b: ['F', 'F', 'F'] }],
  ['lists', 'a,b\n"[1, 2]",x\n"[nan]",y\n', { a: [[1, 2], [null]], b: ['x', 'y'] }],
])('a file with %s', async (_, content, expected) => {
  expect(await readValues(content)).toEqual(expected);
});

test('columns named __proto__ and constructor work', async () => {
  for (const content of ['__proto__,constructor\n1,2\n', '{"__proto__":1,"constructor":2}\n']) {
    expect(Object.entries(await readValues(content))).toEqual([
      ['__proto__', [1]],
      ['constructor', [2]],
    ]);
  }
});

test('what was skipped or assumed is reported with its line', async () => {
  const rows = Array.from({ length: 20 }, (_, i) => `${i},${i === 9 ? '1O' : i}\n`).join('');
  expect((await read(`Report\n\na,b\n${rows}7\n`)).warnings).toEqual([
    'skipped what comes before line 3 as a title: "Report"',
    'line 24: fewer than 2 fields, so the rest count as missing',
    'column "b", line 13: "1O" is not a number, and counts as missing; to read the column as words, give types (--type)',
  ]);
});

describe('a file that is ambiguous or broken', () => {
  test.each([
    ['a,day\n1,01/01/2024\n\n2,01/02/2024\n', /"day", line 4: "01\/02\/2024" .*date_order \(--date-order\)/],
    ['a;b\n1;1.234\n', /"b", line 2: "1.234" could be 1.234 or 1234; set decimal \(--decimal\)/],
    ['a,b\n1,2\n3,4\n5,6,7\n', /line 4: has 3 fields where 2 are expected.*"7".*--separator/],
    ['a,b\n1,x\n2,"cut sho', /line 3: opens a quote that is never closed/],
    [Buffer.concat([Buffer.from('a\né\nü\n'), Buffer.from([0x78, 0xe9])]), /--encoding\): line 4 is not UTF-8/],
    [iconv.encode('a\n回坏轿痹\n', 'gbk'), /line 2 is not UTF-8.*code page is unclear/],
    [gzipSync(CLEAN).subarray(0, 40), /not valid gzip, or is cut short/],
    [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /save it as .xlsx/],
    ['', /is empty/],
    ['a,b\n', /has a header but no rows/],
  ])('is refused: %s', (content, message) => expect(read(content)).rejects.toThrow(message));

  test('is settled by the option that the message names', async () => {
    expect(await readValues('a\n01/02/2024\n', { dateOrder: 'mdy' })).toEqual({ a: ['2024-01-02'] });
    expect(await readValues('a;b\n1;1.234\n', { decimal: ',' })).toEqual({ a: [1], b: [1234] });
    expect(await readValues('a,b\n', { header: false })).toEqual({ column_1: ['a'], column_2: ['b'] });
    expect(await readValues('a:b\n1:2\n', { separator: ':' })).toEqual({ a: [1], b: [2] });
    await expect(read(CLEAN, { dateOrder: 'dym' })).rejects.toThrow(/valid choices: "dmy", "mdy", "ymd"/);
    await expect(read(CLEAN, { format: 'parquet' })).rejects.toThrow(/is parquet, but the file is not/);
  });
});

test("a file for a model is read with the model's types", async () => {
  const columns = [
    { name: 'code', type: 'text' },
    { name: 'size', type: 'number' },
    { name: 'open', type: 'boolean' },
  ];
  const expected = { CODE: ['1.50', '7'], size: [7, null], open: [true, false], other: ['01/02/2024', null] };
  expect(await readValues('CODE,size,open,other\n1.50,007,1,01/02/2024\n7,,0,\n', { columns })).toEqual(expected);
  await expect(read('code,size\na,1\nb,big\n', { columns })).rejects.toThrow(
    'column "size", line 3: "big" is not a number',
  );
});

describe('limits', () => {
  afterEach(() => configureLimits({}));

  test.each([
    ['max-rows', 2, CLEAN],
    ['max-columns', 3, CLEAN],
    ['max-rows', 2, '{"a":1}\n{"a":2}\n{"a":3}\n'],
    ['max-decompressed-bytes', 1e5, gzipSync(`a\n${'x'.repeat(1e6)}`)],
    ['max-decompressed-bytes', 2 ** 33, Buffer.concat(new Array(10_000).fill(gzipSync('\n'.repeat(2 ** 20))))],
    ['max-nesting', 4, '[{"a":[[[[[[1]]]]]]}]'],
  ])('%s is named when a file is past it', async (name, limit, content) => {
    configureLimits({ [name]: limit });
    await expect(read(content)).rejects.toMatchObject({
      kind: 'limit-exceeded',
      message: expect.stringContaining(`--${name}`),
    });
  });

  test('a small file cannot be padded into a huge table', async () => {
    const header = Array.from({ length: 5000 }, (_, i) => `c${i}`).join();
    await expect(read(`${header}\n${'1,2\n'.repeat(20_000)}`, { header: true })).rejects.toThrow(
      /nearly all of them empty/,
    );
  });
});
