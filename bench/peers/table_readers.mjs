// Reads a file into columns with one library, and prints its CPU seconds and peak memory as JSON.
// node table_readers.mjs READER FILE [FOLDER], after `npm install --prefix FOLDER papaparse udsv exceljs read-excel-file`.
import { createReadStream, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';

const [reader, path, folder = '.'] = process.argv.slice(2);
const load = createRequire(join(resolve(folder), 'index.js'));

/** Counts the rows, and keeps every cell, as a table must. */
function columns() {
  const all = [];
  const add = (row) => {
    for (let i = 0; i < row.length; i++) {
      all[i] ??= [];
      all[i].push(row[i]);
    }
  };
  return { add, count: () => all[0].length };
}

const READERS = {
  async fitserve() {
    const { readTable } = await import('../../dist/models/data/read/read-table.js');
    return (await readTable(path)).table.rowCount;
  },
  async duckdb() {
    const { DuckDBInstance } = await import('@duckdb/node-api');
    const connection = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
    const result = await connection.stream('SELECT * FROM read_csv($1)', [path]);
    const kept = [];
    let rows = 0;
    for (let chunk = await result.fetchChunk(); chunk?.rowCount > 0; chunk = await result.fetchChunk()) {
      for (let column = 0; column < chunk.columnCount; column++) kept.push(chunk.getColumnValues(column));
      rows += chunk.rowCount;
      chunk.reset();
    }
    return rows;
  },
  papaparse() {
    const table = columns();
    return new Promise((done) =>
      load('papaparse').parse(createReadStream(path, 'utf8'), {
        dynamicTyping: true,
        skipEmptyLines: true,
        chunk: ({ data }) => data.forEach(table.add),
        complete: () => done(table.count() - 1),
      }),
    );
  },
  udsv() {
    const { inferSchema, initParser } = load('udsv');
    const text = readFileSync(path, 'utf8');
    return initParser(inferSchema(text)).typedCols(text)[0].length;
  },
  async exceljs() {
    const table = columns();
    for await (const sheet of new (load('exceljs').stream.xlsx.WorkbookReader)(path, { styles: 'cache' }))
      for await (const row of sheet) table.add(row.values.slice(1));
    return table.count() - 1;
  },
  async 'read-excel-file'() {
    const module = load('read-excel-file/node');
    return (await (module.readSheet ?? module)(path)).length - 1;
  },
};

const rows = await READERS[reader]();
const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
console.log(JSON.stringify({ rows, seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1024 }));
