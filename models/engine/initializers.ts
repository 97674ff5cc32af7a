import type { Random } from '../support/random.js';
import { sizeOf } from './arrays.js';

/** A number fills the weight. A function draws each element; a weight's last axis is its outputs. */
export type Initializer = number | ((shape: number[], random: Random) => Float32Array);

const fanIn = (shape: number[]): number => sizeOf(shape.slice(0, -1));

function uniformWithin(bound: (shape: number[]) => number): Initializer {
  return (shape, random) => {
    const data = new Float32Array(sizeOf(shape));
    const scale = bound(shape) / 2 ** 31;
    for (let i = 0; i < data.length; i++) data[i] = random.bits() * scale;
    return data;
  };
}

export const init = {
  uniform: (bound: number): Initializer => uniformWithin(() => bound),
  normal:
    (deviation: number): Initializer =>
    (shape, random) =>
      new Float32Array(sizeOf(shape)).map(() => deviation * random.normal()),
  /** Uniform within 1 / √inputs: the default of the layers. */
  fanIn: uniformWithin((shape) => 1 / Math.sqrt(Math.max(1, fanIn(shape)))),
  he: uniformWithin((shape) => Math.sqrt(6 / Math.max(1, fanIn(shape)))),
  glorot: uniformWithin((shape) => Math.sqrt(6 / (fanIn(shape) + sizeOf(shape.toSpliced(-2, 1))))),
};
