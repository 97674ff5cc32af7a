import type { Evaluation } from '../../../clients/typescript/index.js';
import { rowsOf } from '../../../models/index.js';
import { tableFromWire } from '../../api/messages/table.js';
import { printJson, printLine, printTable } from './output.js';

type Rows = Record<string, string | number>[];

const rowsIn = (table: Evaluation['scores'][number]['slices']): Rows | undefined =>
  table ? (rowsOf(tableFromWire(table)) as Rows) : undefined;

async function printRows(title: string, rows: Rows | undefined): Promise<void> {
  if (!rows?.length) return;
  await printLine(`\n${title}`);
  await printTable(
    Object.keys(rows[0]),
    rows.map((row) => Object.values(row).map((cell) => cell ?? '')),
  );
}

export async function printEvaluation(
  evaluation: Evaluation,
  flags: { json?: boolean; calibration?: boolean; by?: string | null },
): Promise<void> {
  const scores = evaluation.scores.map(({ perSeries: _, slices, calibration, ...rest }) => ({
    ...rest,
    slices: rowsIn(slices),
    calibration: rowsIn(calibration),
  }));
  if (flags.json) return printJson({ metrics: scores[0].metrics, ...evaluation, scores });
  const metrics = [...new Set(scores.flatMap((score) => Object.keys(score.metrics)))];
  const rows = metrics.map((metric) => [metric, ...scores.map((score) => score.metrics[metric])]);
  const times = ['predict seconds', ...scores.map((score) => Number(score.predictSeconds.toFixed(3)))];
  await printTable(['metric', ...scores.map((score) => score.name)], [...rows, times]);
  for (const { name, details, slices, calibration, featureImportance } of scores) {
    if (details && Object.keys(details).length > 0) await printLine(`\n${name}: ${JSON.stringify(details)}`);
    await printRows(`${name}, by ${flags.by}`, slices);
    if (flags.calibration) await printRows(`${name}, calibration`, calibration);
    const ranked = featureImportance.map(({ name: column, importance }) => ({ column, importance }));
    await printRows(`${name}, importance`, ranked);
  }
}
