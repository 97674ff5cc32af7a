import { quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { columnLength, findNamed, isMissing, textAt } from '../columns.js';
import { type ConvertOptions, convertColumn, presentValues } from '../convert.js';
import { sliceColumn } from '../rows.js';
import type { Covariate, Series, SeriesSchema } from '../series.js';
import type { Column, NumberColumn } from '../table.js';
import { booleanSpelling, parseBoolean } from '../text/words.js';
import { describeStep, type Item, seriesError, type Warn } from './items.js';

/** An array takes the memory of about this many numbers, however short it is. */
const SHORTEST_ARRAY = 32;
const NO_STATICS = new Float64Array(0);
/** Built once for each vocabulary of a loaded model. */
const vocabularies = new WeakMap<string[], Map<string, number>>();

/** A numeric covariate may have been true or false in training, and come as words now. */
export function toNumbers(column: Column, options?: ConvertOptions): NumberColumn {
  const words = column.type === 'text' ? presentValues(column) : [];
  const truths = words.length > 0 && words.every((word) => parseBoolean(word) !== undefined);
  return convertColumn(truths ? convertColumn(column, 'boolean', options) : column, 'number', options);
}

function vocabularyOf(categories: string[]): Map<string, number> {
  let vocabulary = vocabularies.get(categories);
  if (!vocabulary) {
    vocabulary = new Map(categories.map((category, index) => [category, index + 1]));
    // Files and messages spell true and false in many ways.
    for (const category of booleanSpelling(categories) ? categories : []) {
      vocabulary.set(String(parseBoolean(category) === 1), categories.indexOf(category) + 1);
    }
    vocabularies.set(categories, vocabulary);
  }
  return vocabulary;
}

/** The row of a column's one value (−1 with none), or undefined when it holds several. */
export function soleValueRow(column: Column): number | undefined {
  if (column.type === 'list' || column.type === 'bytes') return undefined;
  const keys = column.type === 'text' ? column.codes : column.values;
  let first = -1;
  for (let row = 0; row < keys.length; row++) {
    if (isMissing(column, row)) continue;
    if (first < 0) first = row;
    else if (keys[row] !== keys[first]) return undefined;
  }
  return first;
}

/** Checks items against a schema, and turns their covariates into numbers. */
export class SeriesEncoder {
  private readonly warned = new Set<string>();
  private filled = 0;

  constructor(
    private readonly schema: SeriesSchema,
    private readonly warn: Warn,
  ) {}

  /** A series for each target. They share their covariates. */
  encode(item: Item): Series[] {
    const { schema } = this;
    const { length } = item.targets[0];
    const known = schema.known.map((covariate) => this.dynamic(item, covariate, 'known'));
    const past = schema.past.map((covariate) => this.dynamic(item, covariate, 'past').subarray(0, length));
    const statics =
      schema.statics.length === 0
        ? NO_STATICS
        : Float64Array.from(schema.statics, (covariate) => this.fixed(item, covariate));
    return item.targets.map((values, target) => {
      this.refuseInfinity(item, schema.targets[target], values);
      return { id: item.id, target, ...item.origin, values, known, past, statics };
    });
  }

  private warnOnce(key: string, message: string): void {
    if (!this.warned.has(key)) this.warn(message);
    this.warned.add(key);
  }

  private refuseInfinity(item: Item, name: string, values: Float64Array): void {
    for (let index = 0; index < values.length; index++) {
      if (Math.abs(values[index]) !== Infinity) continue;
      const place = describeStep(item, this.schema, index);
      throw seriesError(item.id, `${quote(name)} is ${values[index]} at ${place}; values must be finite or missing`);
    }
  }

  private values(item: Item, column: Column, { name, categories, flag }: Covariate): Float64Array {
    const options = { locate: (index: number): string => `series ${quote(item.id)}, index ${index}` };
    if (!categories) {
      const { values } = toNumbers(column, options);
      this.refuseInfinity(item, name, values);
      return flag ? values.map((value) => value || 0) : values;
    }
    const vocabulary = vocabularyOf(categories);
    const { codes, dictionary } = convertColumn(column, 'text', options);
    const values = new Float64Array(codes.length);
    for (let index = 0; index < codes.length; index++) {
      const code = codes[index];
      if (code < 0) continue;
      values[index] = code === codes[index - 1] ? values[index - 1] : (vocabulary.get(dictionary[code]) ?? 0);
      if (values[index] === 0 && !this.warned.has(`new ${name}`)) {
        const category = `${quote(dictionary[code])} of ${quote(name)} in series ${quote(item.id)}`;
        this.warnOnce(`new ${name}`, `the category ${category} was not seen in training, and counts as unknown`);
      }
    }
    return values;
  }

  private absent(item: Item, { name, categories }: Covariate, count = 1): number {
    this.filled += count;
    checkLimit('max-rows', this.filled, 'values filled in for covariates that series lack');
    this.warnOnce(
      `absent ${name}`,
      `series ${quote(item.id)} lacks the covariate ${quote(name)}, which counts as missing`,
    );
    return categories ? 0 : Number.NaN;
  }

  private dynamic(item: Item, covariate: Covariate, role: 'known' | 'past'): Float64Array {
    const { length } = item.targets[0];
    const column = findNamed(item.fields, covariate.name);
    if (!column && role === 'past') {
      const missing = this.absent(item, covariate, Math.max(length, SHORTEST_ARRAY));
      return new Float64Array(length).fill(missing);
    }
    if (!column) throw seriesError(item.id, `lacks the known covariate ${quote(covariate.name)}`);
    if (columnLength(column) < length) {
      const problem = `has ${columnLength(column)} values, but needs one for each of the series' ${length}`;
      throw seriesError(item.id, `the ${role} covariate ${quote(covariate.name)} ${problem}`);
    }
    return this.values(item, column, covariate);
  }

  private fixed(item: Item, covariate: Covariate): number {
    const column = findNamed(item.statics, covariate.name) ?? findNamed(item.fields, covariate.name);
    if (!column || columnLength(column) === 0) return this.absent(item, covariate);
    const row = soleValueRow(column);
    if (row === undefined) {
      const seen = new Set(Array.from({ length: columnLength(column) }, (_, index) => textAt(column, index)));
      const [first, second] = [...seen].filter((text) => text !== '').map(quote);
      const fix = 'name it in past (--past) or known (--known) instead';
      throw seriesError(
        item.id,
        `the static covariate ${quote(covariate.name)} is both ${first} and ${second}; ${fix}`,
      );
    }
    return this.values(item, sliceColumn(column, Math.max(row, 0), Math.max(row, 0) + 1), covariate)[0];
  }
}
