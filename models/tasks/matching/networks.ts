// The two networks that are validated and served: the tower, and the pair head.

import { BATCH, LENGTH, type NetworkFunction, planNetwork, type Specs, type Tensor, tf } from '../../engine/index.js';
import { paddedLayout } from '../../pretrained/networks/bert.js';
import { type HeadSettings, headLogit, type Side } from './head.js';
import { OVERLAP_FEATURES } from './text/overlap.js';
import type { Tower } from './towers/tower.js';

export interface Network {
  network: NetworkFunction;
  inputs: Specs;
}

export interface MatcherNetworks {
  tower: Network;
  head?: Network;
  embeddingSize: number;
}

export interface Design {
  tower: Tower;
  head?: HeadSettings & { overlap: boolean };
}

export const SIDES = ['query', 'response'] as const;

export function meanOf(tensors: Tensor[]): Tensor {
  return tf.mul(
    tensors.reduce((sum, tensor) => tf.add(sum, tensor)),
    1 / tensors.length,
  );
}

/** Members lie side by side, scaled so that the cosine of two embeddings is the mean of the members' cosines. */
export function matcherNetworks({ tower, head }: Design): MatcherNetworks {
  const sequence = { shape: [BATCH, LENGTH] };
  const inputs: Specs = tower.reading.lengths
    ? { x: { shape: [BATCH, LENGTH, ...tower.shape] }, mask: sequence }
    : { x: { shape: [BATCH, ...tower.shape] } };
  const found = { members: 0, embeddingSize: 0, tokenSize: 0 };
  const network: NetworkFunction = (net, { x, mask }) => {
    const members = tower.encode(net, x, paddedLayout(mask));
    const embedding = tf.mul(
      tf.concat(
        members.map((member) => member.embedding),
        -1,
      ),
      members.length ** -0.5,
    );
    const parts = head ? members.flatMap((member) => member.tokens ?? []) : [];
    const tokens = parts.length > 0 ? tf.concat(parts, -1) : undefined;
    Object.assign(found, { members: members.length, embeddingSize: embedding.shape[1], tokenSize: tokens?.shape[2] });
    return { embedding, ...(tokens && { tokens }) };
  };
  planNetwork(network, inputs, false);
  const { members, embeddingSize, tokenSize } = found;
  if (!head) return { tower: { network, inputs }, embeddingSize };

  const headInputs: Specs = head.overlap ? { overlap: { shape: [BATCH, OVERLAP_FEATURES] } } : {};
  for (const side of SIDES) {
    headInputs[`${side}_embedding`] = { shape: [BATCH, embeddingSize] };
    if (!tokenSize) continue;
    headInputs[`${side}_tokens`] = { shape: [BATCH, LENGTH, tokenSize] };
    headInputs[`${side}_mask`] = sequence;
  }
  const judge: NetworkFunction = (net, given) => {
    const [queries, responses] = SIDES.map((side): Side[] => {
      const embeddings = tf.split(tf.mul(given[`${side}_embedding`], Math.sqrt(members)), members, -1);
      const tokens = tokenSize ? tf.split(given[`${side}_tokens`], members, -1) : [];
      return embeddings.map((embedding, i) => ({ embedding, tokens: tokens[i], mask: given[`${side}_mask`] }));
    });
    const logits = queries.map((query, i) => headLogit(net, `head/${i}`, [query, responses[i]], given.overlap, head));
    return { strength: meanOf(logits) };
  };
  return { tower: { network, inputs }, head: { network: judge, inputs: headInputs }, embeddingSize };
}
