// The graph's inputs, one for each column, and the features that they become.
import { isSetMark } from '../../../data/features/categories.js';
import { type DateEncoding, type Encoding, LARGEST_FEATURE } from '../../../data/features/encoders.js';
import type { Pipeline } from '../../../data/features/pipeline.js';
import type { ColumnSchema } from '../../../data/table.js';
import { clockSeconds } from '../../../data/text/parse-duration.js';
import { BOOLEAN_PAIRS, parseBoolean } from '../../../data/text/words.js';
import { DAY } from '../../../data/time/civil.js';
import { type GraphBuilder, type Value, valueInfo } from '../../../engine/onnx/builder.js';
import type { ExportedColumns, InputForm } from '../../../interop/onnx-columns.js';
import { listChoices, quote } from '../../../support/errors.js';
import { dateFields } from './dates.js';
import { asColumn, joinColumns, lookUp, noFieldLeft, refusal, single, wherePresent } from './operations.js';

type GraphEncoding = Exclude<Encoding, { kind: 'text' }>;

/** After the empty string, what Python makes of its missing values. */
const MISSING = ['', 'nan', 'NaN', 'None', '<NA>', 'NaT'];
const WORDS = [...BOOLEAN_PAIRS.flat(), ...'1 0 1.0 0.0 x ✓ ✔ ● ○ ja oui si sí sim да'.split(' ')];
const SPELLINGS = [
  ...new Set(WORDS.flatMap((word) => [word, word.toUpperCase(), word[0].toUpperCase() + word.slice(1)])),
];

const INPUTS: Record<InputForm['kind'], [type: 'float64' | 'string', description: string]> = {
  number: ['float64', 'A number; NaN if missing.'],
  vector: ['float64', 'A vector in each row; NaN if missing.'],
  date: ['float64', 'Milliseconds since 1970; NaN if missing.'],
  clock: ['float64', 'Seconds; NaN if missing.'],
  category: ['string', 'A category, spelled as in training; empty if missing.'],
  boolean: ['string', 'true or false, yes or no, 1 or 0; empty if missing.'],
  mark: ['string', 'A mark such as x or yes; empty if not set.'],
};

function formOf({ type }: ColumnSchema, first: GraphEncoding): InputForm {
  if (type === 'boolean') return { kind: 'boolean' };
  switch (first.kind) {
    case 'number':
      return { kind: 'number' };
    case 'flag':
      return { kind: type === 'text' ? 'mark' : 'number' };
    case 'category':
      return { kind: 'category', size: first.vocabulary.length, loose: first.rare !== undefined };
    case 'date':
      return { kind: 'date', zone: first.zone };
    case 'clock':
    case 'vector':
      return first;
  }
}

/** The codes as numbers, with NaN for the code −1. */
function codesOf(graph: GraphBuilder, input: Value, known: Map<string, number>, otherwise: number): Value {
  const codes = graph.cast(
    lookUp(graph, input, [...known.keys()], { codes: [...known.values()], otherwise }),
    'float64',
  );
  return graph.op('Where', [graph.op('Less', [codes, 0]), Number.NaN, codes]);
}

function categoryCodes(graph: GraphBuilder, input: Value, vocabulary: string[], { type }: ColumnSchema): Value {
  const known = new Map(vocabulary.map((value, code) => [value, code]));
  // A column of whole numbers with a gap in it is one of floats in Python.
  const whole = type === 'number' ? [...known].filter(([value]) => /^-?\d+$/.test(value)) : [];
  for (const [value, code] of whole) known.set(`${value}.0`, code);
  for (const word of MISSING) if (!known.has(word)) known.set(word, -1);
  return codesOf(graph, input, known, vocabulary.length);
}

/** For the few categories of a column that is fed as numbers. */
function codesOfNumbers(graph: GraphBuilder, numbers: Value, keys: number[]): Value {
  const codes = keys.reduceRight(
    (later, key, code) => graph.op('Where', [graph.op('Equal', [numbers, key]), code, later]),
    graph.numbers([keys.length], []),
  );
  return wherePresent(graph, numbers, codes, Number.NaN);
}

const truthOf = (word: string): number => parseBoolean(word) ?? (/^[01]/.test(word) ? Number(word) : -1);

