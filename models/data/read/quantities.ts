// Columns of numbers that are not all plain: footnote marks, magnitudes, units, durations and stray words.
import { listChoices, quote } from '../../support/errors.js';
import { cellError, firstRowOf } from '../convert.js';
import type { ColumnConventions, TextColumn } from '../table.js';
import { clockSeconds, parseDuration } from '../text/parse-duration.js';
import { isIdentifier, isNumberText } from '../text/parse-number.js';
import { isTimeUnit, isUnit, magnitudeOf, unitConverter } from '../text/units.js';
import { isMissingValue, saysNoValue } from '../text/words.js';
import type { ColumnRule } from './options.js';

/** More kinds of word than this make a column text. */
const MOST_STRAYS = 3;
/** Fewer distinct values than this may be names, such as `5K` and `10K`, or `2`, `4` and `more`. */
export const FEWEST_QUANTITIES = 10;
/** Whole numbers that each come this often may be codes. */
const ROWS_PER_CODE = 5;
const MOST_CODES = 25;
const SUFFIXED = /^(.{0,30}\d)( ?)([\p{L}°℃℉/²³]{1,9}\.?|[*#†‡]+|[[(][a-z][\])])$/u;
/** Stars and daggers, and the flags of Eurostat, such as `p` for provisional. */
const FOOTNOTE = /^ ?(?:[*#†‡]+|[[(][a-z][\])])$|^ [bcdefnprsuz]{1,2}$/;

type Convert = (value: number) => number;

/** One distinct cell. It is a stray word until `digits` is set. */
interface Cell {
  text: string;
  digits?: string;
  suffix?: string;
  spaced?: boolean;
  seconds?: number;
  convert?: Convert;
}

export interface Quantities {
  /** The same codes, over plain numbers. */
  bare: TextColumn;
  /** By code: what to do to the plain number. */
  conversions: (Convert | undefined)[];
  conventions: Omit<ColumnConventions, 'name'>;
  warnings: string[];
}

interface Context extends ColumnRule {
  column: TextColumn;
  locate?(row: number): string;
  /** The options or a model say that the column holds numbers. */
  sure: boolean;
  warnings: string[];
}

function splitCell(text: string): Cell {
  if (isNumberText(text)) return { text, digits: text };
  const seconds = parseDuration(text);
  if (seconds !== undefined) return { text, seconds };
  const [, digits, space, suffix] = SUFFIXED.exec(text) ?? [];
  if (!digits || !isNumberText(digits) || /^[ap]m$/i.test(suffix)) return { text };
  return { text, digits, suffix, spaced: space !== '' };
}

export const isCurrency = (unit: string): boolean => /\p{Sc}/u.test(unit);
const isStray = ({ digits, seconds }: Cell): boolean => digits === undefined && seconds === undefined;

function looksMeasured(cells: Cell[]): boolean {
  const numbers = cells.filter((cell) => !isStray(cell));
  if (numbers.some(({ digits = '' }) => isIdentifier(digits))) return false;
  return numbers.length >= FEWEST_QUANTITIES || numbers.some(({ digits = '' }) => /[.,]\d|\p{Sc}/u.test(digits));
}

function dropFootnotes(cells: Cell[], { column, unit, sure, warnings }: Context): void {
  const marked = cells.filter(
    ({ suffix, spaced }) => suffix && FOOTNOTE.test(spaced ? ` ${suffix}` : suffix) && !(unit && isUnit(suffix)),
  );
  const plain = cells.filter(({ digits, suffix }) => digits !== undefined && !suffix).length;
  const lettered = marked.some(({ suffix = '' }) => /^[a-z]/.test(suffix));
  if (marked.length === 0 || (lettered ? plain < marked.length : plain === 0 && !sure)) return;
  if (!sure && !looksMeasured(cells)) return;
  warnings.push(`column ${quote(column.name)}: read as numbers, without footnote marks as in ${quote(marked[0].text)}`);
  for (const cell of marked) cell.suffix = undefined;
}

function applyMagnitudes(cells: Cell[], suffixed: Cell[], context: Context): boolean {
  const { column, unit, magnitudes, sure, warnings } = context;
  if (!suffixed.every(({ suffix = '' }) => magnitudeOf(suffix))) return false;
  const all = (pattern: RegExp): boolean => suffixed.every(({ text }) => pattern.test(text));
  // On their own, `m` is metres, ` K` is kelvins, and `12B` is a seat or a flat.
  const other = all(/^[^\p{Sc}]*m$/u) || all(/ [KT]$/) || all(/^\d+ ?[BT]$/);
  if (!magnitudes && ((unit && !isCurrency(unit)) || other || !(sure || looksMeasured(cells)))) return false;
  for (const cell of suffixed) {
    const size = magnitudeOf(cell.suffix ?? '') ?? 1;
    cell.convert = (value) => Number((value * size).toPrecision(15));
  }
  const [{ text, suffix = '' }] = suffixed;
  const meaning = `the ${quote(suffix)} of ${quote(text)} as times ${magnitudeOf(suffix)}`;
  if (!sure) warnings.push(`column ${quote(column.name)}: read ${meaning}; if it is a name, give types (--type)`);
  return true;
}

/** The unit that the cells share, or that all can be turned into. Durations in several units become seconds. */
function commonUnit(cells: Cell[], measured: Cell[], { sure, asked }: Context): string | undefined {
  const units = [...new Set(measured.map(({ suffix }) => suffix ?? 's'))];
  const bare = cells.some(({ digits, suffix }) => digits !== undefined && !suffix && /[1-9]/.test(digits));
  if (measured.some(({ seconds }) => seconds !== undefined))
    return units.every(isTimeUnit) && (!bare || asked) ? 's' : undefined;
  if (units.length === 1 && !bare && measured.every(({ spaced }) => spaced)) return units[0];
  if (!units.every((unit) => isUnit(unit) && unitConverter(unit, units[0]))) return undefined;
  const several = units.some((unit) => unitConverter(unit, units[0])?.(1) !== 1);
  if ((bare && (several || measured.length <= MOST_STRAYS)) || !(sure || looksMeasured(cells))) return undefined;
  return several && isTimeUnit(units[0]) ? 's' : units[0];
}

function applyUnit(cells: Cell[], measured: Cell[], context: Context): string | undefined {
  const { column, warnings } = context;
  const trained = isCurrency(context.unit ?? '') ? undefined : context.unit;
  const unit = trained || commonUnit(cells, measured, context);
  if (!unit) return undefined;
  for (const cell of measured) {
    const { seconds, suffix = 's' } = cell;
    const convert = unitConverter(suffix, unit);
    if (!convert) {
      const problem = `is in ${quote(suffix)}, and the model was trained on ${quote(unit)}; write it in that unit`;
      throw cellError(column, firstRowOf(column, cell.text), problem, context);
    }
    cell.convert = seconds === undefined ? convert : () => convert(seconds);
  }
  const other = measured.find(({ suffix }) => suffix && unitConverter(suffix, unit)?.(1) !== 1)?.suffix;
  if (other) warnings.push(`column ${quote(column.name)}: converted ${quote(other)} to ${quote(unit)}`);
  else if (!trained && measured.every(({ suffix }) => suffix))
    warnings.push(`column ${quote(column.name)}: read as numbers, without the unit ${quote(unit)}`);
  return unit;
}

/** Whether a few words among many numbers stand for missing values, and are not names like the numbers themselves. */
function areGaps(cells: Cell[], strays: Cell[], { column, asked, sure, missing }: Context): boolean {
  const numbers = cells.filter((cell) => !isStray(cell));
  const known = strays.every(({ text }) => saysNoValue(text));
  if (asked === 'number') return numbers.length > 0 || known;
  // A model takes further words where training had some.
  if (sure && (known || (missing.length > 0 && strays.every(({ text }) => !/\d/.test(text))))) return true;
  if (strays.length > MOST_STRAYS || !looksMeasured(cells)) return false;
  if (known && numbers.length > MOST_STRAYS) return true;
  if (numbers.length < FEWEST_QUANTITIES) return false;
  const texts = new Set(strays.map(({ text }) => text));
  const odd = column.dictionary.map((text) => texts.has(text));
  let [strayRows, rows] = [0, 0];
  for (const code of column.codes) if (code >= 0) odd[code] ? strayRows++ : rows++;
  if (strayRows > rows) return false;
  const each = rows / numbers.length;
  if (each < ROWS_PER_CODE || strayRows < each / 2 || !numbers.every(({ text }) => /^\d+$/.test(text))) return true;
  // Chromosomes 1 to 22 and `X`, or shops and their `Total`, which has a row wherever each of them has.
  const balanced = Math.abs(strayRows / strays.length - each) < 0.5;
  return !(numbers.length <= MOST_CODES || balanced || strays.some(({ text }) => /^(?:total|all|other)/i.test(text)));
}

/** Reads a tidied column as numbers, or gives undefined when it is not one of numbers. */
export function readQuantities(
  column: TextColumn,
  rule: ColumnRule,
  locate?: (row: number) => string,
): Quantities | undefined {
  const context: Context = { ...rule, column, locate, sure: rule.fixed?.type === 'number', warnings: [] };
  const byCode: (Cell | undefined)[] = [];
  let words = 0;
  for (const text of column.dictionary) {
    const cell = isMissingValue(text) ? undefined : splitCell(text);
    byCode.push(cell);
    if (cell && isStray(cell) && clockSeconds(text) === undefined && ++words > MOST_STRAYS && !context.sure)
      return undefined;
  }
  const cells = byCode.filter((cell) => cell !== undefined);
  if (rule.asked === 'number' || isTimeUnit(rule.unit ?? '') || cells.some(({ seconds }) => seconds !== undefined))
    for (const cell of cells.filter(isStray)) cell.seconds = clockSeconds(cell.text);
  if (
    cells.some(({ suffix = '', seconds }) => seconds !== undefined || isTimeUnit(suffix)) ||
    isTimeUnit(rule.unit ?? '')
  )
    for (const cell of cells) if (cell.suffix === 'm') cell.suffix = 'min';

  dropFootnotes(cells, context);
  const measured = cells.filter(({ suffix, seconds }) => suffix || seconds !== undefined);
  const magnitudes = measured.length > 0 && applyMagnitudes(cells, measured, context);
  const unit = measured.length > 0 && !magnitudes ? applyUnit(cells, measured, context) : undefined;
  if (!unit && !magnitudes) for (const cell of measured) cell.digits = cell.seconds = undefined;

  const strays = cells.filter(isStray);
  if (strays.length > 0) {
    if (rule.legacy || !areGaps(cells, strays, context)) return undefined;
    const others =
      strays.length > 1 ? `; so do ${listChoices(strays.slice(1, 2 * MOST_STRAYS).map(({ text }) => text))}` : '';
    const remedy = context.sure ? '' : '; to read the column as words, give types (--type)';
    const problem = `is not a number, and counts as missing${others}${remedy}`;
    context.warnings.push(cellError(column, firstRowOf(column, strays[0].text), problem, context).message);
  }
  const dictionary = byCode.map((cell) => (cell?.seconds === undefined ? (cell?.digits ?? '') : '0'));
  return {
    bare: { ...column, dictionary },
    conversions: byCode.map((cell) => cell?.convert),
    conventions: {
      ...(unit && { unit }),
      ...(magnitudes && { magnitudes }),
      ...(strays.length > 0 && { missing: strays.slice(0, MOST_STRAYS).map(({ text }) => text) }),
    },
    warnings: context.warnings,
  };
}
