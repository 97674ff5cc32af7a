import { columnLength, numberColumn, textAt, textColumn } from '../../data/columns.js';
import type { Column, Table } from '../../data/table.js';
import { gather } from '../../math/indices.js';
import type { Outcome } from './metrics.js';
import { scoreOutcome } from './scoring.js';

function outcomeOfRows({ goal, labels, weights, predicted, outputs }: Outcome, rows: Int32Array): Outcome {
  const width = outputs.length / labels.length;
  return {
    goal,
    labels: gather(labels, rows),
    weights: weights && gather(weights, rows),
    predicted: gather(predicted, rows),
    outputs: new Float64Array(rows.length * width).map(
      (_, i) => outputs[rows[Math.floor(i / width)] * width + (i % width)],
    ),
  };
}

/** A row for each value of `groups`: its `id`, its count of `rows`, and each metric, missing where it is undefined. */
export function scoresByGroup(outcome: Outcome, groups: Column, metrics: string[]): Table {
  const rowsById = new Map<string, number[]>();
  for (let row = 0; row < columnLength(groups); row++) {
    const id = textAt(groups, row);
    if (!rowsById.get(id)?.push(row)) rowsById.set(id, [row]);
  }
  const members = [...rowsById.values()];
  const scores = members.map((rows) => scoreOutcome(outcomeOfRows(outcome, Int32Array.from(rows)), metrics));
  const columns = [
    textColumn(
      'id',
      [...rowsById.keys()].map((id) => id || null),
    ),
    numberColumn(
      'rows',
      members.map(({ length }) => length),
    ),
    ...metrics.map((name) =>
      numberColumn(
        name,
        scores.map((own) => own[name] ?? Number.NaN),
      ),
    ),
  ];
  return { rowCount: members.length, columns };
}
