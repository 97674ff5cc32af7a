// Features that are looked up by a row's group: target statistics, their crosses, and group aggregates.
import type { FeatureMatrix } from '../../../data/feature-matrix.js';
import { spreadRows } from '../../../math/indices.js';

const SAMPLED_ROWS = 20_000;
/** A number forms groups when its values have this many rows each on average. */
const ROWS_OF_REPEATED_VALUE = 20;

/** A group for each of `values`, then one for missing values, and one for values never seen. */
export type Grouping = {
  /** Ascending. */
  values: Float32Array | Float64Array;
} & (
  | { feature: number }
  /** A cross's value is `first group × the second's count of groups + second group`. */
  | { cross: [Grouping, Grouping] }
);

/** Each of `means` has a number for each group, and becomes a feature; with `less`, the row's own value less that. */
export type GroupTable = Grouping & { means: Float32Array[]; less?: number };

export const groupCount = ({ values }: Grouping): number => values.length + 2;

function groupOf(values: Grouping['values'], value: number): number {
  if (Number.isNaN(value)) return values.length;
  // Codes of categories mostly stand at their own index.
  if (value >= 0 && value < values.length && values[value | 0] === value) return value | 0;
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return values[low] === value ? low : values.length + 1;
}

function crossValues([first, second]: [Grouping, Grouping], features: FeatureMatrix): Float64Array {
  const [major, minor] = [groupsOf(first, features), groupsOf(second, features)];
  const keys = new Float64Array(features.rowCount);
  for (let row = 0; row < keys.length; row++) keys[row] = major[row] * groupCount(second) + minor[row];
  return keys;
}

export function groupsOf(grouping: Grouping, features: FeatureMatrix): Int32Array {
  const keys = 'cross' in grouping ? crossValues(grouping.cross, features) : features.columns[grouping.feature];
  const groups = new Int32Array(features.rowCount);
  for (let row = 0; row < groups.length; row++) groups[row] = groupOf(grouping.values, keys[row]);
  return groups;
}

const distinct = (values: Iterable<number>): number[] => [...new Set(values)].filter((value) => !Number.isNaN(value));

export function groupingBy(features: FeatureMatrix, feature: number): Grouping {
  return { feature, values: Float32Array.from(distinct(features.columns[feature])).sort() };
}

export function crossOf(features: FeatureMatrix, cross: [Grouping, Grouping]): Grouping {
  return { cross, values: Float64Array.from(distinct(crossValues(cross, features))).sort() };
}

/** Categories, and numbers whose values repeat so often that each may mean something of its own. */
export function formsGroups(features: FeatureMatrix, feature: number, fewest: number): boolean {
  const rows = spreadRows(features.rowCount, SAMPLED_ROWS);
  const count = new Set(Array.from(rows, (row) => features.columns[feature][row])).size;
  return count >= fewest && (features.categoryCounts[feature] > 0 || count < rows.length / ROWS_OF_REPEATED_VALUE);
}

/** The features that a table's columns are made of. */
export function tableOrigins(table: Grouping & { less?: number }): number[] {
  const grouped = 'cross' in table ? table.cross.flatMap(tableOrigins) : [table.feature];
  return table.less === undefined ? grouped : [...grouped, table.less];
}

export function groupColumns(tables: GroupTable[], features: FeatureMatrix): Float32Array[] {
  return tables.flatMap((table) => {
    const groups = groupsOf(table, features);
    const own = table.less === undefined ? undefined : features.columns[table.less];
    return table.means.map((means) => {
      const column = new Float32Array(groups.length);
      for (let row = 0; row < column.length; row++) {
        column[row] = own ? own[row] - means[groups[row]] : means[groups[row]];
      }
      return column;
    });
  });
}
