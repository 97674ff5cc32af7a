// Tells whole numbers that name or count the rows from those that measure something.
import type { NumberColumn } from '../table.js';

const FEWEST_ID_ROWS = 20;
const FEWEST_COUNTER_ROWS = 100;
const ID_NAME = /(?:^|[^a-zA-Z])(?:id|Id|key|uuid)$|ID$|[a-z]Id$|^(?:index|row|order|no\.?|unnamed: 0)$/;
/** Names that make a rising column an id, though they may also name a count of something. */
const COUNTER_NAME =
  /^(?:[ni#]|idx|instant|obs|observation|record|rownames|case|sample|seq|serial|s\.?\s?no\.?|column_\d+|№|番号|序号|编号)$|(?:^|[\s_.-])(?:nr|no|num|number|nummer|numero|número|numéro|index|code)\.?$/i;
const [FIRST_YEAR, LAST_YEAR] = [1500, 2200];

export const hasIdName = (name: string): boolean => ID_NAME.test(name) || ID_NAME.test(name.toLowerCase());

/** Whole numbers that rise from each row to the next, with few gaps. */
function countsRows(values: Float64Array): boolean {
  const dense = values[values.length - 1] - values[0] < 2 * values.length;
  const rises = (value: number, row: number): boolean =>
    Number.isInteger(value) && (row === 0 || value > values[row - 1]);
  return values.length >= FEWEST_COUNTER_ROWS && dense && values.every(rises);
}

/** It counts the rows, and its name leaves open whether it is a quantity that was swept, such as a temperature. */
export function mayBeSwept({ name, values }: NumberColumn): boolean {
  return !hasIdName(name) && !COUNTER_NAME.test(name) && countsRows(values);
}

/** Distinct whole numbers that are named as an id, or that count the rows and are not years. */
export function isNumericId(column: NumberColumn): boolean {
  const { name, values } = column;
  if (hasIdName(name))
    return values.length >= FEWEST_ID_ROWS && values.every(Number.isInteger) && new Set(values).size === values.length;
  const years = values[0] >= FIRST_YEAR && values[values.length - 1] <= LAST_YEAR;
  return countsRows(values) && !(years && mayBeSwept(column));
}
