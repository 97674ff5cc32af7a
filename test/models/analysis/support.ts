import { analyzeRoutine } from '../../../models/analysis/analyze.js';
import { localContext } from '../../../models/core/local-context.js';
import { columnFromValues } from '../../../models/data/rows.js';
import { Random } from '../../../models/support/random.js';

/** `makeRow(random, index)` gives each row. */
export function generate(rowCount, seed, makeRow) {
  const random = new Random(seed);
  const rows = Array.from({ length: rowCount }, (_, index) => makeRow(random, index));
  const columns = Object.keys(rows[0]).map((name) =>
    columnFromValues(
      name,
      rows.map((row) => row[name]),
    ),
  );
  return { rowCount, columns };
}

export async function analyze({ train, test, validation, only, seed = 0, deadline = Infinity, ...settings }) {
  const context = localContext({ seed, deadline });
  const share = (table) => table && context.subtasks.share({ kind: 'table', table });
  const sets = { data: await share(train), testData: await share(test), validationData: await share(validation) };
  return analyzeRoutine.run({ analyses: only && [{ type: only }], ...settings, ...sets }, context);
}

/** Each finding as `severity: columns`, sorted. */
export async function found(request) {
  return (await analyze(request)).findings.map(({ severity, columns }) => `${severity}: ${columns}`).sort();
}

export const rowsOf = (result, index = 0) => result.analyses[index].tables.flatMap(({ rows }) => rows);
