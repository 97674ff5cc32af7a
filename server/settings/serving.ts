import { listSetting, numberSetting, textSetting } from './setting.js';

export const SERVING_SETTINGS = {
  models: textSetting('DIR', 'also serve the archives, ONNX files and Triton repository in this read-only folder'),
  modelsPollSeconds: numberSetting('SECONDS', 'how often to look for changes in --models; 0 for never', {
    default: 1,
    max: 86_400,
    fractions: true,
  }),
  preload: listSetting('MODEL', 'load this model before reporting ready'),
  inferenceWorkers: numberSetting('N', "processes that run models; one a CPU by default, and 0 for the server's own", {
    max: 1024,
  }),
  inferenceThreads: numberSetting('N', 'threads of one run; 1 by default, or one a CPU with no workers', {
    min: 1,
    max: 1024,
  }),
  inlineMicroseconds: numberSetting('N', 'a request measured to cost less skips the hop to a worker; 0 for never', {
    default: 500,
  }),
  modelMemoryBytes: numberSetting('BYTES', 'memory for loaded models; half of all memory by default', { min: 1 }),
  maxBatchRows: numberSetting('N', 'rows or series that requests may add up to in one run; 1 for no batching', {
    default: 256,
    min: 1,
  }),
  maxQueuedRequests: numberSetting('N', 'requests waiting for one model', { default: 4096, min: 1 }),
  maxQueuedBytes: numberSetting('BYTES', 'size of the requests waiting for all models', { default: 2 ** 29, min: 1 }),
  maxInferenceSeconds: numberSetting('SECONDS', 'time of one run, load or import in a worker', {
    default: 600,
    min: 0.1,
    fractions: true,
  }),
};
