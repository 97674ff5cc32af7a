// An encoder's forward pass as an ONNX graph.
import type { Runtime } from '../../core/context.js';
import { quantisedProduct } from '../../engine/fused.js';
import {
  BATCH,
  exportNetwork,
  LENGTH,
  type NetworkFunction,
  type Specs,
  tf,
  type Weights,
} from '../../engine/index.js';
import { resolveDevice } from '../../engine/session.js';
import { openShared, readShared } from '../backbone.js';
import { mergeLora } from '../lora.js';
import { paddedLayout, WORD_TABLE } from '../networks/bert.js';
import { type LayeredNetwork, runLayers, runStem } from '../networks/layered.js';
import type { Encoder } from './encoder.js';
import { EncoderGraph } from './encoder-graph.js';

/** With what fine-tuning changed. */
export function tensorsOf({ weights, tuned }: Encoder): Weights {
  const all = { ...readShared(weights).tensors, ...tuned?.weights };
  return tuned?.lora ? mergeLora(all, tuned.lora) : all;
}

/** The table of words is most of a text encoder. With `lookUp` false the caller reads it, and the graph has no copy. */
export function inputsOf(encoder: Encoder, lookUp = true): Specs {
  if (encoder.medium === 'image') return { pixel_values: { shape: [BATCH, ...encoder.recipe.shape] } };
  const { width = 0, segments = false } = encoder.network?.family === 'bert' ? encoder.network : {};
  const tokens = { shape: [BATCH, LENGTH], dtype: 'int32' as const };
  const words: Specs = lookUp ? { input_ids: tokens } : { word_vectors: { shape: [BATCH, LENGTH, width] } };
  return { ...words, attention_mask: tokens, ...(segments && { token_type_ids: tokens }) };
}

export function forwardPass({ medium, network, layers }: Encoder, quantised = false): NetworkFunction {
  const stack = network as LayeredNetwork;
  return (plain, inputs) => {
    const net = quantised
      ? {
          ...plain,
          multiply: (_: string, ...factors: Parameters<typeof quantisedProduct>) => quantisedProduct(...factors),
        }
      : plain;
    const layout = paddedLayout(inputs.attention_mask && tf.cast(inputs.attention_mask, 'float32'));
    const result = runLayers(net, runStem(net, inputs, stack), layout, stack, [0, layers ?? stack.layers]);
    return { [medium === 'text' ? 'last_hidden_state' : 'embedding']: result };
  };
}

/** The imported graph, unless the encoder has been cut or changed. */
function ownGraph({ weights, layers, tuned }: Encoder): Uint8Array | undefined {
  return layers === undefined && !tuned ? readShared(weights).graph : undefined;
}

/** With standard operators only, and the inputs and output that Hugging Face's graphs have. */
export function exportEncoder(encoder: Encoder): Uint8Array {
  return ownGraph(encoder) ?? exportNetwork(forwardPass(encoder), inputsOf(encoder), tensorsOf(encoder));
}

/** Models on one backbone share its session, unless they have changed its weights. */
export function openEncoderGraph(
  encoder: Encoder,
  runtime: Runtime,
): Promise<{ graph: EncoderGraph; release(): Promise<void> }> {
  const { medium, weights, network, layers, mixesRows = false } = encoder;
  const open = async (): Promise<{ graph: EncoderGraph; release(): Promise<void> }> => {
    const own = ownGraph(encoder);
    const tensors = own ? {} : tensorsOf(encoder);
    const contrib = (await resolveDevice(runtime.device)) === 'cpu';
    const target = { cpu: false, singleThread: false, contrib };
    const model =
      own ??
      exportNetwork(forwardPass(encoder, contrib && encoder.quantised), inputsOf(encoder, false), tensors, target);
    const graph = await EncoderGraph.open(model, medium, mixesRows && Boolean(own), runtime, tensors[WORD_TABLE]);
    return { graph, release: () => graph.session.release() };
  };
  const variant = JSON.stringify([network, layers, encoder.quantised, inputsOf(encoder)]);
  return encoder.tuned ? open() : openShared(weights, variant, runtime, open);
}
