import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Device, Runtime } from '../core/context.js';
import { FitserveError, messageOf } from '../support/errors.js';

/** A device that work really runs on. */
export type ActualDevice = Exclude<Device, 'auto'>;

function hasNvidiaDriver(): boolean {
  return ['/dev/nvidiactl', '/dev/dxg'].some(existsSync);
}

function hasCudaProvider(): boolean {
  const root = dirname(createRequire(import.meta.url).resolve('onnxruntime-node/package.json'));
  return existsSync(join(root, 'bin/napi-v6', process.platform, process.arch, 'libonnxruntime_providers_cuda.so'));
}

/** What CUDA needs that this machine lacks, as far as files can tell. */
export function missingForCuda(engine: Runtime['engine']): string[] {
  const missing: string[] = [];
  if (!hasNvidiaDriver()) missing.push('an NVIDIA GPU and its driver (there is no /dev/nvidiactl)');
  if (engine === 'onnx' && !hasCudaProvider()) {
    missing.push(
      "ONNX Runtime's CUDA provider (run `npm rebuild onnxruntime-node --onnxruntime-node-install=cuda12` on Linux x64)",
    );
  }
  return missing;
}

export function deviceUnavailable(device: ActualDevice, missing: string[], cause?: unknown): FitserveError {
  const reported = cause === undefined ? '' : ` The runtime reported: ${messageOf(cause).trim()}`;
  return new FitserveError(
    'failed-precondition',
    `device "${device}" cannot be used. Missing: ${missing.join('; ')}. Use --device cpu to do without.${reported}`,
  );
}

export const LIKELY_MISSING: Record<ActualDevice, string> = {
  cpu: "ONNX Runtime's library for this platform",
  cuda: 'the CUDA 12 and cuDNN 9 libraries on the library path, or a free GPU',
  webgpu: 'a WebGPU adapter (on Linux, the Vulkan loader libvulkan1 and a Vulkan driver)',
};
