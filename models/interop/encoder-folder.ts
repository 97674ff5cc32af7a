// Reads a folder in Hugging Face's layout, with the modules that Sentence Transformers adds to it.
import { posix } from 'node:path';
import type { Runtime } from '../core/context.js';
import { decodeOnnx } from '../engine/onnx/codec.js';
import type { Bert } from '../pretrained/encoders/bert.js';
import { BERT_FAMILY, convertBert, isPlainBert, positionOffset } from '../pretrained/encoders/bert-weights.js';
import { channelsOf, type Encoder } from '../pretrained/encoders/encoder.js';
import { EncoderGraph } from '../pretrained/encoders/encoder-graph.js';
import type { Medium } from '../pretrained/encoders/entries.js';
import { readImagePreparation } from '../pretrained/encoders/image-preparation.js';
import { POOLING_KEYS, type PooledStep, type Pooling, type PoolingMode } from '../pretrained/encoders/pooling.js';
import { type TokenizerSettings, wordPieceDefinition } from '../pretrained/encoders/tokenizer.js';
import type { ModelFiles } from '../pretrained/files.js';
import { type NamedArrays, readSafetensors } from '../pretrained/safetensors.js';
import { SettingsFile } from '../pretrained/settings-file.js';
import { FitserveError, invalidInput, listChoices, quote, unknownName } from '../support/errors.js';
import { readOnnxFile } from './import-onnx.js';
import { rowsByOperators } from './onnx-operators.js';

const USUAL_MAX_LENGTH = 512;
const LONGEST_MAX_LENGTH = 8192;
const POOLING_MODES = Object.keys(POOLING_KEYS) as PoolingMode[];
const GRAPH_NAMES = { text: ['text_model.onnx', 'model.onnx'], image: ['vision_model.onnx', 'model.onnx'] };

export function folderMedium({ paths }: ModelFiles): Medium | undefined {
  if (paths.includes('preprocessor_config.json')) return 'image';
  return paths.includes('tokenizer.json') || paths.includes('vocab.txt') ? 'text' : undefined;
}

function findGraph({ paths }: ModelFiles, medium: Medium): string | undefined {
  const graphs = paths.filter((path) => /\.onnx$/i.test(path));
  const usual = GRAPH_NAMES[medium].flatMap((name) => [name, `onnx/${name}`]);
  const found = usual.find((path) => graphs.includes(path));
  if (found || graphs.length <= 1) return found ?? graphs[0];
  throw invalidInput('file', `name the encoder's graph model.onnx, since there are several: ${listChoices(graphs)}`);
}

/** The whole checkpoint of one folder, which may be in shards. */
async function readCheckpoint(files: ModelFiles, folder: string): Promise<NamedArrays> {
  const arrays: NamedArrays = new Map();
  for (const path of files.paths) {
    if (posix.dirname(path) !== folder || !/^model(-\d+-of-\d+)?\.safetensors$/.test(posix.basename(path))) continue;
    for (const [name, array] of readSafetensors(await files.read(path), path)) arrays.set(name, array);
  }
  return arrays;
}

function poolingModes(config: SettingsFile): PoolingMode[] {
  const named = [config.get('pooling_mode') ?? POOLING_MODES.filter((mode) => config.get(POOLING_KEYS[mode]))].flat();
  const unknown = named.find((mode) => !POOLING_MODES.includes(mode as PoolingMode));
  if (unknown !== undefined) throw unknownName(config.path, 'pooling mode', unknown, POOLING_MODES);
  return named as PoolingMode[];
}

async function readDense(files: ModelFiles, folder: string, config: SettingsFile): Promise<PooledStep> {
  const arrays = await readCheckpoint(files, folder);
  const kernel = arrays.get('linear.weight');
  if (kernel?.shape.length !== 2) throw invalidInput(quote(folder), 'needs a model.safetensors with "linear.weight"');
  const activation = posix.extname(String(config.get('activation_function') ?? 'nn.Tanh')).slice(1);
  const known = ['Tanh', 'Identity'];
  if (!known.includes(activation)) throw unknownName(config.path, 'activation', activation, known);
  return { kind: 'dense', kernel, bias: arrays.get('linear.bias')?.data, tanh: activation === 'Tanh' };
}

