import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { onBackend } from '../../../models/engine/backends.js';
import { tf } from '../../../models/engine/tf.js';
import * as internals from '../../../models/engine/tfjs-internals.js';

createRequire(import.meta.url)('@tensorflow/tfjs-backend-cpu');

const onCpu = (name: string, check: () => void) => test(name, () => onBackend('cpu', check));
const slopes = (scalar, sources) => internals.gradientsOf(scalar, sources).map((slope) => slope?.arraySync());

test('the installed version is the pinned one, and only the adapter reaches its engine', () => {
  expect(tf.version_core).toBe(JSON.parse(readFileSync('package.json', 'utf8')).dependencies['@tensorflow/tfjs-core']);
  const users = readdirSync('models', { recursive: true, encoding: 'utf8' }).filter(
    (path) => path.endsWith('.ts') && readFileSync(join('models', path), 'utf8').includes('tf.engine()'),
  );
  expect(users).toEqual([join('engine', 'tfjs-internals.ts')]);
});

onCpu('a source that the scalar does not depend on gets no gradient', () => {
  const [x, unused] = [tf.scalar(3), tf.scalar(1)];
  expect(slopes(() => tf.mul(x, x), [x, unused])).toEqual([6, undefined]);
});

onCpu('what is not recorded is a constant', () => {
  const x = tf.scalar(3);
  const constant = () => internals.withoutRecording(() => tf.clone(x));
  expect(slopes(() => tf.mul(x, constant()), [x])).toEqual([3]);
});

onCpu('the flags follow the tape', () => {
  const flags = () => [internals.isRecording(), internals.isDifferentiating()];
  const [x, seen] = [tf.scalar(3), [flags()]];
  slopes(() => {
    seen.push(internals.withoutRecording(flags), internals.withFreshTape(flags), flags());
    return tf.mul(x, x);
  }, [x]);
  expect(seen.map(String)).toEqual(['false,false', 'false,true', 'false,false', 'true,true']);
});

onCpu('a fresh tape works inside a kernel, and leaves the outer one whole', () => {
  const x = tf.scalar(3);
  const inner = () => internals.withFreshTape(() => slopes(() => tf.mul(x, x), [x])[0]);
  expect(slopes(() => tf.mul(tf.mul(x, x), internals.withoutRecording(inner)), [x])).toEqual([36]);
});

onCpu('the outer tensors of some work are those that it reads and did not make', () => {
  const [read] = [tf.scalar(2), tf.scalar(5)];
  expect(internals.outerTensorsReadBy(() => tf.exp(tf.mul(read, tf.scalar(7)))).map(({ id }) => id)).toEqual([read.id]);
});

onCpu('a scope frees even its result', () => {
  expect(internals.inScope(() => tf.scalar(1)).isDisposed).toBe(true);
});

onCpu('kernels run by name, and their data becomes a tensor', () => {
  expect(internals.runKernel('Sum', { x: tf.tensor([1, 2]) }, { axis: 0 }).arraySync()).toBe(3);
  const dataId = tf.backend().write(Float32Array.of(4), [1], 'float32');
  expect(internals.tensorFromInfo({ dataId, shape: [1], dtype: 'float32' }).arraySync()).toEqual([4]);
});

onCpu('strings pass as bytes', () => {
  const items = [Uint8Array.of(0xff, 0, 1)];
  expect(internals.storedElements(internals.tensorOfByteStrings(items, [1]))).toEqual(items);
});
