// Tells a header from the titles above it and from data.
import { isNumberText } from '../text/parse-number.js';
import { filledCells, kindOf, mode, type Row, TYPING_ROWS } from './csv-sample.js';

/** Years, months, weeks or days as digits, in order either way: 2020, 2015, 2010 or 202311, 202312, 202401. */
function arePeriods(numbers: number[]): boolean {
  const direction = Math.sign(numbers[1] - numbers[0]);
  const follows = (value: number, i: number): boolean => i === 0 || (value - numbers[i - 1]) * direction > 0;
  const isPeriod = (value: number): boolean => /^(?:19|20)\d\d(?:[0-5]\d|[01]\d[0-3]\d)?$/.test(String(value));
  return numbers.length > 2 && numbers.every((value, i) => isPeriod(value) && follows(value, i));
}

/** Whether a row names the columns, judged by the columns below it that hold numbers or times. */
export function namesColumns({ cells }: Row, below: Row[]): boolean | undefined {
  let typed = 0;
  for (const [index, cell] of cells.entries()) {
    const kinds = below
      .slice(0, TYPING_ROWS)
      .map((row) => kindOf(row.cells[index]))
      .filter((kind) => kind !== 'missing');
    const kind = ['number', 'time'].find((name) => kinds.filter((other) => other === name).length > 0.7 * kinds.length);
    const own = kindOf(cell);
    if (kind === undefined || own === 'missing') continue;
    if (own !== kind) return true;
    typed++;
  }
  const numbers = cells.filter(isNumberText).map(Number);
  if (below.length === 0) return numbers.length === 0;
  if (arePeriods(numbers) && !arePeriods(below[0].cells.filter(isNumberText).map(Number))) return true;
  // Years, or the numbers that pandas gives to unnamed columns.
  const counting =
    numbers.length > 1 &&
    numbers.every((value, i) => value === numbers[0] + i) &&
    cells.every((cell) => !/^\d+\.\d/.test(cell));
  if (
    counting &&
    (numbers[0] === 0
      ? numbers.length >= cells.length - 1
      : numbers.length > 3 || (numbers[0] > 1800 && numbers[0] < 2100))
  )
    return true;
  return typed > 0 ? false : undefined;
}

export function isTitle(rows: Row[], index: number): boolean {
  const [row, below] = [rows[index], rows.slice(index + 1)];
  if (below.length === 0) return false;
  const width = mode(below.map(({ cells }) => cells.length));
  const filled = filledCells(row);
  if (row.cells[0].startsWith('#') && (row.cells.length !== width || namesColumns(below[0], below.slice(1))))
    return true;
  if (row.cells.filter((cell) => kindOf(cell) !== 'text' && cell !== '').length > filled / 2) return false;
  const usuallyFilled = mode(below.map(filledCells));
  const headerFollows = below.some(
    (next, i) => i < TYPING_ROWS && filledCells(next) > filled && next.cells.every((cell) => !isNumberText(cell)),
  );
  if (filled === 1 && row.cells[0] !== '' && usuallyFilled > 1) return headerFollows || row.cells.length < width;
  if (filled < usuallyFilled && headerFollows && (row.cells.length < width || filled <= usuallyFilled / 2)) return true;
  // A title with separators in it may be as wide as the table, but a header comes after it.
  const setApart = below[0].line > row.line + 1 || row.cells.length !== below[0].cells.length;
  return (
    setApart &&
    below.length > 1 &&
    below[0].cells.every((cell) => kindOf(cell) === 'text') &&
    namesColumns(below[0], below.slice(1)) === true
  );
}

/** Counts the rows of a small block, such as a place's coordinates, that an empty line parts from a table of another width. */
export function preambleRows(rows: Row[]): number {
  const startsTable = (row: Row, index: number): boolean => {
    if (index === 0 || row.line === rows[index - 1].line + 1 || row.cells.length === rows[0].cells.length) return false;
    const below = rows.slice(index + 1, index + 1 + TYPING_ROWS);
    const regular =
      below.length >= Math.min(index, TYPING_ROWS) && mode(below.map(({ cells }) => cells.length)) === row.cells.length;
    return regular && row.cells.length > 1 && namesColumns(row, below) === true;
  };
  return Math.max(0, rows.slice(0, TYPING_ROWS).findIndex(startsTable));
}
