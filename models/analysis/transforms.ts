// Analyses that report little themselves, and change the data for those nested in them.

import type { Hyperparameter } from '../core/hyperparameters.js';
import { findColumn, findNamed, textAt } from '../data/columns.js';
import { takeRows } from '../data/rows.js';
import type { Table } from '../data/table.js';
import { indices } from '../math/indices.js';
import { invalidInput, quote, unknownName } from '../support/errors.js';
import type { Json } from '../support/json.js';
import { deriveSeed, Random } from '../support/random.js';
import { type AnalysisData, type AnalysisOutput, defineAnalysis } from './definition.js';
import { mapSets, sampleTable, setsOf } from './sets.js';

const COLUMN_TYPES = ['number', 'text', 'boolean', 'time', 'bytes', 'list'];

function namesOption(description: string, choices?: string[]): Omit<Hyperparameter & { type: 'json' }, 'default'> {
  const check = (value: Json, field: string): void => {
    if (!Array.isArray(value) || value.length === 0 || value.some((item) => typeof item !== 'string')) {
      throw invalidInput(field, `must be a list of one or more strings, got ${quote(value)}`);
    }
    const stray = choices && value.find((item) => !choices.includes(item as string));
    if (choices && stray !== undefined) throw unknownName(field, 'value', stray, choices);
  };
  return { type: 'json', description, check };
}

function passOn(data: AnalysisData): AnalysisOutput {
  const sizes = setsOf(data).map(({ set, table }) => `${set} ${table.rowCount} × ${table.columns.length}`);
  return { data, notes: [`Rows × columns: ${sizes.join(', ')}.`] };
}

export const group = defineAnalysis({
  name: 'group',
  description: 'Gives the analyses in it a common name.',
  options: {},
  run: () => ({}),
});

export const sample = defineAnalysis({
  name: 'sample',
  description: 'Passes on random rows of each set.',
  options: {
    rows: { type: 'int', min: 1, max: 1e9, description: 'The most rows of each set; 10,000 if fraction is unset too.' },
    fraction: { type: 'float', min: 1e-9, max: 1, description: 'The share of each set.' },
  },
  run(data, { rows, fraction }, { seed }) {
    const most = rows ?? (fraction === undefined ? 10_000 : Infinity);
    const size = ({ rowCount }: Table): number => Math.min(most, Math.ceil((fraction ?? 1) * rowCount));
    return passOn(mapSets(data, (table, set) => sampleTable(table, size(table), deriveSeed(seed, set))));
  },
});

export const select = defineAnalysis({
  name: 'select',
  description: 'Passes on some of the columns, and the target.',
  options: {
    columns: namesOption('Keep only these.'),
    exclude: namesOption('Leave these out.'),
    types: namesOption('Keep only the columns that have these types in train.', COLUMN_TYPES),
  },
  run(data, options) {
    const named = (option: 'columns' | 'exclude'): Set<string> | undefined => {
      const names = options[option] as string[] | undefined;
      return names && new Set(names.map((name) => findColumn(data.train, name, `options.${option}`).name));
    };
    const [wanted, excluded, types] = [named('columns'), named('exclude'), options.types as string[] | undefined];
    const kept = data.train.columns.filter(({ name, type }) => {
      return (
        name === data.target || ((wanted?.has(name) ?? true) && !excluded?.has(name) && (types?.includes(type) ?? true))
      );
    });
    if (kept.length === 0) throw invalidInput('options', 'leave no column');
    const narrow = ({ rowCount, columns }: Table): Table => {
      return { rowCount, columns: kept.flatMap(({ name }) => findNamed(columns, name) ?? []) };
    };
    return passOn(mapSets(data, narrow));
  },
});

export const split = defineAnalysis({
  name: 'split',
  description: 'Moves some training rows into the validation set, in place of any that was given.',
  options: {
    fraction: { type: 'float', min: 0.001, max: 0.999, default: 0.2, description: 'The share of rows to move.' },
    by: { type: 'choice', values: ['random', 'end'], default: 'random', description: 'Random rows, or the last.' },
    column: { type: 'string', description: 'With `values`: move the rows where this column holds one of them.' },
    values: namesOption('Those values, as text.'),
  },
  run(data, { fraction, by, column, values }, { seed }) {
    const { train } = data;
    if ((column === undefined) !== (values === undefined))
      throw invalidInput('options', 'column and values go together');
    const places = by === 'end' ? indices(train.rowCount) : new Random(seed).permutation(train.rowCount);
    const source = column === undefined ? undefined : findColumn(train, column, 'options.column');
    const chosen = new Set(values as string[] | undefined);
    const firstMoved = train.rowCount - Math.ceil(fraction * train.rowCount);
    const moves = (row: number): boolean => (source ? chosen.has(textAt(source, row)) : places[row] >= firstMoved);
    const [kept, moved] = [false, true].map((side) => indices(train.rowCount).filter((row) => moves(row) === side));
    if (kept.length === 0 || moved.length === 0) {
      throw invalidInput('options', `would move ${moved.length} of ${train.rowCount} rows, and leave one set empty`);
    }
    return passOn({ ...data, train: takeRows(train, kept), validation: takeRows(train, moved) });
  },
});