/** An input as float64: numbers, or the codes of its words. */
function numbersOf(graph: GraphBuilder, input: Value, { kind }: InputForm): Value {
  if (kind === 'boolean') return codesOf(graph, input, new Map(SPELLINGS.map((word) => [word, truthOf(word)])), -1);
  if (kind === 'mark') return codesOf(graph, input, new Map(SPELLINGS.filter(isSetMark).map((word) => [word, 1])), 0);
  return input;
}

/** As in the encoders, an infinite value is missing and a huge one is capped. */
function shifted(graph: GraphBuilder, numbers: Value, offset: number, unit = 1): Value {
  const moved = offset === 0 ? numbers : graph.op('Sub', [numbers, offset]);
  const value = unit === 1 ? moved : graph.op('Div', [moved, unit]);
  const finite = graph.op('Less', [graph.op('Abs', [value]), Infinity]);
  return graph.op('Where', [finite, graph.op('Clip', [value, -LARGEST_FEATURE, LARGEST_FEATURE]), Number.NaN]);
}

function dateFeatures(graph: GraphBuilder, times: Value, encoding: DateEncoding): Value[] {
  const { kind, offset, fields, zone, elapsed = true, firstMonth, ...rest } = encoding;
  noFieldLeft(rest);
  return [...(elapsed ? [shifted(graph, times, offset, DAY)] : []), ...dateFields(graph, times, encoding)];
}

/** Each feature is [rows], but a vector's are one matrix. */
function encode(
  graph: GraphBuilder,
  value: Value,
  encoding: GraphEncoding,
  column: ColumnSchema,
  form: InputForm,
): Value[] {
  switch (encoding.kind) {
    case 'number':
      return [shifted(graph, value, encoding.offset)];
    case 'clock':
    case 'vector':
      return [shifted(graph, value, 0)];
    case 'flag':
      return [graph.cast(graph.op('Greater', [graph.op('Abs', [value]), 0]), 'float64')];
    case 'date':
      return dateFeatures(graph, value, encoding);
    case 'category': {
      const { vocabulary } = encoding;
      if (form.kind === 'category') return [categoryCodes(graph, value, vocabulary, column)];
      const read = (text: string): number =>
        form.kind === 'clock' ? (clockSeconds(text, form.minutesFirst) ?? Number.NaN) : truthOf(text);
      return [codesOfNumbers(graph, value, vocabulary.map(read))];
    }
  }
}

/** The graph's inputs. Each is added when a pipeline first reads its column. */
export class ColumnInputs {
  readonly columns: ExportedColumns['columns'] = [];
  private readonly taken: Set<string>;

  /** No input takes the name of one of `outputs`. */
  constructor(
    private readonly graph: GraphBuilder,
    outputs: string[],
  ) {
    this.taken = new Set(['', ...outputs]);
  }

  private inputOf({ name, type }: ColumnSchema, form: InputForm): Value {
    const known = this.columns.find((column) => column.name === name);
    if (known?.form.kind === form.kind) return known.input;
    if (known) throw refusal(`members read ${quote(name)} in different ways`, 'train with it in --categorical');
    let input = name;
    while (this.taken.has(input)) input += '_input';
    this.taken.add(input);
    const [element, description] = INPUTS[form.kind];
    const shape = form.kind === 'vector' ? [-1, form.length] : [-1];
    this.graph.add({ input: [valueInfo(input, element, shape, description)] });
    this.columns.push({ name, type, input, form });
    return input;
  }

  /** The features [rows, features]. */
  featuresOf({ inputs, encodings }: Pipeline): Value {
    const { graph } = this;
    const texts = inputs.filter((_, i) => encodings[i].some(({ kind }) => kind === 'text')).map(({ name }) => name);
    if (texts.length > 0) {
      const problem = `the n-grams of text have no ONNX form, and this model reads them in ${listChoices(texts)}`;
      throw refusal(problem, 'train with those columns in --ignore or --categorical');
    }
    const matrices = inputs.flatMap((column, i) => {
      const own = encodings[i] as GraphEncoding[];
      if (own.length === 0) return [];
      const form = formOf(column, own[0]);
      const value = numbersOf(graph, this.inputOf(column, form), form);
      const features = own.flatMap((encoding) => encode(graph, value, encoding, column, form));
      return form.kind === 'vector' ? features : features.map((feature) => asColumn(graph, feature));
    });
    return single(graph, joinColumns(graph, matrices));
  }
}
