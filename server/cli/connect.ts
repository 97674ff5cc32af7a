import { readFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { type ConnectOptions, FitserveClient } from '../../clients/typescript/index.js';
import { DEVICES, type Device, ENGINES, type Runtime } from '../../models/index.js';
import { repeated, withoutUndefined } from './flags.js';
import { loadServer } from './load-server.js';
import { printWarning } from './output/output.js';

export interface ConnectionFlags {
  server?: string;
  token?: string;
  tls?: boolean;
  tlsCa?: string;
  tlsCert?: string;
  tlsKey?: string;
  dataDir: string;
  plugin?: string[];
  engine?: Runtime['engine'];
  device?: Device;
  pretrained?: 'auto' | 'off';
}

const CONNECT_SECONDS = 5;

export function addConnectionFlags(command: Command): Command {
  return command
    .optionsGroup('Where to run:')
    .addOption(new Option('--server <host:port>', 'use this server, not an embedded one').env('FITSERVE_SERVER'))
    .addOption(new Option('--token <token>', 'a bearer token for --server').env('FITSERVE_TOKEN'))
    .option('--tls', "connect over TLS, trusting the system's authorities")
    .option('--tls-ca <file>', 'connect over TLS, trusting this authority')
    .option('--tls-cert <file>', 'a client certificate, for mutual TLS')
    .option('--tls-key <file>', "the client certificate's key")
    .addOption(
      new Option('--data-dir <dir>', 'the store of the embedded server')
        .env('FITSERVE_DATA_DIR')
        .default('./fitserve-data'),
    )
    .option('--plugin <file>', 'a plug-in for the embedded server; can be repeated', repeated)
    .addOption(new Option('--device <device>', 'where networks run').choices(DEVICES))
    .addOption(new Option('--engine <engine>', 'of the embedded server').choices(ENGINES))
    .addOption(
      new Option('--pretrained <mode>', 'whether the embedded server downloads pretrained models')
        .choices(['auto', 'off'])
        .env('FITSERVE_PRETRAINED'),
    );
}

async function tlsOf({ tls, tlsCa, tlsCert, tlsKey }: ConnectionFlags): Promise<ConnectOptions['tls']> {
  if (!tlsCa && !tlsCert && !tlsKey) return tls;
  const [ca, cert, key] = await Promise.all(
    [tlsCa, tlsCert, tlsKey].map((path) => (path ? readFile(path) : undefined)),
  );
  return { ca, cert, key };
}

async function using<Result>(
  client: FitserveClient,
  use: (client: FitserveClient) => Promise<Result>,
): Promise<Result> {
  try {
    return await use(client);
  } finally {
    client.close();
  }
}

/** Runs `use` against `--server`, or else against a server started in this process for the purpose. */
export async function withClient<Result>(
  flags: ConnectionFlags,
  use: (client: FitserveClient) => Promise<Result>,
): Promise<Result> {
  if (flags.server) {
    for (const flag of ['plugin', 'engine', 'pretrained'] as const) {
      // A machine's variables may be meant for the server on it.
      if (flags[flag] && flags[flag] !== process.env[`FITSERVE_${flag.toUpperCase()}`])
        printWarning(`--${flag} is ignored with --server; give it to that server's "fitserve serve"`);
    }
    const client = new FitserveClient(flags.server, { token: flags.token, tls: await tlsOf(flags) });
    return using(client, async () => {
      // A mistyped address should fail quickly, although a restart in the middle of a job is waited out.
      await client.connection.ready(CONNECT_SECONDS);
      return use(client);
    });
  }
  const { startServer } = await loadServer();
  const { dataDir, device, engine, plugin, pretrained } = flags;
  const server = await startServer(
    withoutUndefined({ dataDir, device, engine, plugin, pretrained, port: 0, embedded: true }),
  );
  try {
    return await using(new FitserveClient(server.address, { retrySeconds: 0, keepalive: false }), use);
  } finally {
    await server.close();
  }
}
