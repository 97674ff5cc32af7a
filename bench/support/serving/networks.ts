import { bytesOf } from '../../../models/data/tensors/elements.js';
import { encodeOnnx } from '../../../models/engine/onnx/codec.js';
import { ELEMENT_TYPES, type OnnxGraph, type OnnxValueInfo } from '../../../models/engine/onnx/model.js';
import { Random } from '../../../models/support/random.js';

export const NETWORKS = { small: [64, 256, 256, 10], large: [784, 2048, 2048, 10] };

function matrix(name: string, width: number): OnnxValueInfo {
  const shape = { dim: [{ dimParam: 'rows' }, { dimValue: width }] };
  return { name, type: { tensorType: { elemType: ELEMENT_TYPES.float32, shape } } };
}

export function randomFloats(count: number, random: Random, scale = 1): Uint8Array {
  return bytesOf(new Float32Array(count).map(() => scale * (random.uniform() - 0.5)));
}

/** A ReLU network with random weights, from `x` to `y`, as an ONNX file. */
export function reluNetwork(widths: number[], seed = 0): Uint8Array {
  const random = new Random(seed);
  const last = widths.length - 1;
  const [input, output] = [[matrix('x', widths[0])], [matrix('y', widths[last])]];
  const graph: OnnxGraph = { name: 'network', node: [], initializer: [], input, output };
  for (let layer = 1; layer <= last; layer++) {
    const [from, to] = [widths[layer - 1], widths[layer]];
    const dataType = ELEMENT_TYPES.float32;
    graph.initializer.push(
      { name: `w${layer}`, dims: [from, to], dataType, rawData: randomFloats(from * to, random, 4 / Math.sqrt(from)) },
      { name: `b${layer}`, dims: [to], dataType, rawData: randomFloats(to, random) },
    );
    const sources = [layer === 1 ? 'x' : `h${layer - 1}`, `w${layer}`, `b${layer}`];
    graph.node.push({ opType: 'Gemm', input: sources, output: [layer === last ? 'y' : `z${layer}`], attribute: [] });
    if (layer < last) graph.node.push({ opType: 'Relu', input: [`z${layer}`], output: [`h${layer}`], attribute: [] });
  }
  return encodeOnnx({ irVersion: 8, opsetImport: [{ version: 17 }], graph });
}
