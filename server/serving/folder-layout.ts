// Finds the models in a --models folder: `name.onnx` or `name.fitserve`, `name/` with a model's files, and Triton's
// `name/version/`.
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { extname, join, sep } from 'node:path';
import { invalidInput, listChoices, quote } from '../../models/index.js';
import { digestOf, HIGHEST_INTEGER, isName } from '../store/names.js';
import type { FolderSettings, TritonConfig } from './repository/triton-config.js';
import type { FileMap } from './workers/model-host.js';

const CONFIG_FILE = 'config.pbtxt';
const MODEL_EXTENSIONS = ['.onnx', '.fitserve'];
const VERSION_NAME = /^(\d+)(\.onnx|\.fitserve)?$/;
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
  settings?: FolderSettings;
  /** The names of its settings that have no effect. */
  ignored?: string[];
  /** What could not be read of its config. */
  faults?: string[];
  /** Why the files cannot be used. */
  error?: unknown;
}

type Contents = Pick<FoundModel, 'files' | 'stamp' | 'modifyTime' | 'error'>;

function failed(folder: string, error: unknown): Contents {
  return { files: new Map(), stamp: digestOf(folder + String(error)), modifyTime: 0, error };
}

async function visibleNames(folder: string): Promise<string[]> {
  return (await readdir(folder)).filter((name) => !name.startsWith('.')).sort();
}

async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** The files of a snapshot in the model hub's cache are links to the blobs of its own repository. */
function isWithin(place: string, bound: string): boolean {
  const [, repository] = /^(.*[\\/]models--[^\\/]+)[\\/]snapshots[\\/][^\\/]+$/.exec(bound) ?? [];
  return [bound, ...(repository ? [join(repository, 'blobs')] : [])].some((folder) => place.startsWith(folder + sep));
}

/** Lists `names` of `folder` and all below them. No link may lead out of `bound`. */
async function describe(folder: string, names: string[], bound: string): Promise<Contents> {
  const files: FileMap = new Map();
  const stats: unknown[] = [];
  let modifyTime = 0;
  const visit = async (path: string, depth: number): Promise<void> => {
    const place = await realpath(join(folder, path));
    if (!isWithin(place, bound)) throw invalidInput(`file ${quote(path)}`, "links out of the model's own folder");
    const facts = await stat(place);
    if (facts.isFile()) {
      files.set(path, place);
      stats.push([path, place, facts.size, facts.mtimeMs, facts.ctimeMs]);
      modifyTime = Math.max(modifyTime, facts.mtimeMs);
    } else if (facts.isDirectory() && depth < DEEPEST_FOLDER) {
      for (const name of await visibleNames(place)) await visit(`${path}/${name}`, depth + 1);
    }
  };
  try {
    for (const name of names) await visit(name, 0);
    return { files, stamp: digestOf(JSON.stringify(stats)), modifyTime };
  } catch (error) {
    return failed(folder, error);
  }
}

/** A model file's external data lies beside it, under a name that starts with its own. */
function withCompanions(file: string, names: string[]): string[] {
  return names.filter((name) => name === file || (name.startsWith(file) && !MODEL_EXTENSIONS.includes(extname(name))));
}

/** The config with its label files read. A folder without one has an empty one. */
async function readConfig(name: string, folder: string, names: string[]): Promise<TritonConfig> {
  const faults: string[] = [];
  const read = (path: string): Promise<string> =>
    readFile(path, 'utf8').catch((error: Error) => {
      faults.push(error.message);
      return '';
    });
  const text = names.includes(CONFIG_FILE) ? await read(join(folder, CONFIG_FILE)) : '';
  // Its schema library would otherwise slow the start of every server.
  const { parseTritonConfig } = await import('./repository/triton-config.js');
  const config = parseTritonConfig(text, name);
  for (const output of config.outputs) {
    if (!output.labelFile) continue;
    const place = (await describe(folder, [output.labelFile], folder)).files.get(output.labelFile);
    if (place) output.labels = (await read(place)).split(/\r?\n/);
    else faults.push(`${CONFIG_FILE}: label_filename: the model's folder has no ${quote(output.labelFile)}`);
  }
  return { ...config, faults: [...config.faults, ...faults] };
}

/** By number. Of two names for one number, such as `1` and `001`, the plainer counts. */
async function versionsIn(folder: string, names: string[]): Promise<Map<number, Contents>> {
  const versions = new Map<number, Contents>();
  for (const child of names) {
    const [, digits, extension] = VERSION_NAME.exec(child) ?? [];
    const inside = join(folder, child);
    if (!digits || (!extension && !(await isFolder(inside)))) continue;
    if (Number(digits) > HIGHEST_INTEGER) {
      const error = invalidInput(quote(child), `a version is a number from 0 to ${HIGHEST_INTEGER}; rename it`);
      versions.set(HIGHEST_INTEGER, failed(folder, error));
    } else if (extension) versions.set(Number(digits), await describe(folder, withCompanions(child, names), folder));
    else versions.set(Number(digits), await describe(inside, await visibleNames(inside), folder));
  }
  return versions;
}

/** Leaves out the model files other than the one that the config names, if that is there. */
function withOnly(modelFile: string | undefined, files: FileMap): FileMap {
  if (!modelFile || !files.has(modelFile)) return files;
  return new Map([...files].filter(([path]) => path === modelFile || !MODEL_EXTENSIONS.includes(extname(path))));
}

async function modelsInFolder(name: string, given: string): Promise<FoundModel[]> {
  const folder = await realpath(given);
  const names = await visibleNames(folder);
  const versions = await versionsIn(folder, names);
  try {
    const config = await readConfig(name, folder, names);
    const { device, batched, inputs, outputs, mostVersions, ignored, faults } = config;
    if (versions.size === 0) {
      const own = names.filter(
        (child) => child !== CONFIG_FILE && !outputs.some(({ labelFile }) => labelFile === child),
      );
      versions.set(1, await describe(folder, own, folder));
    }
    const chosen = [...versions].filter(([version]) => config.versions?.includes(version) ?? true);
    if (chosen.length === 0) {
      throw invalidInput(CONFIG_FILE, `version_policy names none of the versions ${listChoices(versions.keys())}`);
    }
    const settings = { mostVersions, tensorSettings: { batched, inputs, outputs } };
    return chosen.map(([version, contents]) => ({
      ...contents,
      ...{ name, version, device, batching: batched !== false, settings, ignored, faults },
      files: withOnly(config.modelFile, contents.files),
      stamp: digestOf(contents.stamp + JSON.stringify(config)),
    }));
  } catch (error) {
    const numbers = versions.size > 0 ? [...versions.keys()] : [1];
    return numbers.map((version) => ({ name, version, batching: true, ...failed(folder, error) }));
  }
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
