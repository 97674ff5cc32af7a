import { quote } from '../../support/errors.js';
import { looseName } from '../columns.js';
import type { Column } from '../table.js';
import type { Reading } from './options.js';

/**
 * Trims the names, and makes them distinct. A column with none is `column_1`, `column_2`, … by its position, apart from
 * the row labels that pandas and R save, which are `index`.
 */
export function nameColumns(given: string[], reading: Reading): string[] {
  const trimmed = given.map((name) => name.normalize('NFC').replace(/\s+/g, ' ').trim());
  const labels = trimmed[0] === '' && trimmed[1] ? 0 : trimmed.indexOf('__index_level_0__');
  if (labels >= 0 && !trimmed.some((name) => looseName(name) === 'index')) trimmed[labels] = 'index';
  const names = trimmed.map((name, index) => name || `column_${index + 1}`);
  const taken = new Set(names);
  const copies = new Map<string, number>();
  return names.map((name) => {
    let copy = (copies.get(name) ?? 0) + 1;
    while (copy > 1 && taken.has(`${name}_${copy}`)) copy++;
    copies.set(name, copy);
    if (copy === 1) return name;
    taken.add(`${name}_${copy}`);
    reading.warn(`the column name ${quote(name)} is repeated, so a later one is called ${quote(`${name}_${copy}`)}`);
    return `${name}_${copy}`;
  });
}

export function withNames(columns: Column[], reading: Reading): Column[] {
  const given = columns.map(({ name }) => name);
  return nameColumns(given, reading).map((name, index) => ({ ...columns[index], name }));
}
