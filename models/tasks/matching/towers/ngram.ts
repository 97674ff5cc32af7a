import { dense, dropout, embedding, init, type Net, type Tensor, tf } from '../../../engine/index.js';
import type { TokenLayout } from '../../../pretrained/networks/bert.js';
import { fitPieces, PIECES, pieceReader, tableRows } from '../text/pieces.js';
import { fitRarity } from '../text/words.js';
import { type Encoding, type TowerBuilder, unitLength } from './tower.js';

const DEFAULT_WIDTH = 64;
/** Context enters faintly at first, so that a word stays most like itself. */
const CONTEXT_SCALE = 0.3;

function encodeWords(net: Net, name: string, vectors: Tensor, rarity: Tensor, layout: TokenLayout): Encoding {
  const mask = tf.expandDims(layout.mask, -1);
  const words = tf.mul(layout.pad(unitLength(vectors)), mask);
  const [count, length, width] = words.shape;
  const padded = tf.pad(words, [
    [0, 0],
    [1, 1],
    [0, 0],
  ]);
  const neighbours = [0, 2].map((start) => tf.slice(padded, [0, start, 0], [count, length, width]));
  const context = dense(net, `${name}/context`, tf.concat(neighbours, -1), width, { bias: false });
  const tokens = unitLength(tf.add(words, tf.mul(context, CONTEXT_SCALE)));
  // At the start this is a random projection of TF-IDF.
  const importance = tf.mul(tf.softplus(dense(net, `${name}/importance`, words, 1, { init: 0 })), tf.mul(rarity, mask));
  return { tokens, embedding: unitLength(tf.sum(tf.mul(tokens, importance), 1)) };
}

/** Word vectors that are sums of n-gram vectors, learned from nothing. */
export const ngramTower: TowerBuilder = async ({ entries, texts, settings }) => {
  const { networks: members, hidden_size: width = DEFAULT_WIDTH } = settings;
  const vocabulary = { pieces: fitPieces(texts), rarity: fitRarity(texts) };
  return {
    source: { kind: 'pieces', vocabulary },
    reading: await pieceReader(vocabulary).read(entries),
    shape: [PIECES + 1],
    headSize: width,
    plan: { epochs: 6, steps: 400, batchSize: 32 },
    details: { tower: 'ngram', pieces: vocabulary.pieces.length },
    encode(net, x, layout) {
      const [ids, rarity] = tf.split(x, [PIECES, 1], -1);
      const shape: [number, number] = [tableRows(vocabulary), members * width];
      const sums = tf.sum(embedding(net, 'pieces', tf.cast(ids, 'int32'), shape, init.uniform(0.15)), -2);
      // One mask for the whole batch, so that a word of the query still equals the same word of the response.
      const vectors = tf.split(dropout(net, sums, settings.dropout, [members * width]), members, -1);
      return vectors.map((own, member) => encodeWords(net, `words/${member}`, own, layout.pad(rarity), layout));
    },
  };
};
