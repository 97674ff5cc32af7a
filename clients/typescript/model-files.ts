// Which of a model's files an import needs, and where they come from.
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { LocalFiles } from '../../hub/cache.js';
import type { FileSource } from '../../hub/repository.js';

const SETTINGS = /^(?:\d+_[^/]+\/)?[^/]+\.json$|^(?:vocab|merges)\.txt$/;
const SAFETENSORS = /^(?:\d+_[^/]+\/)?model(?:-\d+-of-\d+)?\.safetensors$/;
/** tokenizer.json holds all of these. */
const VOCABULARIES = ['vocab.txt', 'vocab.json', 'merges.txt'];
const USUAL_GRAPH = /^(?:onnx\/)?(?:text_|vision_)?model\.onnx/;

/**
 * The sets of files to try, best first. A folder in Hugging Face's layout often holds its weights in several forms:
 * the safetensors go first, and the ONNX graph only if the server does not know the architecture.
 */
export function fileChoices(paths: string[], fromHub: boolean): string[][] {
  const isOthers = paths.some((path) => /(^|\/)(saved_model\.pb|model\.json|config\.pbtxt)$/.test(path));
  if (isOthers || !(fromHub || paths.includes('config.json'))) return [paths];
  const settings = paths.filter(
    (path) => SETTINGS.test(path) && !(paths.includes('tokenizer.json') && VOCABULARIES.includes(path)),
  );
  const tensors = paths.filter((path) => SAFETENSORS.test(path));
  const modules = tensors.filter((path) => path.includes('/'));
  const usual = paths.filter((path) => USUAL_GRAPH.test(path));
  // A graph may name any file as its external data, and a folder on this machine costs no download.
  const others = paths.filter(
    (path) => !/\.(onnx|safetensors|h5|msgpack|ot|pth?)$|pytorch_model|^openvino\//.test(path),
  );
  const graphs = usual.length > 0 ? usual : paths.filter((path) => /\.onnx/i.test(path));
  const withGraph = [...new Set([...(fromHub ? settings : others), ...modules, ...graphs])];
  const choices = [
    ...(tensors.length > modules.length ? [[...settings, ...tensors]] : []),
    ...(graphs.length > 0 ? [withGraph] : []),
  ];
  const own = paths.filter((path) => path.endsWith('.fitserve'));
  return choices.length > 0 ? choices : [own.length === 1 ? own : settings];
}

async function* filesUnder(folder: string, prefix = ''): AsyncGenerator<string> {
  for (const name of (await readdir(join(folder, prefix))).sort()) {
    if (name.startsWith('.')) continue;
    if ((await stat(join(folder, prefix, name))).isDirectory()) yield* filesUnder(folder, `${prefix}${name}/`);
    else yield prefix + name;
  }
}

/** `path` is a file, a folder, whose hidden files are left out, or `hf://OWNER/REPO[@REVISION]`. */
export async function openModelFiles(path: string): Promise<{ choices: string[][]; fetch: FileSource['fetch'] }> {
  if (path.startsWith('hf://')) {
    const { paths, fetch } = await (await import('../../hub/repository.js')).openRepository(path);
    return { choices: fileChoices(paths, true), fetch };
  }
  const isFolder = (await stat(path)).isDirectory();
  const paths = isFolder ? [] : [basename(path)];
  if (isFolder) for await (const file of filesUnder(path)) paths.push(file);
  const fetch = async (chosen: string[]): Promise<LocalFiles> =>
    new Map(chosen.map((file) => [file, isFolder ? join(path, file) : path]));
  return { choices: fileChoices(paths, false), fetch };
}
