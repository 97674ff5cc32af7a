import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ConnectOptions, FitserveClient } from '../../clients/typescript/index.js';
import { type ClusterServices, type ServiceName, startClusterServices } from './cluster-services.js';
import { type Replica, type ReplicaOptions, startReplica } from './replica.js';

/** Real processes that share nothing but the services: each has a data folder of its own. */
export interface Cluster {
  services: ClusterServices;
  /** Deleted at the end. */
  folder: string;
  add(role: 'api' | 'worker', flags?: string[], options?: ReplicaOptions): Promise<Replica>;
  /** Spreads its calls over the addresses. */
  connect(addresses: string[], options?: ConnectOptions): FitserveClient;
}

/** Without `s3`, artifacts go to a shared folder. */
export async function withCluster<Result>(
  names: ServiceName[],
  use: (cluster: Cluster) => Promise<Result>,
): Promise<Result> {
  const services = await startClusterServices(names);
  const folder = await mkdtemp(join(tmpdir(), 'fitserve-cluster-'));
  const env = { FITSERVE_ARTIFACTS_URL: join(folder, 'artifacts'), ...services.env };
  const replicas: Promise<Replica>[] = [];
  const clients: FitserveClient[] = [];
  try {
    return await use({
      services,
      folder,
      add(role, flags = [], options = {}) {
        const dataDir = join(folder, String(replicas.length));
        const replica = startReplica(dataDir, ['--role', role, ...flags], { ...options, env });
        replicas.push(replica);
        return replica;
      },
      connect(addresses, options) {
        const client = new FitserveClient(`ipv4:${addresses.join(',')}`, options);
        clients.push(client);
        return client;
      },
    });
  } finally {
    for (const client of clients) client.close();
    await Promise.allSettled(replicas.map(async (replica) => (await replica).stop('SIGKILL')));
    await services.close();
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
