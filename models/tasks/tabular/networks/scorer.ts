import type { Runtime } from '../../../core/context.js';
import { imageSize } from '../../../data/images/index.js';
import { type Arrays, openGraph, readWeights, toNamedTensors } from '../../../engine/index.js';
import { applyLink, type Link, predictionWidth } from '../../../training/losses.js';
import type { Scorer } from '../definition.js';
import { type InputRows, inputArrays, type NetworkInputs, readRows } from './inputs.js';

export interface NetworkState {
  inputs: NetworkInputs;
  link: Link;
  onnx: Uint8Array;
}

const CHUNK_ROWS = 4_096;
/** Few enough for a convolution's outputs to stay in the processor's cache. */
const CHUNK_PIXELS = 50_000;

/** The link's outputs for all rows, from a graph that gives their `scores`. */
export async function outputsFor(
  rows: InputRows,
  link: Link,
  run: (arrays: Arrays) => Promise<Arrays>,
): Promise<Float64Array> {
  const pixels = rows.images.reduce((sum, image) => sum + imageSize(image.pixels.shape), 0);
  const chunk = Math.min(CHUNK_ROWS, Math.ceil(CHUNK_PIXELS / pixels));
  const own = new Float64Array(link.base.length);
  const width = predictionWidth(link);
  const outputs = new Float64Array(rows.count * width);
  for (let first = 0; first < rows.count; first += chunk) {
    const end = Math.min(rows.count, first + chunk);
    const { data } = (await run(inputArrays(rows, first, end))).scores;
    for (let row = first, at = 0; row < end; row++) {
      for (let k = 0; k < own.length; k++) own[k] = data[at++];
      applyLink(link, own, outputs, row * width);
    }
  }
  return outputs;
}

export async function loadScorer({ inputs, link, onnx }: NetworkState, runtime: Runtime): Promise<Scorer> {
  const graph = await openGraph(onnx, runtime);
  return {
    predict: async (features) => outputsFor(await readRows(inputs, features), link, graph.run),
    exportOnnx: () => onnx,
    weights: () => toNamedTensors(readWeights(onnx)),
    dispose: () => graph.release(),
  };
}
