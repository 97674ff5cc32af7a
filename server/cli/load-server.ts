import { createRequire } from 'node:module';

type ServerModule = typeof import('../index.js');

/** Where Node can `require` a module, doing so skips a round of promises for each of the server's hundreds of files. */
export async function loadServer(): Promise<ServerModule> {
  return process.features.require_module ? createRequire(import.meta.url)('../index.js') : import('../index.js');
}
