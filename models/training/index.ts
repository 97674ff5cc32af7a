export type { Metrics, TrainingContext } from './callbacks/callback.js';
export { type Callback, type CallbackDefinition, defineCallback, type Training } from './callbacks/callback.js';
export * from './epochs.js';
export * from './job.js';
export * from './loop.js';
export * from './optimizers.js';
export * from './schedules.js';
