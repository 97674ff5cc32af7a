// Encoders and matchers of format 1 hold their weights themselves, and have an image recipe of their own.
import type { Framing, Size } from '../../data/images/recipe.js';
import type { Weights } from '../../engine/index.js';
import type { JsonObject } from '../../support/json.js';
import { shareWeights } from '../backbone.js';
import type { BertShape } from '../networks/bert.js';

interface FormatOne {
  graph?: Uint8Array;
  bert?: { shape: Omit<BertShape, 'family'>; weights: Weights };
  tokenizer?: { definition: Uint8Array; config: JsonObject };
  preparation?: Framing & { size: Size; rescale: number; means: number[]; deviations: number[] };
}

export function upgradeEncoder<Encoder extends object>(stored: Encoder): Encoder {
  if ('weights' in stored) return stored;
  const { graph, bert, tokenizer, preparation, ...rest } = stored as FormatOne;
  const { definition, ...settings } = tokenizer ?? {};
  const inLevels = (values: number[]): number[] => values.map((value) => value / (preparation?.rescale ?? 1));
  return {
    ...rest,
    weights: shareWeights({ graph, tensors: bert?.weights, tokenizer: definition }),
    network: bert && { family: 'bert', ...bert.shape },
    tokenizer: tokenizer && settings,
    recipe: preparation && {
      shape: [...preparation.size, preparation.means.length],
      scale: { means: inLevels(preparation.means), deviations: inLevels(preparation.deviations) },
      framing: { resize: preparation.resize, kernel: preparation.kernel, decoderEnlarges: true },
    },
  } as Encoder;
}
