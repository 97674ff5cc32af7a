// Lets a model of tensors answer a table, as `fitserve predict` sends one.
import type { Prediction } from '../core/predictor.js';
import { numberColumn } from '../data/columns.js';
import { takeColumn } from '../data/rows.js';
import type { Column, Table } from '../data/table.js';
import type { NamedTensor, TensorSchema } from '../data/tensor.js';
import { checkTensors } from '../data/tensors/check.js';
import { columnOfTensor, elementsColumn } from '../data/tensors/columns.js';
import { bytesOf, elementCount } from '../data/tensors/elements.js';
import { joinRows, splitRows } from '../data/tensors/rows.js';
import { FitserveError, invalidInput, quote } from '../support/errors.js';
import { findClassScores, probeFixedBatch, probeProbabilities } from './probe-rows.js';
import { feedsOf, tensorOfFeed } from './table-inputs.js';
import type { TensorModel } from './tensor-model.js';

/** Whether an input holds one value for a whole run, and not one for each row. */
function isSetting(input: TensorSchema, { inputs, scalars = [] }: TensorModel): boolean {
  if (input.shape.length === 0) return scalars.includes(input.name);
  return input.shape.every((size) => size === 1) && inputs.some(({ shape }) => shape.length > 0 && shape[0] !== 1);
}

/** The lengths of the stretches of at most `most` rows in which no setting changes. */
function runLengths(rowCount: number, most: number, settings: NamedTensor[]): number[] {
  const values = settings.map((tensor) => splitRows(tensor, new Array(rowCount).fill(1)));
  const lengths = [0];
  for (let row = 0; row < rowCount; row++) {
    const changes = row > 0 && values.some((own) => !bytesOf(own[row].data).equals(own[row - 1].data));
    if (changes || lengths.at(-1) === most) lengths.push(0);
    lengths[lengths.length - 1]++;
  }
  return lengths;
}

const firstRows = (tensor: NamedTensor, count: number): NamedTensor => splitRows(tensor, [count])[0];

/** Repeats the first row up to `rows`. */
function padded(tensor: NamedTensor, rows: number): NamedTensor {
  const missing = rows - tensor.shape[0];
  return missing > 0 ? joinRows([tensor, ...new Array(missing).fill(firstRows(tensor, 1))]) : tensor;
}

function withRowAxis(output: NamedTensor, rows: number): NamedTensor {
  const { name, shape } = output;
  if ((shape[0] ?? 1) === rows) return shape.length > 0 ? output : { ...output, shape: [1] };
  const problem = `the output ${quote(name)} has the shape ${quote(shape)}, not a row for each of ${rows}`;
  throw new FitserveError('failed-precondition', `${problem}; send tensors instead of a table`);
}

/** Answers tables for one model, and remembers what it had to find out by trial. */
export class TableAdapter {
  private takesAnyRows?: Promise<boolean>;
  private givesProbabilities?: Promise<boolean>;

  constructor(private readonly model: TensorModel) {}

  async predict(table: Table, names: string[]): Promise<Prediction> {
    const warnings: string[] = [];
    const { rowCount } = table;
    const feeds = feedsOf(table, this.model.inputs, warnings);
    const tensors = feeds.map((feed) => tensorOfFeed(feed, rowCount));
    const inputs = feeds.map(({ input }) => input);
    const columns = await this.columnsOf(await this.run(tensors, inputs, rowCount, names), rowCount);
    return { kind: 'table', table: { rowCount, columns }, ...(warnings.length > 0 && { warnings }) };
  }

  /** Runs the rows together where the model's shapes allow it, and otherwise in stretches. */
  private async run(
    tensors: NamedTensor[],
    inputs: TensorSchema[],
    rows: number,
    names: string[],
  ): Promise<NamedTensor[]> {
    const { model } = this;
    const runOnce = async (given: NamedTensor[], count: number): Promise<NamedTensor[]> =>
      (await model.run(checkTensors(given, model.inputs), names)).map((output) => withRowAxis(output, count));
    const settings = tensors.filter((_, i) => isSetting(inputs[i], model));
    const byRow = inputs.filter((input) => !isSetting(input, model));
    const batch = byRow.length === 0 ? 1 : byRow.find(({ shape }) => shape[0] > 0)?.shape[0];
    if (rows === 0 || (settings.length === 0 && (batch ?? rows) === rows)) return runOnce(tensors, rows);

    const wide = settings.find(({ shape }) => elementCount(shape) !== rows);
    if (wide) throw invalidInput(`input ${quote(wide.name)}`, 'is a scalar, so each row must hold a single value');
    const lengths = runLengths(rows, batch ?? rows, settings);
    if (batch && batch > 1 && lengths[0] !== Math.max(batch, rows)) await this.checkTakesAnyRows(batch, rows);
    const stretches = tensors.map((tensor) => splitRows(tensor, lengths));
    const answers: NamedTensor[][] = [];
    for (const [stretch, length] of lengths.entries()) {
      const given = stretches.map((own, i) =>
        settings.includes(tensors[i])
          ? { ...firstRows(own[stretch], 1), shape: inputs[i].shape }
          : padded(own[stretch], batch ?? length),
      );
      answers.push((await runOnce(given, batch ?? length)).map((output) => firstRows(output, length)));
    }
    return answers[0].map(({ name, shape }, i) => {
      const parts = answers.map((answer) => answer[i]);
      if (parts.every((part) => String(part.shape.slice(1)) === String(shape.slice(1)))) return joinRows(parts);
      const problem = `the output ${quote(name)} changes its shape from row to row`;
      throw new FitserveError('failed-precondition', `${problem}; send tensors instead of a table`);
    });
  }

  private async checkTakesAnyRows(batch: number, rows: number): Promise<void> {
    this.takesAnyRows ??= probeFixedBatch(this.model, batch);
    if (await this.takesAnyRows) return;
    const rule = `the model takes exactly ${batch} rows, whose answers may depend on one another`;
    throw invalidInput('table', `${rule}; got ${rows}`);
  }

  /** A sole output, or a classifier's label, is `prediction`. Its other numbers are `p_<class>` or `score_<class>`. */
  private async columnsOf(outputs: NamedTensor[], rowCount: number): Promise<Column[]> {
    const { classes = [] } = this.model;
    const scores = findClassScores(outputs, this.model);
    const columns = outputs
      .filter((output) => output !== scores)
      .map((output) => (rowCount === 0 ? numberColumn(output.name, []) : columnOfTensor(output)));
    if (columns.length === 1) columns[0] = { ...columns[0], name: 'prediction' };
    if (!scores) return columns;
    // Not judged by this answer, since the columns' names must not depend on the rows.
    this.givesProbabilities ??= probeProbabilities(this.model);
    const prefix = (await this.givesProbabilities) ? 'p' : 'score';
    const all = elementsColumn(scores);
    const byClass = classes.map((label, index) => {
      const rows = new Int32Array(rowCount).map((_, row) => row * classes.length + index);
      return { ...takeColumn(all, rows), name: `${prefix}_${label}` };
    });
    return [...columns, ...byClass];
  }
}
