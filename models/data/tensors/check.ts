import { invalidInput, listChoices, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { NamedTensor, TensorSchema, TensorType } from '../tensor.js';
import { ARRAY_TYPES, byteStringsOf, elementCount, TENSOR_TYPES } from './elements.js';

const MOST_AXES = 32;

export function tensorField(name: string): string {
  return `tensor ${quote(name)}`;
}

export function tensorTypeOf(given: string, tensorName: string): TensorType {
  if (TENSOR_TYPES.includes(given as TensorType)) return given as TensorType;
  throw unknownName(tensorField(tensorName), 'type', given, TENSOR_TYPES);
}

/** Checks that the data is as long as the shape and the type say. */
export function checkContents(tensor: NamedTensor): void {
  const { name, type, shape, data } = tensor;
  if (shape.length > MOST_AXES || shape.some((size) => !(size >= 0 && size < 2 ** 31))) {
    const rule = `at most ${MOST_AXES} sizes, each from 0 to ${2 ** 31 - 1}`;
    throw invalidInput(tensorField(name), `the shape must be ${rule}; got ${quote(shape)}`);
  }
  const count = elementCount(shape);
  if (count === 0) {
    // It costs nothing to send, and a sum over its empty axis is as large as the other axes.
    checkLimit(
      'max-output-values',
      elementCount(shape.filter(Boolean)),
      `the other axes of the empty ${tensorField(name)}`,
    );
  }
  if (type === 'BYTES') checkLimit('max-message-parts', count, `elements of the ${tensorField(name)}`);
  const needed = type === 'BYTES' ? count : count * ARRAY_TYPES[type].BYTES_PER_ELEMENT;
  const given = type === 'BYTES' ? byteStringsOf(tensor, count + 1).length : data.length;
  if (given !== needed) {
    const got = type === 'BYTES' && given > needed ? 'more' : given;
    const amount = `${needed} ${type === 'BYTES' ? 'elements' : 'bytes'}`;
    throw invalidInput(tensorField(name), `${type} of shape ${quote(shape)} takes ${amount}; got ${got}`);
  }
  if (type === 'BOOL' && data.some((byte) => byte > 1)) throw invalidInput(tensorField(name), 'a BOOL must be 0 or 1');
}

/** Refuses a tensor that is not among `names`, and one that is given twice. */
export function checkNames(tensors: NamedTensor[], names: string[]): void {
  const seen = new Set<string>();
  for (const { name } of tensors) {
    if (!names.includes(name)) throw unknownName('tensors', 'input', name, names);
    if (seen.has(name)) throw invalidInput(tensorField(name), 'is given twice');
    seen.add(name);
  }
}

/** A model that declares no axes may mean a scalar or any shape, and judges for itself. */
function fits(shape: number[], declared: number[]): boolean {
  if (declared.length === 0) return true;
  return shape.length === declared.length && declared.every((size, axis) => size < 0 || size === shape[axis]);
}

export function requiredInputs(inputs: TensorSchema[]): TensorSchema[] {
  return inputs.filter(({ optional }) => !optional);
}

/** Checks tensors against a model's inputs, and returns them in the model's order. */
export function checkTensors(tensors: NamedTensor[], inputs: TensorSchema[]): NamedTensor[] {
  const namesOf = (items: { name: string }[]): string[] => items.map(({ name }) => name);
  if (tensors.length !== inputs.length) checkNames(tensors, namesOf(inputs));
  return inputs.flatMap(({ name, type, shape, optional }) => {
    const tensor = tensors.find((candidate) => candidate.name === name);
    if (!tensor) {
      // With fewer tensors than inputs, the names have been checked already.
      if (tensors.length === inputs.length) checkNames(tensors, namesOf(inputs));
      if (optional) return [];
      throw invalidInput(
        tensorField(name),
        `is missing; the model takes ${listChoices(namesOf(requiredInputs(inputs)))}`,
      );
    }
    if (tensor.type !== type) throw invalidInput(tensorField(name), `must be ${type}; got ${tensor.type}`);
    if (!fits(tensor.shape, shape)) {
      const rule = `${quote(shape)}, where -1 is any size`;
      throw invalidInput(tensorField(name), `must have the shape ${rule}; got ${quote(tensor.shape)}`);
    }
    checkContents(tensor);
    return tensor;
  });
}

export function checkOutputNames(asked: readonly string[], outputs: readonly { name: string }[]): void {
  for (const name of asked) {
    if (outputs.some((output) => output.name === name)) continue;
    const names = outputs.map((output) => output.name);
    throw unknownName('outputs', 'output', name, names);
  }
}
