// From a request to the features that imported trees read.
import { findColumn, findNamed } from '../../data/columns.js';
import { convertColumn } from '../../data/convert.js';
import type { Column, Table } from '../../data/table.js';
import type { NamedTensor } from '../../data/tensor.js';
import { checkTensors } from '../../data/tensors/check.js';
import { columnOfTensor, flattenColumn } from '../../data/tensors/columns.js';
import { numbersOf } from '../../data/tensors/elements.js';
import { invalidInput, listChoices, quote } from '../../support/errors.js';
import type { TreeRows } from '../../trees/traverse.js';
import type { ImportedFeature, ImportedTrees } from './model.js';

export const MATRIX = 'input';

export const takesText = ({ categories }: ImportedFeature): boolean =>
  categories?.some((category) => typeof category !== 'number') ?? false;

/** Reads tables and tensors for one model. */
export class TreeInputs {
  private readonly categoryCodes: (Map<string | number | null, number> | undefined)[];
  private readonly ownCodes: (Map<number, number> | undefined)[];

  constructor(private readonly model: ImportedTrees) {
    const indexOf = <Key>(keys?: Key[]): Map<Key, number> | undefined =>
      keys && new Map(keys.map((key, i) => [key, i]));
    this.categoryCodes = model.features.map((feature) =>
      indexOf(feature.categories?.map((value) => (value !== null && takesText(feature) ? String(value) : value))),
    );
    this.ownCodes = model.features.map(({ codes }) => indexOf(codes));
  }

  /** `valueAt` gives what the library itself would be handed: a number, or a category's code. */
  private rows(rowCount: number, valueAt: (feature: number, row: number) => number): TreeRows {
    const { features, ensemble } = this.model;
    const cells = new Float64Array(rowCount * features.length);
    const columns = features.map(({ missing }, feature) => {
      const column = cells.subarray(feature * rowCount, (feature + 1) * rowCount);
      const codes = this.ownCodes[feature];
      for (let row = 0; row < rowCount; row++) {
        const value = ensemble.singlePrecision ? Math.fround(valueAt(feature, row)) : valueAt(feature, row);
        if (value === missing || Number.isNaN(value)) column[row] = Number.NaN;
        else column[row] = codes ? (codes.get(Math.trunc(value)) ?? codes.size) : value;
      }
      return column;
    });
    return { rowCount, columns };
  }

  private fromMatrix(values: Float64Array, width: number, field: string): TreeRows {
    const { length } = this.model.features;
    if (width !== length && values.length > 0) throw invalidInput(field, `needs ${length} values a row, got ${width}`);
    return this.rows(values.length / length, (feature, row) => values[row * length + feature]);
  }

  private valuesOf(feature: number, column: Column, warnings: string[]): Float64Array {
    const known = this.categoryCodes[feature];
    if (!known) return convertColumn(column, 'number').values;
    const own = this.model.features[feature];
    const typed = takesText(own) ? convertColumn(column, 'text') : convertColumn(column, 'number');
    const unseen = new Set<string | number>();
    const codeOf = (value: string | number): number => {
      const code = known.get(value);
      if (code !== undefined) return code;
      const { categories = [], lastIsCut } = own;
      const start = categories.at(-1);
      if (lastIsCut && start && String(value).startsWith(String(start))) return categories.length - 1;
      if (known.has(null)) {
        const cause = "XGBoost's file lost some names of its categories, as it does when they are not all ASCII";
        const remedy = 'send a matrix with their codes, or train on ASCII names';
        throw invalidInput(`column ${quote(own.name)}`, `${quote(value)} cannot be placed: ${cause}; ${remedy}`);
      }
      unseen.add(value);
      // LightGBM takes it for missing. XGBoost would refuse it, and sends any code that no split names one way.
      return this.model.library === 'XGBoost' && own.codes ? -1 : Number.NaN;
    };
    const values =
      typed.type === 'text'
        ? Float64Array.from(typed.codes, (code) => (code < 0 ? Number.NaN : codeOf(typed.dictionary[code])))
        : typed.values.map((value) => (Number.isNaN(value) ? value : codeOf(value)));
    if (unseen.size > 0)
      warnings.push(`column ${quote(own.name)} has values that training never saw: ${listChoices(unseen)}`);
    return values;
  }

  private findColumns(table: Table, warnings: string[]): Column[] {
    const { features, named } = this.model;
    if (named || features.every(({ name }) => findNamed(table.columns, name))) {
      return features.map(({ name }) => findColumn(table, name, 'data lacks a column that the model needs'));
    }
    const given = listChoices(table.columns.map(({ name }) => name));
    if (table.columns.length !== features.length) {
      throw invalidInput(
        'table',
        `the model has no names, so it needs its ${features.length} columns in order; got ${given}`,
      );
    }
    warnings.push(`the model has no feature names, so it took the columns by position: ${given}`);
    return table.columns;
  }

  /** Columns are found by name, if the model has names. One column of lists holds whole rows. */
  fromTable(table: Table, warnings: string[]): TreeRows {
    const [first] = table.columns;
    if (table.columns.length === 1 && first.type === 'list') {
      const { items, rowShape } = flattenColumn(first);
      return this.fromMatrix(convertColumn(items, 'number').values, rowShape[0], `column ${quote(first.name)}`);
    }
    const values = this.findColumns(table, warnings).map((column, feature) => this.valuesOf(feature, column, warnings));
    return this.rows(table.rowCount, (feature, row) => values[feature][row]);
  }

  /** A matrix of any type of number, with categories as codes; or a tensor for each feature. */
  fromTensors(tensors: NamedTensor[], warnings: string[]): TreeRows {
    const { features } = this.model;
    const [first] = tensors;
    if (tensors.length === 1 && first.type !== 'BYTES' && first.name !== features[0].name) {
      const [{ data, shape }] = checkTensors(tensors, [
        { name: first.name, type: first.type, shape: [-1, features.length] },
      ]);
      return this.fromMatrix(numbersOf(first.type, data), shape[1], `tensor ${quote(first.name)}`);
    }
    const rowCount = first?.shape[0] ?? 0;
    const schemas = tensors.map(({ name, type, shape }) => ({
      name,
      type,
      shape: shape.length > 1 ? [rowCount, 1] : [rowCount],
    }));
    const columns = checkTensors(tensors, schemas).map((tensor) => columnOfTensor(tensor));
    return this.fromTable({ rowCount, columns }, warnings);
  }
}
