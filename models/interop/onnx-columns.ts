// An exported table model says in its metadata how each column is fed, so that an import reads tables as it did.
import { z } from 'zod';
import { numberColumn, textColumn } from '../data/columns.js';
import { convertColumn } from '../data/convert.js';
import { categoryEncoder, flagEncoder } from '../data/features/categories.js';
import { encoderOf, timesIn } from '../data/features/encoders.js';
import { readInputs } from '../data/features/inputs.js';
import type { Column, Table } from '../data/table.js';
import { checkTensors } from '../data/tensors/check.js';
import { columnOfTensor, encodeColumn } from '../data/tensors/columns.js';
import type { OnnxModel } from '../engine/onnx/model.js';
import type { TensorModel } from './tensor-model.js';

export const COLUMNS_KEY = 'fitserve.columns';
/** No table has this value. */
const UNSEEN = '\uffff';

const FORM = z.discriminatedUnion('kind', [
  z.object({ kind: z.enum(['number', 'boolean', 'mark']) }),
  /** The vocabulary is the first `size` keys of the node that reads the input. */
  z.object({ kind: z.literal('category'), size: z.int(), loose: z.boolean() }),
  z.object({ kind: z.literal('date'), zone: z.string().optional() }),
  z.object({ kind: z.literal('clock'), minutesFirst: z.boolean() }),
  z.object({ kind: z.literal('vector'), length: z.int() }),
]);
const TYPE = z.enum(['number', 'text', 'boolean', 'time', 'bytes', 'list']);
const COLUMNS = z.object({
  version: z.literal(1),
  columns: z.array(z.object({ name: z.string(), type: TYPE, input: z.string(), form: FORM })),
  /** Set when the labels are booleans, with their spelling if they had one. */
  booleans: z.object({ spelling: z.tuple([z.string(), z.string()]).optional() }).optional(),
});

export type InputForm = z.infer<typeof FORM>;
export type ExportedColumns = z.infer<typeof COLUMNS>;

/** Gives the elements of an input, spelled as the graph knows them. */
function feederOf(form: InputForm, keys: Uint8Array[]): (column: Column) => Column {
  const spelled = ({ name }: Column, codes: ArrayLike<number>, words: string[]): Column =>
    textColumn(
      name,
      Array.from(codes, (code) => (Number.isNaN(code) ? null : (words[code] ?? UNSEEN))),
    );
  switch (form.kind) {
    case 'number':
      return (column) => column;
    case 'boolean':
      return (column) => spelled(column, convertColumn(column, 'boolean').values, ['false', 'true']);
    case 'mark':
      return (column) => spelled(column, flagEncoder(column)[0], ['false', 'true']);
    case 'category': {
      const vocabulary = keys.slice(0, form.size).map(String);
      const encode = categoryEncoder({ kind: 'category', vocabulary, rare: form.loose ? Int32Array.of() : undefined });
      return (column) => spelled(column, encode(column)[0], vocabulary);
    }
    case 'date':
      return (column) => numberColumn(column.name, timesIn(form.zone, convertColumn(column, 'time')));
    case 'clock':
    case 'vector':
      return (column) => {
        const features = encoderOf(form)(column);
        const width = features.length;
        const values = new Float64Array(width * features[0].length);
        return numberColumn(
          column.name,
          values.map((_, at) => features[at % width][Math.floor(at / width)]),
        );
      };
  }
}

function readColumns({ metadataProps = [] }: OnnxModel): ExportedColumns | undefined {
  const text = metadataProps.find(({ key }) => key === COLUMNS_KEY)?.value;
  try {
    return COLUMNS.parse(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

/** A file with no description, or one that does not fit its inputs, is served as any other ONNX file. */
export function withColumns(model: TensorModel, onnx: OnnxModel): TensorModel {
  const { columns = [], booleans } = readColumns(onnx) ?? {};
  const { inputs } = model;
  if (columns.length !== inputs.length || inputs.some(({ name }, i) => name !== columns[i].input)) return model;
  const feeders = columns.map(({ input, form }) => {
    const reader = onnx.graph.node.find((node) => node.input[0] === input);
    return feederOf(form, reader?.attribute.find(({ name }) => name === 'keys_strings')?.strings ?? []);
  });
  const categories = columns.filter(({ form }) => form.kind === 'category').map(({ name }) => name);
  const answerTable = async (table: Table, outputs: string[]): Promise<Table> => {
    const { rowCount } = table;
    const tensors = readInputs(table, columns, categories).columns.map((column, i) => {
      const { name, type, shape } = inputs[i];
      return { name, type, shape: [rowCount, ...shape.slice(1)], data: encodeColumn(feeders[i](column), type) };
    });
    const answers = (await model.run(checkTensors(tensors, inputs), outputs)).map((tensor) => columnOfTensor(tensor));
    const typed = (column: Column): Column =>
      booleans && column.name === 'prediction' ? { ...convertColumn(column, 'boolean'), ...booleans } : column;
    return { rowCount, columns: answers.map(typed) };
  };
  return { ...model, answerTable };
}
