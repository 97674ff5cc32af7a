import { binaryCrossEntropy, type Net, type Tensor, type Tensors, tf, widthOf } from '../../engine/index.js';
import { paddedLayout, type TokenLayout } from '../../pretrained/networks/bert.js';
import { cosineLogit, headLogit, type Side } from './head.js';
import { type Design, meanOf } from './networks.js';

/** With a head, the embeddings are trained more lightly: enough for them to shortlist candidates. */
const BESIDE_A_HEAD = { cosine: 0.5, contrast: 0.05 };

/** The tokens of all texts lie end to end, so that the work on each token is not spent on padding. */
function packedLayout({ mask, slots, origins }: Tensors): TokenLayout {
  return {
    mask,
    pad: (tokens) => tf.reshape(tf.gather(tokens, slots), [...mask.shape, widthOf(tokens)]),
    unpad: (sequences) => tf.gather(tf.reshape(sequences, [-1, widthOf(sequences)]), origins),
  };
}

/** Each match must pick its own partner out of the batch, in both directions. */
function contrastLoss([query, response]: Side[], batch: Tensors, sharpness: Tensor): Tensor {
  const logits = tf.mul(tf.matMul(query.embedding, response.embedding, false, true), sharpness);
  const open = tf.sub(logits, tf.mul(batch.excluded, 1e4));
  const own = tf.mul(tf.sum(tf.mul(query.embedding, response.embedding), -1), sharpness);
  const losses = tf.sub(meanOf([tf.logSumExp(open, 0), tf.logSumExp(open, 1)]), own);
  const matches = tf.mul(batch.weight, tf.relu(tf.sub(tf.mul(batch.target, 2), 1)));
  return tf.div(tf.sum(tf.mul(losses, matches)), tf.maximum(tf.sum(matches), 1));
}

/** The batch is that of pair-batches.ts. Each member learns by itself, so that their errors differ. */
export function matchingLoss(
  { tower, head }: Design,
  { labelled, temperature }: { labelled: boolean; temperature: number },
): (net: Net, batch: Tensors) => Tensor {
  return (net, batch) => {
    const members = tower.encode(net, batch.x, batch.slots ? packedLayout(batch) : paddedLayout(batch.mask));
    const halves = (both?: Tensor): Tensor[] => (both ? tf.split(both, 2) : []);
    const labelLoss = (logits: Tensor): Tensor =>
      tf.mean(tf.mul(binaryCrossEntropy(tf.reshape(logits, [-1]), batch.target), batch.weight));
    const losses = members.map((member, i) => {
      const [embeddings, tokens, masks] = [member.embedding, member.tokens, batch.mask].map(halves);
      const sides = embeddings.map((embedding, side) => ({ embedding, tokens: tokens[side], mask: masks[side] }));
      const contrast = contrastLoss(sides, batch, net.setting(1 / temperature));
      if (!labelled) return contrast;
      const cosine = labelLoss(cosineLogit(net, `cosine/${i}`, sides[0], sides[1]));
      if (!head) return tf.add(contrast, cosine);
      const embeddingLoss = tf.add(tf.mul(contrast, BESIDE_A_HEAD.contrast), tf.mul(cosine, BESIDE_A_HEAD.cosine));
      return tf.add(labelLoss(headLogit(net, `head/${i}`, sides, batch.overlap, head)), embeddingLoss);
    });
    return meanOf(losses);
  };
}
