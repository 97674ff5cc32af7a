export type RandomState = [number, number, number, number];

function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return (x ^ (x >>> 15)) >>> 0;
}

/** Derives an independent seed for a named purpose, such as a trial, a fold or a series. */
export function deriveSeed(seed: number, ...labels: (string | number)[]): number {
  let hash = mix(seed ^ 0x9e3779b9);
  for (const label of labels) {
    const text = String(label);
    for (let i = 0; i < text.length; i++) hash = mix(hash + text.charCodeAt(i));
    hash = mix(hash + 0x9e3779b9);
  }
  return hash;
}

/** A seeded generator (xoshiro128**) whose whole state fits in a checkpoint. */
export class Random {
  private readonly words = new Int32Array(4);

  constructor(seed: number | RandomState) {
    this.words.set(typeof seed === 'number' ? [1, 2, 3, 4].map((i) => mix(mix(seed) + i * 0x9e3779b9)) : seed);
  }

  state(): RandomState {
    return [this.words[0], this.words[1], this.words[2], this.words[3]];
  }

  /** 32 random bits, as a signed integer. */
  bits(): number {
    const s = this.words;
    const scaled = Math.imul(s[1], 5);
    const result = Math.imul((scaled << 7) | (scaled >>> 25), 9);
    const shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = (s[3] << 11) | (s[3] >>> 21);
    return result;
  }

  /** Uniform on (0, 1): never either end, so its logarithm is finite. */
  uniform(): number {
    return ((this.bits() >>> 0) + 0.5) / 2 ** 32;
  }

  /** Uniform on 0 … count − 1. */
  int(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  pick<T>(items: ArrayLike<T>): T {
    return items[this.int(items.length)];
  }

  shuffle<T extends { length: number; [index: number]: unknown }>(items: T): T {
    for (let i = items.length - 1; i > 0; i--) {
      const j = this.int(i + 1);
      const item = items[i];
      items[i] = items[j];
      items[j] = item;
    }
    return items;
  }

  permutation(count: number): Int32Array {
    return this.shuffle(new Int32Array(count).map((_, i) => i));
  }
}
