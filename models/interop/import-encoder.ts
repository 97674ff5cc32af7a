// A folder in Hugging Face's layout whose network is an ONNX graph. It serves, and stays frozen.
import type { Runtime } from '../core/context.js';
import { decodeOnnx } from '../engine/onnx/codec.js';
import { namesClassifier } from '../pretrained/architectures/head-files.js';
import { PREPROCESSOR, readImageRecipe } from '../pretrained/architectures/image-files.js';
import { readModules } from '../pretrained/architectures/modules.js';
import { saveEncoder } from '../pretrained/architectures/save-encoder.js';
import { hasTokenizer, readTokenizer } from '../pretrained/architectures/text-files.js';
import { shareWeights } from '../pretrained/backbone.js';
import type { Encoder } from '../pretrained/encoders/encoder.js';
import { channelsOf, EncoderGraph } from '../pretrained/encoders/encoder-graph.js';
import type { Medium } from '../pretrained/encoders/entries.js';
import { innermost, type ModelFiles } from '../pretrained/files.js';
import { readJson } from '../pretrained/json-file.js';
import { FitserveError, invalidInput, listChoices } from '../support/errors.js';
import { readOnnxFile } from './import-onnx.js';
import { rowsByOperators } from './onnx-operators.js';
import type { Recogniser } from './recogniser.js';

const GRAPH_NAMES = { text: ['text_model.onnx', 'model.onnx'], image: ['vision_model.onnx', 'model.onnx'] };

function findGraph({ paths }: ModelFiles, medium: Medium): string {
  const graphs = paths.filter((path) => /\.onnx$/i.test(path));
  const usual = GRAPH_NAMES[medium].flatMap((name) => [name, `onnx/${name}`]);
  const found = usual.find((path) => graphs.includes(path));
  if (found || graphs.length === 1) return found ?? graphs[0];
  if (graphs.length > 1) {
    throw invalidInput('file', `name the encoder's graph model.onnx, since there are several: ${listChoices(graphs)}`);
  }
  const problem = "an encoder's folder needs a model.onnx or a model.safetensors, and pickled weights are never read";
  throw new FitserveError('unsupported', problem);
}

async function readGraphFolder(files: ModelFiles, medium: Medium, runtime: Runtime): Promise<Encoder> {
  const { modes, steps, skipsPrompt } = await readModules(files);
  const isClassifier = modes.length === 0 && namesClassifier(await readJson(files, 'config.json'));
  const graph = await readOnnxFile(files, findGraph(files, medium));
  const model = decodeOnnx(graph);
  if (isClassifier || model.graph.output.every(({ name }) => name?.endsWith('logits'))) {
    const remedy = 'import the folder with its model.safetensors, or the ONNX file alone to serve its tensors';
    throw new FitserveError('unsupported', `the folder's graph gives a head's logits, and no embeddings; ${remedy}`);
  }
  const mixesRows = rowsByOperators(model) === 'mixed';
  const pooling: Encoder['pooling'] = { modes: modes.length > 0 ? modes : [medium === 'text' ? 'mean' : 'cls'], steps };
  if (medium === 'text') {
    const { definition, settings } = await readTokenizer(files);
    const tokenizer = { ...settings, skipsPrompt: skipsPrompt && !modes.includes('cls') };
    return { medium, mixesRows, pooling, tokenizer, weights: shareWeights({ graph, tokenizer: definition }) };
  }
  const opened = await EncoderGraph.open(graph, medium, mixesRows, runtime);
  const channels = channelsOf(opened).count;
  await opened.session.release();
  return {
    medium,
    mixesRows,
    pooling,
    recipe: await readImageRecipe(files, channels),
    weights: shareWeights({ graph }),
  };
}

export const encoderRecogniser: Recogniser = {
  description: "an encoder's folder in Hugging Face's layout, with tokenizer.json or preprocessor_config.json",
  async convert(given, runtime) {
    const files = innermost(given);
    const isImage = files.paths.includes(PREPROCESSOR);
    if (!isImage && !hasTokenizer(files)) return undefined;
    return saveEncoder(await readGraphFolder(files, isImage ? 'image' : 'text', runtime), runtime);
  },
};