async function readPooling(files: ModelFiles, medium: Medium): Promise<Pooling> {
  let modes = poolingModes(await SettingsFile.read(files, '1_Pooling/config.json'));
  const steps: PooledStep[] = [];
  const modules = await SettingsFile.read(files, 'modules.json');
  for (const key of Object.keys(modules.values)) {
    const module = modules.part(key);
    const kind = String(module.get('type')).split('.').at(-1);
    const folder = posix.normalize(String(module.get('path') ?? ''));
    const config = await SettingsFile.read(files, posix.join(folder, 'config.json'));
    if (kind === 'Pooling') modes = poolingModes(config);
    else if (kind === 'Normalize') steps.push({ kind: 'normalize' });
    else if (kind === 'Dense') steps.push(await readDense(files, folder, config));
    else if (key !== '0') throw unknownName(modules.path, 'module', kind, ['Pooling', 'Dense', 'Normalize']);
  }
  return { modes: modes.length > 0 ? modes : [medium === 'text' ? 'mean' : 'cls'], steps };
}

async function readTokenizer(files: ModelFiles, model: SettingsFile): Promise<TokenizerSettings> {
  const config = await SettingsFile.read(files, 'tokenizer_config.json');
  const sentence = await SettingsFile.read(files, 'sentence_bert_config.json');
  const prompts = await SettingsFile.read(files, 'config_sentence_transformers.json');
  const prompt = prompts.part('prompts').get(String(prompts.get('default_prompt_name')));
  const stated = sentence.count(['max_seq_length'], config.positive(['model_max_length'], LONGEST_MAX_LENGTH));
  const positions = model.count(['max_position_embeddings'], USUAL_MAX_LENGTH) - positionOffset(model);
  const definition = files.paths.includes('tokenizer.json')
    ? await files.read('tokenizer.json')
    : wordPieceDefinition(new TextDecoder().decode(await files.read('vocab.txt')), config.values);
  return {
    definition,
    config: config.values,
    maxLength: Math.min(stated, positions, LONGEST_MAX_LENGTH),
    lowerCase: sentence.get('do_lower_case') === true,
    prompt: typeof prompt === 'string' ? prompt : '',
  };
}

async function readBert(files: ModelFiles, config: SettingsFile): Promise<Bert | undefined> {
  const arrays = isPlainBert(config) ? await readCheckpoint(files, '.') : undefined;
  return arrays?.size ? convertBert(config, arrays) : undefined;
}

export async function readEncoderFolder(files: ModelFiles, medium: Medium, runtime: Runtime): Promise<Encoder> {
  const config = await SettingsFile.read(files, 'config.json');
  const path = findGraph(files, medium);
  const graph = path === undefined ? undefined : await readOnnxFile(files, path);
  const mixesRows = graph !== undefined && rowsByOperators(decodeOnnx(graph)) === 'mixed';
  const common = { graph, mixesRows, pooling: await readPooling(files, medium) };
  const bert = medium === 'text' ? await readBert(files, config) : undefined;
  if (medium === 'text' && (graph || bert)) {
    return { ...common, medium, bert, tokenizer: await readTokenizer(files, config) };
  }
  if (!graph) {
    const other = `or a model.safetensors of one of the types ${listChoices(BERT_FAMILY)}`;
    const type = config.get('model_type');
    const isOtherType = typeof type === 'string' && !BERT_FAMILY.includes(type);
    const found = isOtherType ? `this is of the type ${quote(type)}, so export it to ONNX` : 'this has neither';
    throw new FitserveError('unsupported', `an encoder's folder needs a model.onnx, ${other}; ${found}`);
  }
  const opened = await EncoderGraph.open(graph, 'image', mixesRows, runtime);
  const channels = channelsOf(opened).count;
  await opened.session.release();
  const preparation = readImagePreparation(await SettingsFile.read(files, 'preprocessor_config.json'), channels);
  return { ...common, medium: 'image', preparation };
}
