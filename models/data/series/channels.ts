import { invalidInput, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { columnLength, findNamed, looseName } from '../columns.js';
import { listLengths, sliceColumn, takeColumn } from '../rows.js';
import type { Column, ListColumn } from '../table.js';

const MATRIX_FIELD = 'matrix_layout (--matrix-layout)';
const MATRIX_LAYOUTS = ['time-by-channel', 'channel-by-time'];

export function checkMatrixLayout(name: string | undefined): void {
  if (name !== undefined && !MATRIX_LAYOUTS.includes(name))
    throw unknownName(MATRIX_FIELD, 'layout', name, MATRIX_LAYOUTS);
}

/** The field that a channel such as `weather[2]` came from. Any other name is its own. */
export function fieldOfChannel(name: string): string {
  return name.replace(/\[\d+\]$/, '');
}

/** The one of that name, or else the channels of the matrix of that name, in order. */
export function findChannels<Item extends { name: string }>(items: readonly Item[], name: string): Item[] {
  const whole = findNamed(items, name);
  if (whole) return [whole];
  const wanted = looseName(name);
  return items.filter((item) => item.name.endsWith(']') && looseName(fieldOfChannel(item.name)) === wanted);
}

/** Which way round a matrix is: time is the axis of `steps` values, or else the longer one. */
export function inferMatrixLayout(matrix: ListColumn, steps?: number): string {
  const [outer, inner] = [columnLength(matrix), matrix.offsets[1] - matrix.offsets[0]];
  if (outer === inner && outer > 1) {
    const problem = `${quote(matrix.name)} is ${outer} by ${inner}, so either axis could be time`;
    throw invalidInput(MATRIX_FIELD, `${problem}; give ${MATRIX_LAYOUTS.join(' or ')}`);
  }
  return outer === steps || (inner !== steps && outer > inner) ? 'time-by-channel' : 'channel-by-time';
}

/** A column for each channel of a matrix: `name[0]`, `name[1]`, … */
export function splitChannels(matrix: ListColumn, layout: string): Column[] {
  const { name, offsets, items } = matrix;
  const lengths = listLengths(matrix);
  const width = lengths[0] ?? 0;
  const ragged = lengths.findIndex((length) => length !== width);
  if (ragged >= 0) {
    const problem = `is not a matrix: its first list has ${width} values, and list ${ragged + 1} has ${lengths[ragged]}`;
    throw invalidInput(`field ${quote(name)}`, problem);
  }
  const count = layout === 'time-by-channel' ? width : lengths.length;
  checkLimit('max-columns', count, `channels of ${quote(name)}`);
  return Array.from({ length: count }, (_, channel) => {
    const values =
      layout === 'time-by-channel'
        ? takeColumn(
            items,
            offsets.subarray(0, -1).map((offset) => offset + channel),
          )
        : sliceColumn(items, offsets[channel], offsets[channel + 1]);
    return { ...values, name: `${name}[${channel}]` };
  });
}
