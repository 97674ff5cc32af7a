// Finds the models in a --models folder: `name.onnx` or `name.fitserve`, `name/` with a model's files, and Triton's
// `name/version/`.
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { extname, join, sep } from 'node:path';
import { invalidInput, quote } from '../../models/index.js';
import { digestOf, isName } from '../store/names.js';
import type { FileMap } from './workers/model-host.js';

const MODEL_EXTENSIONS = ['.onnx', '.fitserve'];
const VERSION_NAME = /^([1-9]\d{0,8})(\.onnx|\.fitserve)?$/;
const DEEPEST_FOLDER = 8;

export interface FoundModel {
  name: string;
  version: number;
  files: FileMap;
  /** Changes when any of the files does. */
  stamp: string;
  modifyTime: number;
  /** From Triton's config.pbtxt. */
  device?: string;
  batching: boolean;
  /** Why the files cannot be used. */
  error?: unknown;
}

async function visibleNames(folder: string): Promise<string[]> {
  return (await readdir(folder)).filter((name) => !name.startsWith('.')).sort();
}

async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** Of config.pbtxt, only what cannot be read from the model itself. */
async function readTritonConfig(folder: string): Promise<Pick<FoundModel, 'device' | 'batching'>> {
  const text = (await readFile(join(folder, 'config.pbtxt'), 'utf8').catch(() => '')).replace(/#.*/g, '');
  const device = text.includes('KIND_GPU') ? 'cuda' : text.includes('KIND_CPU') ? 'cpu' : undefined;
  return { device, batching: !/\bmax_batch_size\s*:\s*0\b/.test(text) };
}

/** Lists `names` of `folder` and all below them. No link may lead out of `bound`. */
async function describe(
  folder: string,
  names: string[],
  bound: string,
): Promise<Omit<FoundModel, 'name' | 'version' | 'batching'>> {
  const files: FileMap = new Map();
  const marks: unknown[] = [];
  let modifyTime = 0;
  const visit = async (path: string, depth: number): Promise<void> => {
    const place = await realpath(join(folder, path));
    if (!place.startsWith(bound + sep))
      throw invalidInput(`file ${quote(path)}`, "links out of the model's own folder");
    const facts = await stat(place);
    if (facts.isFile()) {
      files.set(path, place);
      marks.push([path, place, facts.size, facts.mtimeMs, facts.ctimeMs]);
      modifyTime = Math.max(modifyTime, facts.mtimeMs);
    } else if (facts.isDirectory() && depth < DEEPEST_FOLDER) {
      for (const name of await visibleNames(place)) await visit(`${path}/${name}`, depth + 1);
    }
  };
  try {
    for (const name of names) await visit(name, 0);
    return { files, stamp: digestOf(JSON.stringify(marks)), modifyTime };
  } catch (error) {
    return { files, stamp: digestOf(folder + String(error)), modifyTime, error };
  }
}

/** A model file's external data lies beside it, under a name that starts with its own. */
function withCompanions(file: string, names: string[]): string[] {
  return names.filter((name) => name === file || (name.startsWith(file) && !MODEL_EXTENSIONS.includes(extname(name))));
}

async function modelsInFolder(name: string, given: string): Promise<FoundModel[]> {
  const folder = await realpath(given);
  const [names, config] = await Promise.all([visibleNames(folder), readTritonConfig(folder)]);
  const found: FoundModel[] = [];
  for (const child of names) {
    const [, version, extension] = VERSION_NAME.exec(child) ?? [];
    const inside = join(folder, child);
    if (!version || (!extension && !(await isFolder(inside)))) continue;
    const contents = extension
      ? await describe(folder, withCompanions(child, names), folder)
      : await describe(inside, await visibleNames(inside), folder);
    found.push({ name, version: Number(version), ...config, ...contents });
  }
  if (found.length > 0) return found;
  const own = names.filter((child) => child !== 'config.pbtxt');
  return [{ name, version: 1, ...config, ...(await describe(folder, own, folder)) }];
}

export async function findModels(given: string): Promise<FoundModel[]> {
  const root = await realpath(given);
  const names = await visibleNames(root);
  const found: FoundModel[] = [];
  for (const child of names) {
    const extension = extname(child);
    if (await isFolder(join(root, child))) {
      if (isName(child)) found.push(...(await modelsInFolder(child, join(root, child))));
    } else if (MODEL_EXTENSIONS.includes(extension) && isName(child.slice(0, -extension.length))) {
      const contents = await describe(root, withCompanions(child, names), root);
      found.push({ name: child.slice(0, -extension.length), version: 1, batching: true, ...contents });
    }
  }
  return found.filter(({ files, error }) => files.size > 0 || error);
}
