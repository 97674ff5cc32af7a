const [PLUS, COMMA, MINUS, POINT, ZERO, LOWER_E] = [43, 44, 45, 46, 48, 101];
const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
/** Digits are gathered in two parts, the first of which stays under 10^15 and so is exact. */
const HEAD_FULL = 1e14;
const INTEGER_DIGITS = 9;
const MOST_TAIL_DIGITS = 4;
const SPLITTER = 2 ** 27 + 1;

/** Bits of `NumberScanner.marks`. */
export const SAW_POINT = 1;
export const SAW_COMMA = 2;
/** A mark was seen where it cannot be a thousands separator. */
export const SAW_DECIMAL = 4;
/** A fraction of one digit, and a longer one that ends in 0. With both, `1.1` and `1.10` may be in one column. */
export const SAW_SHORT = 8;
export const SAW_PADDED = 16;

/** The rounding error of `product = a × b` (Dekker). */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  return aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** (head × shift + tail) / divisor, in twice the precision. NaN when too near halfway between two doubles to tell. */
function divideLong(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const low = productError(head, shift, high) + tail;
  const quotient = high / divisor;
  const back = quotient * divisor;
  const correction = (high - back - productError(quotient, divisor, back) + low) / divisor;
  const result = quotient + correction * (1 + 1e-9);
  return result === quotient + correction * (1 - 1e-9) ? result : Number.NaN;
}

const isDigit = (byte: number): boolean => (byte - ZERO) >>> 0 <= 9;

/** Where an exponent such as `e-7` that starts at `from` ends, or `from` when there is none. */
function exponentEnd(bytes: Buffer, from: number, limit: number): number {
  const first = from + 1 < limit && (bytes[from + 1] === MINUS || bytes[from + 1] === PLUS) ? from + 2 : from + 1;
  let at = first;
  while (at < limit && isDigit(bytes[at])) at++;
  return at > first ? at : from;
}

/** Reads plain numbers straight from bytes, with either decimal mark, and rounds them as `Number` does. */
export class NumberScanner {
  /** NaN when there was no number, or one of the integers that `isIdentifier` keeps as text. */
  value = Number.NaN;
  marks = 0;

  /** Reads as far as a number goes, stopping at the byte `separator`, and returns where it stopped. */
  scan(bytes: Buffer, start: number, limit: number, separator: number): number {
    const sign = start < limit && bytes[start] !== separator ? bytes[start] : 0;
    // Signs follow no pattern, so a branch on one is often mispredicted.
    const negative = +(sign === MINUS);
    const first = start + (negative | +(sign === PLUS));
    let tail = 0;
    let tailDigits = 0;
    let mark = -1;
    let at = first;
    // Most numbers end within these bytes, whose digits fit an integer, and integers are much quicker to gather.
    const shortLimit = Math.min(limit, first + INTEGER_DIGITS);
    let short = 0;
    for (; at < shortLimit && isDigit(bytes[at]); at++) short = (short * 10 + bytes[at] - ZERO) | 0;
    if (at < shortLimit && bytes[at] === POINT && separator !== POINT) {
      for (mark = at++; at < shortLimit && isDigit(bytes[at]); at++) short = (short * 10 + bytes[at] - ZERO) | 0;
    }
    let head = short;
    for (; at < limit; at++) {
      const byte = bytes[at];
      if (!isDigit(byte)) {
        if (mark >= 0 || byte === separator || (byte !== POINT && byte !== COMMA)) break;
        mark = at;
      } else if (head < HEAD_FULL) head = head * 10 + (byte - ZERO);
      else {
        tail = tail * 10 + (byte - ZERO);
        tailDigits++;
      }
    }
    this.value = Number.NaN;
    if (at - first === (mark < 0 ? 0 : 1)) return at;
    const end = at < limit && (bytes[at] | 32) === LOWER_E ? exponentEnd(bytes, at, limit) : at;
    if (mark < 0 && end === at && ((bytes[first] === ZERO && end - first > 1) || tailDigits > 0)) return end;
    const couldGroup = end - mark === 4 && at === end && mark > first && mark - first <= 3 && bytes[first] !== ZERO;
    this.marks = mark < 0 ? 0 : (bytes[mark] === POINT ? SAW_POINT : SAW_COMMA) | (couldGroup ? 0 : SAW_DECIMAL);
    if (mark >= 0) this.marks |= at - mark === 2 ? SAW_SHORT : +(bytes[at - 1] === ZERO) * SAW_PADDED;
    const places = (mark < 0 ? 0 : at - mark - 1) - (end > at ? Number(bytes.toString('latin1', at + 1, end)) : 0);
    let size = Number.NaN;
    if (places >= 0 && places < POWERS.length && tailDigits <= MOST_TAIL_DIGITS) {
      size = tailDigits === 0 ? head / POWERS[places] : divideLong(head, POWERS[tailDigits], tail, POWERS[places]);
    }
    if (Number.isNaN(size)) size = Number(bytes.toString('latin1', first, end).replace(',', '.'));
    this.value = size * (1 - 2 * negative);
    return end;
  }
}
