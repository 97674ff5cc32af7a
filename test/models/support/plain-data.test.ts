import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodePlainData, encodePlainData } from '../../../models/support/plain-data.js';

test('typed arrays, non-finite numbers and awkward keys come back as they went in', () => {
  const value = {
    bytes: new Uint8Array([1, 2, 3]),
    nested: [{ weights: new Float32Array([1.5, Number.NaN]) }, new BigInt64Array([2n ** 60n])],
    window: new Float64Array([1, 2, 3, 4]).subarray(1, 3),
    numbers: [Number.NaN, Infinity, -Infinity],
    user: JSON.parse('{"$": ["f64", 0, 8], "__proto__": 1}'),
  };
  const decoded = decodePlainData(encodePlainData(value));
  expect(decoded).toEqual(value);
  expect(Object.keys(decoded.user)).toEqual(['$', '__proto__']);
});

test('any JSON value survives, even from an unaligned buffer', () => {
  fc.assert(
    fc.property(fc.json(), (text) => {
      const value = { json: JSON.parse(text), array: new Float64Array([7]) };
      const unaligned = Buffer.concat([Buffer.alloc(3), encodePlainData(value)]).subarray(3);
      expect(JSON.stringify(decodePlainData(unaligned))).toBe(JSON.stringify(value));
    }),
    { seed: 1 },
  );
});

test('every truncation is reported as damage', () => {
  const encoded = encodePlainData({ values: new Float64Array([1, 2, 3]) });
  for (let length = 0; length < encoded.length; length++) {
    expect(() => decodePlainData(encoded.subarray(0, length))).toThrow(/damaged/);
  }
});

test('a newer format is refused by number', () => {
  const encoded = encodePlainData({});
  encoded[4] = 9;
  expect(() => decodePlainData(encoded)).toThrow(/format 9/);
});

test('code and class instances are refused', () => {
  expect(() => encodePlainData({ run: () => 1 })).toThrow(/not plain data/);
  expect(() => encodePlainData(new Map())).toThrow(/Map is not plain data/);
});
