import {
  elementCount,
  encodeByteStrings,
  invalidInput,
  type NamedTensor,
  numbersOf,
  tensorField,
} from '../../../models/index.js';

/** Triton's classification extension: the best `count` along the last axis, as `score:index` or `score:index:label`. */
export function topClasses({ name, type, shape, data }: NamedTensor, count: number, labels?: unknown): NamedTensor {
  if (type === 'BYTES') throw invalidInput(tensorField(name), 'classification needs an output of numbers');
  const scores = numbersOf(type, data);
  const width = shape.at(-1) ?? 1;
  const names = Array.isArray(labels) && labels.length === width ? labels : undefined;
  const texts: string[] = [];
  for (let row = 0; row < elementCount(shape.slice(0, -1)); row++) {
    const own = scores.subarray(row * width, (row + 1) * width);
    for (const index of [...own.keys()].sort((a, b) => own[b] - own[a]).slice(0, count)) {
      texts.push(`${own[index].toFixed(6)}:${index}${names ? `:${names[index]}` : ''}`);
    }
  }
  return {
    name,
    type: 'BYTES',
    shape: [...shape.slice(0, -1), Math.min(count, width)],
    data: encodeByteStrings(texts),
  };
}
