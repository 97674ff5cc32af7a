const [PLUS, COMMA, MINUS, POINT, ZERO, LOWER_E] = [43, 44, 45, 46, 48, 101];
const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
/** Digits are gathered in two parts, the first of which stays under 10^15 and so is exact. */
const HEAD_FULL = 1e14;
const MOST_TAIL_DIGITS = 4;
const SPLITTER = 2 ** 27 + 1;

/** Bits of `NumberScanner.marks`. */
export const SAW_POINT = 1;
export const SAW_COMMA = 2;
/** A mark was seen where it cannot be a thousands separator. */
export const SAW_DECIMAL = 4;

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

/** Reads plain numbers straight from bytes, with either decimal mark, and rounds them as `Number` does. */
export class NumberScanner {
  marks = 0;

  /** NaN for anything else, including the integers that `isIdentifier` keeps as text. */
  scan(bytes: Buffer, start: number, end: number): number {
    const negative = bytes[start] === MINUS;
    const first = negative || bytes[start] === PLUS ? start + 1 : start;
    let head = 0;
    let tail = 0;
    let tailDigits = 0;
    let mark = -1;
    let at = first;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >>> 0 > 9) {
        if (mark >= 0 || (bytes[at] !== POINT && bytes[at] !== COMMA)) break;
        mark = at;
      } else if (head < HEAD_FULL) head = head * 10 + digit;
      else {
        tail = tail * 10 + digit;
        tailDigits++;
      }
    }
    if (at - first === (mark < 0 ? 0 : 1)) return Number.NaN;
    let places = mark < 0 ? 0 : at - mark - 1;
    if (at < end) {
      if ((bytes[at] | 32) !== LOWER_E) return Number.NaN;
      const exponent = bytes.toString('latin1', at + 1, end);
      if (!/^[+-]?\d+$/.test(exponent)) return Number.NaN;
      places -= Number(exponent);
    } else if (mark < 0 && ((bytes[first] === ZERO && end - first > 1) || tailDigits > 0)) return Number.NaN;
    if (mark >= 0) {
      const couldGroup = end - mark === 4 && at === end && mark > first && mark - first <= 3 && bytes[first] !== ZERO;
      this.marks |= (bytes[mark] === POINT ? SAW_POINT : SAW_COMMA) | (couldGroup ? 0 : SAW_DECIMAL);
    }
    let size = Number.NaN;
    if (places >= 0 && places < POWERS.length && tailDigits <= MOST_TAIL_DIGITS) {
      size = tailDigits === 0 ? head / POWERS[places] : divideLong(head, POWERS[tailDigits], tail, POWERS[places]);
    }
    if (Number.isNaN(size)) size = Number(bytes.toString('latin1', first, end).replace(',', '.'));
    return negative ? -size : size;
  }
}
