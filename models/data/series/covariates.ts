import { invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { cellAt, columnLength, isMissing, textAt } from '../columns.js';
import { convertColumn } from '../convert.js';
import { hasValues } from '../rows.js';
import type { Covariate, SeriesLayout, SeriesSchema } from '../series.js';
import type { Column, ColumnSchema, ColumnType } from '../table.js';
import { findChannels } from './channels.js';
import { soleValueRow } from './encode.js';
import { isRowIndex } from './infer-columns.js';
import type { Item, Warn } from './items.js';

const ROLES = ['known', 'past', 'statics'] as const;
type Role = (typeof ROLES)[number];
const ROLE_FIELDS: Record<Role, string> = {
  known: 'known (--known)',
  past: 'past (--past)',
  statics: 'statics (--static)',
};
/** Text with more distinct values than this, and a new one on most rows, is notes or row ids. */
const FEWEST_FREE_TEXTS = 50;
const MOSTLY = 0.5;

/** One covariate, across all items. */
interface Field {
  name: string;
  parts: Column[];
  /** For each part, the first target of its item. */
  targets: Float64Array[];
  /** Given once for each series. */
  givenStatic: boolean;
  /** Runs past the targets' end in every item that has it. */
  runsOn: boolean;
}

function collectFields(items: Item[]): Field[] {
  const fields = new Map<string, Field>();
  for (const item of items) {
    for (const [columns, givenStatic] of [
      [item.fields, false],
      [item.statics, true],
    ] as const) {
      for (const column of columns) {
        const field = fields.get(column.name) ?? {
          name: column.name,
          parts: [],
          targets: [],
          givenStatic,
          runsOn: true,
        };
        fields.set(column.name, field);
        field.parts.push(column);
        field.targets.push(item.targets[0]);
        field.runsOn &&= columnLength(column) > item.targets[0].length;
      }
    }
  }
  checkLimit('max-columns', fields.size, 'covariates');
  return [...fields.values()];
}

function typeOf({ parts }: Field): ColumnType {
  const types = new Set(parts.filter(hasValues).map((column) => column.type));
  return types.has('text') ? 'text' : ([...types][0] ?? 'number');
}

/** Sorted, so that the order of the rows does not matter. */
function categoriesOf({ parts }: Field): string[] {
  const categories = new Set<string>();
  for (const part of parts) {
    const { codes, dictionary } = convertColumn(part, 'text');
    for (let row = 0; row < codes.length; row++) {
      if (codes[row] >= 0 && codes[row] !== codes[row - 1]) categories.add(dictionary[codes[row]]);
    }
  }
  return [...categories].sort();
}

const isUsable = (type: ColumnType): boolean => type === 'number' || type === 'boolean' || type === 'text';

/** The share of the steps with a target at which a field is empty. */
function blankShare({ parts, targets }: Field): number {
  let [blank, observed] = [0, 0];
  for (const [index, column] of parts.entries()) {
    const length = Math.min(columnLength(column), targets[index].length);
    for (let step = 0; step < length; step++) {
      if (Number.isNaN(targets[index][step])) continue;
      observed++;
      if (isMissing(column, step)) blank++;
    }
  }
  return blank / Math.max(1, observed);
}

/** One value or blank: 1 with any blanks, or another value with mostly blanks. The blanks are then the other value. */
function isFlag(field: Field): boolean {
  const values = new Set<string>();
  for (const column of field.parts) {
    const row = soleValueRow(column);
    if (row === undefined) return false;
    if (row >= 0) values.add(column.type === 'text' ? textAt(column, row) : String(Number(cellAt(column, row))));
  }
  if (values.size !== 1 || values.has('0')) return false;
  return blankShare(field) > (values.has('1') ? 0 : MOSTLY);
}

/** A role, or why the field has none. */
function inferRole(field: Field, fromRecords: boolean): Role | { because: string } {
  const type = typeOf(field);
  if (!isUsable(type)) return { because: 'they hold neither numbers nor categories' };
  if (isRowIndex(field.parts)) return { because: 'they only number the rows' };
  const rows = field.parts.map(soleValueRow);
  if (rows.every((row) => row !== undefined) && (field.givenStatic || !(fromRecords && field.runsOn))) {
    const values = new Set(field.parts.map((column, index) => (rows[index] < 0 ? '' : textAt(column, rows[index]))));
    // A value that stands in the first row alone is said once for the whole series.
    const comesAndGoes = !field.givenStatic && rows.some((row) => row > 0) && isFlag(field);
    if (comesAndGoes) return fromRecords && field.runsOn ? 'known' : 'past';
    return values.size > 1 ? 'statics' : { because: 'they never vary' };
  }
  if (fromRecords && field.runsOn) return 'known';
  const distinct = type === 'text' ? categoriesOf(field).length : 0;
  const cells = field.parts.reduce((sum, column) => sum + columnLength(column), 0);
  return distinct > FEWEST_FREE_TEXTS && distinct > cells / 2 ? { because: 'their text hardly repeats' } : 'past';
}

export interface ResolvedCovariates extends Pick<SeriesSchema, Role> {
  ignored: string[];
  inputs: ColumnSchema[];
}

/**
 * Gives each field its role and vocabulary. Named fields come first, in the order given. Of the others, one that is
 * constant within each series is static, one that a record carries past its values is known, and the rest are past.
 */
export function resolveCovariates(items: Item[], layout: SeriesLayout, warn: Warn): ResolvedCovariates {
  const fields = collectFields(items);
  const ignored = new Set((layout.ignore ?? []).flatMap((name) => findChannels(fields, name)));
  const categorical = new Set((layout.categorical ?? []).flatMap((name) => findChannels(fields, name)));
  const roles = new Map<Field, Role>();
  for (const role of ROLES) {
    for (const name of layout[role] ?? []) {
      const found = findChannels(fields, name).filter((field) => !ignored.has(field));
      if (found.length === 0)
        throw unknownName(
          ROLE_FIELDS[role],
          'covariate',
          name,
          fields.map((field) => field.name),
        );
      for (const field of found) {
        const [earlier, type] = [roles.get(field), typeOf(field)];
        if (earlier)
          throw invalidInput(ROLE_FIELDS[role], `${quote(name)} is already named in ${ROLE_FIELDS[earlier]}`);
        if (!isUsable(type))
          throw invalidInput(ROLE_FIELDS[role], `${quote(name)} is of type ${type}, and not numbers or categories`);
        if (field.givenStatic && role !== 'statics')
          throw invalidInput(ROLE_FIELDS[role], `${quote(name)} has one value per series, so it is static`);
        roles.set(field, role);
      }
    }
  }
  const leftOut = new Map<string, string[]>();
  for (const field of fields.filter((other) => !roles.has(other) && !ignored.has(other))) {
    const role = inferRole(field, layout.layout === 'records');
    if (typeof role === 'string') roles.set(field, role);
    else leftOut.set(role.because, [...(leftOut.get(role.because) ?? []), field.name]);
  }
  for (const [because, names] of leftOut) warn(`these fields are left out, as ${because}: ${listChoices(names)}`);

  const resolved: ResolvedCovariates = {
    known: [],
    past: [],
    statics: [],
    ignored: [...leftOut.values()].flat(),
    inputs: [],
  };
  for (const [field, role] of roles) {
    const [{ name }, type] = [field, typeOf(field)];
    const covariate: Covariate =
      type === 'text' || categorical.has(field) ? { name, categories: categoriesOf(field) } : { name };
    if (!covariate.categories && isFlag(field)) {
      covariate.flag = true;
      warn(`${quote(name)} has one value and is otherwise empty, so its empty cells count as 0`);
    } else if (!covariate.categories && role === 'known' && blankShare(field) > MOSTLY) {
      warn(
        `the known covariate ${quote(name)} is mostly empty, which counts as missing; where that means none, write 0`,
      );
    }
    resolved[role].push(covariate);
    resolved.inputs.push({ name, type });
  }
  return resolved;
}
