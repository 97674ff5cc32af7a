import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseEnv, promisify } from 'node:util';

/** Relative to the package's root, where tests and benchmarks run. */
const SCRIPT = 'test/integration/cluster-services.sh';

export type ServiceName = 'postgres' | 'redis' | 's3';

export interface ClusterServices {
  /** The `FITSERVE_*` and `AWS_*` variables that point a server at them. */
  env: Record<string, string>;
  /** As a crash would. */
  stop(service: ServiceName): Promise<void>;
  /** On the port that it had. */
  start(service: ServiceName): Promise<void>;
  close(): Promise<void>;
}

/** Private instances on loopback. `cluster-services.sh install` gets the programs. */
export async function startClusterServices(services: ServiceName[]): Promise<ClusterServices> {
  const folder = await mkdtemp(join(tmpdir(), 'fitserve-services-'));
  const script = async (command: string, ...names: ServiceName[]): Promise<void> => {
    await promisify(execFile)('bash', [SCRIPT, command, folder, ...names]);
  };
  const close = async (): Promise<void> => {
    await script('stop', ...services);
    await rm(folder, { recursive: true, force: true });
  };
  try {
    await script('start', ...services);
  } catch (error) {
    await close();
    throw error;
  }
  return {
    env: parseEnv(await readFile(join(folder, 'env'), 'utf8')) as Record<string, string>,
    stop: (service) => script('stop', service),
    start: (service) => script('start', service),
    close,
  };
}
