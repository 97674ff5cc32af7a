import { createRequire } from 'node:module';

export function hasTensorFlow(): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve('@tensorflow/tfjs-node-gpu'));
  } catch {
    return false;
  }
}
