// What a model needs from the engine. Importing it loads neither TensorFlow.js nor ONNX Runtime.
export * from './arrays.js';
export * from './autodiff.js';
export * from './functions.js';
export * from './graph.js';
export * from './initializers.js';
export * from './layers.js';
export * from './network.js';
export * from './program.js';
export type { Recurrence } from './recurrent.js';
export { type Scanned, type ScanStep, scan } from './scan.js';
export * from './tf.js';
export { STEPS } from './tracing/free-axes.js';
export { exportGraph, type GraphDefinition } from './tracing/trace.js';
