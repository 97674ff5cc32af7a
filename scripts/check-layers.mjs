// Refuses an import against the order of the layers, and a cycle between folders. Biome sees cycles of files only.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Top to bottom. A part may import from its own line and the lines below it. */
const LAYERS = [
  ['server/cli'],
  ['server/index.ts', 'server/front.ts', 'server/assembly.ts'],
  ['server/dashboard'],
  ['server/transport'],
  ['server/api'],
  ['server/jobs', 'server/serving', 'server/monitoring'],
  ['server/store', 'server/process', 'server/telemetry', 'server/settings'],
  ['models/index.ts', 'models/plugin.ts'],
  ['models/built-ins.ts'],
  ['models/tasks'],
  ['models/interop', 'models/analysis', 'models/plugins'],
  ['models/automl'],
  ['models/tuning', 'models/routines'],
  ['models/pretrained'],
  ['models/training', 'models/trees'],
  ['models/engine'],
  ['models/core'],
  ['models/data', 'models/math', 'models/support'],
  ['clients/typescript'],
  ['proto', 'hub'],
];
const ROOTS = ['server', 'models', 'clients/typescript', 'proto', 'hub'];
const ENTRY_POINTS = ['models/index.ts', 'models/plugin.ts'];
const CLIENTS = ['server/cli', 'server/dashboard/web'];
const RELATIVE_IMPORT = /(?:from |import |import\(\s*)'(\.[^']+)\.js'/g;

const isIn = (file, part) => file === part || file.startsWith(`${part}/`);
const layerOf = (file) => LAYERS.findIndex((parts) => parts.some((part) => isIn(file, part)));

function importFault(file, target) {
  if (layerOf(target) < 0) return 'which is in no layer';
  if (layerOf(target) < layerOf(file)) return 'which is in a higher layer';
  if (isIn(file, 'models') && !isIn(target, 'models')) return 'but models/ is a plain library';
  if (isIn(file, 'server') && isIn(target, 'models') && !ENTRY_POINTS.includes(target)) {
    return `but the server reaches models/ through ${ENTRY_POINTS.join(' and ')}`;
  }
  if (isIn(target, 'clients') && !isIn(file, 'clients') && !CLIENTS.some((part) => isIn(file, part))) {
    return 'but only the command line and the dashboard are clients';
  }
}

/** The two entries, files or folders, of the deepest folder that holds both paths. */
function siblings(file, target) {
  const [from, to] = [file.split('/'), target.split('/')];
  const depth = from.findIndex((name, index) => name !== to[index]) + 1;
  return [from.slice(0, depth).join('/'), to.slice(0, depth).join('/')];
}

/** A shortest way from `start` back to itself, by breadth-first search. */
function cycleThrough(start, edges) {
  const paths = new Map([[start, []]]);
  for (const [node, path] of paths) {
    for (const [next, cause] of edges.get(node) ?? []) {
      if (next === start) return [...path, cause];
      if (!paths.has(next)) paths.set(next, [...path, cause]);
    }
  }
}

/** `sources` maps each path, from the package's root, to its text. */
export function layerFaults(sources) {
  const faults = [];
  const edges = new Map();
  for (const [file, text] of sources) {
    if (layerOf(file) < 0) faults.push(`${file} is in no layer`);
    for (const [, specifier] of text.matchAll(RELATIVE_IMPORT)) {
      const target = `${posix.join(posix.dirname(file), specifier)}.ts`;
      if (target === file) continue;
      const fault = importFault(file, target);
      if (fault) {
        faults.push(`${file} imports ${target}, ${fault}`);
        continue;
      }
      const [from, to] = siblings(file, target);
      edges.set(from, (edges.get(from) ?? new Map()).set(to, `${file} imports ${target}`));
    }
  }
  for (const folder of [...edges.keys()].filter((node) => !node.endsWith('.ts'))) {
    const cycle = cycleThrough(folder, edges);
    if (cycle) faults.push(`${folder}/ is in a cycle: ${cycle.join('; ')}`);
  }
  return faults;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const files = ROOTS.flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name)))
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts') && !file.includes('/generated/'));
  const faults = layerFaults(new Map(files.map((file) => [file, readFileSync(file, 'utf8')])));
  for (const fault of faults) console.error(fault);
  if (faults.length > 0) process.exit(1);
}
