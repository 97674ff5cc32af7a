import assert from 'node:assert/strict';
import type { Prediction } from '../../core/predictor.js';
import { rowsOf } from '../../data/rows.js';

/** A prediction as one answer for each row or series. */
export function answersOf(prediction: Prediction): unknown[] {
  if (prediction.kind === 'forecasts') return prediction.forecasts;
  return prediction.kind === 'tensors' ? prediction.tensors : rowsOf(prediction.table);
}

/** Deep equality in which every number must be finite and within `tolerance`, relative to its size above 1. */
export function assertClose(actual: unknown, expected: unknown, tolerance: number, path = 'answers'): void {
  if (typeof actual === 'number' && typeof expected === 'number') {
    const close = Math.abs(actual - expected) <= tolerance * Math.max(1, Math.abs(expected));
    assert.ok(close, `${path} is ${actual}, but should be ${expected}`);
  } else if (typeof actual === 'object' && typeof expected === 'object' && actual && expected) {
    assert.deepEqual(Object.keys(actual), Object.keys(expected), `${path} has other entries`);
    for (const [key, value] of Object.entries(actual)) {
      assertClose(value, Reflect.get(expected, key), tolerance, `${path}.${key}`);
    }
  } else {
    assert.equal(actual, expected, `${path} is ${actual}, but should be ${expected}`);
  }
}
