import {
  elementCount,
  encodeByteStrings,
  invalidInput,
  type NamedTensor,
  numbersOf,
  tensorField,
} from '../../../models/index.js';
import type { CatalogEntry } from '../../serving/catalog.js';

function labelsOf({ tensorSettings, description }: CatalogEntry, output: string, width: number): unknown[] {
  const classes = description.summary?.details?.classes;
  const fromFile = tensorSettings?.outputs.find(({ name }) => name === output)?.labels;
  return fromFile ?? (Array.isArray(classes) && classes.length === width ? classes : []);
}

/**
 * Triton's classification extension: the best `count` of each row, as `score:index` or `score:index:label`. A row is
 * all that follows the batch axis, or the whole output of a model that has no such axis.
 */
export function topClasses({ name, type, shape, data }: NamedTensor, count: number, entry: CatalogEntry): NamedTensor {
  if (type === 'BYTES') throw invalidInput(tensorField(name), 'classification needs an output of numbers');
  const scores = numbersOf(type, data);
  const batch = (entry.tensorSettings?.batched ?? shape.length > 1) ? shape.slice(0, 1) : [];
  const width = elementCount(shape.slice(batch.length));
  const labels = labelsOf(entry, name, width);
  const decimals = type.includes('INT') ? 0 : 6;
  const texts: string[] = [];
  for (let row = 0; row < elementCount(batch); row++) {
    const own = scores.subarray(row * width, (row + 1) * width);
    for (const index of [...own.keys()].sort((a, b) => own[b] - own[a]).slice(0, count)) {
      const label = labels[index] ?? '';
      texts.push(`${own[index].toFixed(decimals)}:${index}${label === '' ? '' : `:${label}`}`);
    }
  }
  return { name, type: 'BYTES', shape: [...batch, Math.min(count, width)], data: encodeByteStrings(texts) };
}
