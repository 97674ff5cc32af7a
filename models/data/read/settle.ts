// Settles the decimal mark and the order of dates for a whole file.
import { quote } from '../../support/errors.js';
import { cellError, firstRowOf } from '../convert.js';
import type { Readings } from '../text/conventions.js';
import { type DecimalMark, parseNumber } from '../text/parse-number.js';
import { DATE_ORDERS, type DateOrder, parseTime } from '../text/parse-time.js';
import type { Candidate, Clues } from './candidate.js';
import type { Reading } from './options.js';

function only<Value>(values: Iterable<Value>): Value | undefined {
  const distinct = new Set(values);
  return distinct.size === 1 ? [...distinct][0] : undefined;
}

/** The earlier file's decimal mark, unless this one has been saved anew with commas between its fields. */
export function earlierDecimal({ like }: Reading, separator: string | undefined): DecimalMark | undefined {
  if (separator === ',' && (like?.separator ?? ',') !== ',') return undefined;
  return like?.decimal === '.' || like?.decimal === ',' ? like.decimal : undefined;
}

export function decimalFor(
  { column, quantities, numbers }: Candidate,
  shared: DecimalMark | undefined,
  reading: Reading,
  clues: Clues,
): DecimalMark {
  const { fitting, disputed } = numbers;
  if (reading.decimal || disputed === undefined) return reading.decimal ?? fitting[0];
  if (shared) return shared;
  if (!disputed.includes(',') && clues.separator !== ';') return '.';
  const row = firstRowOf(quantities?.bare ?? column, disputed);
  if (clues.separator === ',') {
    const place = `column ${quote(column.name)}, ${clues.locate?.(row)}`;
    reading.warn(
      `${place}: read ${quote(disputed)} as ${parseNumber(disputed)}; for a decimal comma, give decimal (--decimal) ","`,
    );
    return '.';
  }
  const meanings = `${parseNumber(disputed, '.')} or ${parseNumber(disputed, ',')}`;
  throw cellError(column, row, `could be ${meanings}; set decimal (--decimal) to "." or ","`, clues);
}

/** The conventions that the file as a whole shows, or else those of the earlier file where they fit. */
export function settle(
  candidates: Candidate[],
  reading: Reading,
  clues: Clues,
): { decimal?: DecimalMark; order?: DateOrder; earlierOrder?: DateOrder } {
  const certain = <Convention>(pick: (candidate: Candidate) => Readings<Convention>): Convention[] =>
    candidates.flatMap((candidate) => (pick(candidate).fitting.length === 1 ? pick(candidate).fitting : []));
  const decimal =
    only([...(clues.decimals ?? []), ...certain(({ numbers }) => numbers)]) ?? earlierDecimal(reading, clues.separator);
  const order = only(certain(({ dates }) => dates));
  const earlier = DATE_ORDERS.find((known) => known === reading.like?.dateOrder);
  const dated = candidates.filter(({ dates }) => dates.fitting.length > 0);
  const fits = earlier && dated.every(({ values }) => values.every((text) => parseTime(text, earlier)));
  const { conventions } = reading.found;
  // A point between commas is the plainest way, and needs no note.
  if (decimal && (decimal === ',' || (clues.separator ?? ',') !== ',')) conventions.decimal = decimal;
  if (fits || order) conventions.dateOrder = fits ? earlier : order;
  return { decimal, order, earlierOrder: fits ? earlier : undefined };
}
