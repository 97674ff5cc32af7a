// Joins and cuts tensors along their first axis.
import type { NamedTensor } from '../tensor.js';
import { byteStringsOf, LENGTH_BYTES } from './elements.js';

function withRows({ name, type, shape }: NamedTensor, rows: number, data: Uint8Array): NamedTensor {
  return { name, type, shape: shape.with(0, rows), data };
}

/** The parts must agree in type, and in every axis but the first. */
export function joinRows(parts: NamedTensor[]): NamedTensor {
  const rows = parts.reduce((sum, { shape }) => sum + shape[0], 0);
  return withRows(parts[0], rows, Buffer.concat(parts.map(({ data }) => data)));
}

function rowOffsets(tensor: NamedTensor): (row: number) => number {
  const rows = tensor.shape[0];
  if (tensor.type !== 'BYTES') return (row) => (row * tensor.data.length) / rows;
  const offsets = [0];
  for (const item of byteStringsOf(tensor)) offsets.push(offsets[offsets.length - 1] + LENGTH_BYTES + item.length);
  return (row) => offsets[(row * (offsets.length - 1)) / rows];
}

/** Views of successive groups of rows. The counts must add up to the first axis. */
export function splitRows(tensor: NamedTensor, counts: number[]): NamedTensor[] {
  const offsetOf = rowOffsets(tensor);
  let row = 0;
  return counts.map((count) => {
    row += count;
    return withRows(tensor, count, tensor.data.subarray(offsetOf(row - count), offsetOf(row)));
  });
}
