import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { builtFile } from '../process/package.js';
import { type HttpRoute, sendText } from '../transport/http/route.js';

const TYPES: Record<string, string> = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };
/** Charts carry their own styles. Scripts come from here alone, and no other page may frame this one. */
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'";
/** The page's modules, and the pure ones that it shares with the command line. */
const FOLDERS = ['server/dashboard/web', 'server/dashboard/web/pages', 'server/dashboard/charts'];

function fileRoute(path: string, file: string): HttpRoute {
  const headers = {
    'content-type': `${TYPES[extname(file)]}; charset=utf-8`,
    'content-security-policy': POLICY,
    'cache-control': 'no-cache',
  };
  const handle: HttpRoute['handle'] = async (_, response) => {
    const content = await readFile(file);
    response.writeHead(200, headers).end(content);
  };
  return { method: 'GET', path, handle };
}

/** A fixed list of files, which hold no data and so need no token. */
export function assetRoutes(grpcPort: () => number): HttpRoute[] {
  const inFolders = FOLDERS.flatMap((folder) => readdirSync(builtFile(folder)).map((name) => `${folder}/${name}`));
  const modules = inFolders.filter((path) => extname(path) in TYPES);
  const { resolve } = createRequire(import.meta.url);
  return [
    fileRoute('/', builtFile('server/dashboard/web/index.html')),
    {
      method: 'GET',
      path: '/assets/grpc-port',
      handle: (_, response) => sendText(response, 200, String(grpcPort())),
    },
    ...modules.map((path) => fileRoute(`/assets/${path}`, builtFile(path))),
    ...['uPlot.iife.min.js', 'uPlot.min.css'].map((name) =>
      fileRoute(`/assets/${name}`, resolve(`uplot/dist/${name}`)),
    ),
  ];
}
