import type { Runtime } from '../core/context.js';
import type { ActualDevice } from './devices.js';
import { resolveDevice } from './session.js';
import { loadTensorFlow } from './tensorflow/load.js';

/** The device that training will use, or an error that says what is missing. */
export async function checkRuntime(runtime: Runtime): Promise<ActualDevice> {
  return runtime.engine === 'tensorflow' ? (await loadTensorFlow(runtime)).device : resolveDevice(runtime.device);
}
