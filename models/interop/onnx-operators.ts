// What an ONNX graph's operators say about how it may be served.
import { ELEMENT_TYPES, type OnnxGraph, type OnnxModel, type OnnxNode } from '../engine/onnx/model.js';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

/** These look at all rows at once, or draw random numbers, in ways that a probe could miss. */
const MIXING = words(`DynamicQuantizeLinear DynamicQuantizeMatMul DynamicQuantizeLSTM RandomNormal RandomNormalLike
  RandomUniform RandomUniformLike Bernoulli Multinomial If Loop`);

/** These treat each row by itself, whatever their attributes. */
const ROW_WISE = words(`Identity Cast Relu Sigmoid Tanh Neg Abs Not Exp Log Sqrt Scaler Normalizer Imputer Binarizer
  OneHotEncoder LabelEncoder CategoryMapper LinearClassifier LinearRegressor TreeEnsemble TreeEnsembleClassifier
  TreeEnsembleRegressor SVMClassifier SVMRegressor ZipMap`);

/** A value can set how long these run, or how much they allocate. */
const VALUE_DRIVEN = words(`Loop If Range ConstantOfShape Expand Tile Resize Upsample Pad OneHot NonMaxSuppression Mod
  AffineGrid Col2Im CenterCropPad DFT STFT HannWindow HammingWindow BlackmanWindow MelWeightMatrix MaxUnpool RoiAlign
  RegexFullMatch ImageDecoder`);
const STANDARD_DOMAINS = ['', 'ai.onnx', 'ai.onnx.ml'];
const FLOATS: number[] = [ELEMENT_TYPES.float16, ELEMENT_TYPES.float32, ELEMENT_TYPES.float64];

function nodesOf(graph: Pick<OnnxGraph, 'node'> | undefined): OnnxNode[] {
  return (graph?.node ?? []).flatMap((node) => [
    node,
    ...node.attribute.flatMap(({ g, graphs = [] }) => [g, ...graphs].flatMap(nodesOf)),
  ]);
}

function allNodes({ graph, functions = [] }: OnnxModel): OnnxNode[] {
  return [graph, ...functions].flatMap(nodesOf);
}

/** `unknown` leaves it to a probe. */
export function rowsByOperators(model: OnnxModel): 'independent' | 'mixed' | 'unknown' {
  const operators = allNodes(model).map(({ opType = '' }) => opType);
  if (operators.some((operator) => MIXING.has(operator))) return 'mixed';
  return operators.every((operator) => ROW_WISE.has(operator)) ? 'independent' : 'unknown';
}

export function hasSteadyCost(model: OnnxModel): boolean {
  const nodes = allNodes(model);
  const has = (operator: string): boolean => nodes.some(({ opType }) => opType === operator);
  const floatsOnly = model.graph.input.every(({ type }) => FLOATS.includes(type?.tensorType?.elemType ?? 0));
  // Dividing integers can end the process.
  if (has('Div') && (!floatsOnly || has('Cast'))) return false;
  return nodes.every(({ opType = '', domain = '' }) => STANDARD_DOMAINS.includes(domain) && !VALUE_DRIVEN.has(opType));
}
