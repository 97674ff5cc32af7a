// The hyperparameters that a network tunes. Each has a position on the real line, which gradient descent moves.

import type { Augmentation, ImageShape } from '../../../../data/images/index.js';
import { invalidInput, quote, unknownName } from '../../../../support/errors.js';
import { isJsonObject, type Json } from '../../../../support/json.js';
import type { Operation } from '../operations.js';

interface Range {
  low: number;
  high: number;
}

export interface Tuned extends Range {
  /** `dropout_<layer>`, `l2_<layer>` or the augmentation's own name. Also the name of its metric. */
  name: string;
  kind: Kind;
  /** The value that it is given. */
  start: number;
}

interface KindRule {
  scale: 'bounded' | 'whole' | 'log';
  /** The widest range allowed. */
  limits: Range;
  /** The usual range, for images with this shorter side. */
  range(side: number): Range;
  augmentation?: keyof Augmentation;
}

const upTo = (high: number): Range => ({ low: 0, high });

const KINDS = {
  dropout: { scale: 'bounded', limits: upTo(0.95), range: () => upTo(0.95) },
  l2: { scale: 'log', limits: { low: 1e-12, high: 1e3 }, range: () => ({ low: 1e-8, high: 100 }) },
  crop: { scale: 'whole', limits: upTo(1_024), range: (side) => upTo(Math.ceil(side / 6)), augmentation: 'crop' },
  flip: { scale: 'bounded', limits: upTo(1), range: () => upTo(0.5), augmentation: 'flip' },
  jitter: { scale: 'bounded', limits: upTo(1), range: () => upTo(0.5), augmentation: 'jitter' },
  cutout: { scale: 'whole', limits: upTo(1_024), range: (side) => upTo(Math.ceil(side / 2)), augmentation: 'cutout' },
  cutouts: { scale: 'whole', limits: upTo(16), range: () => upTo(4), augmentation: 'cutouts' },
  pixel_drop: { scale: 'bounded', limits: upTo(0.95), range: () => upTo(0.8), augmentation: 'pixelDrop' },
} satisfies Record<string, KindRule>;

type Kind = keyof typeof KINDS;

const KIND_NAMES = Object.keys(KINDS) as Kind[];
/** A sigmoid is flat near its ends, so a value starts at least this share of its range inside them. */
const MARGIN = 0.05;
/** Where a penalty of zero starts, since a logarithmic scale has no zero. */
const FIRST_PENALTY = 1e-5;

const ruleOf = (kind: Kind): KindRule => KINDS[kind];
const clamp = (value: number, low: number, high: number): number => Math.min(high, Math.max(low, value));

function kindOf(name: string): Kind | undefined {
  return KIND_NAMES.find((kind) => name === kind || (!ruleOf(kind).augmentation && name.startsWith(`${kind}_`)));
}

function readRange(given: Json, { limits, scale }: KindRule, field: string): Range | undefined {
  if (given === true) return undefined;
  if (isJsonObject(given) && Object.keys(given).length === 2) {
    const { low, high } = given;
    const fits = typeof low === 'number' && typeof high === 'number' && limits.low <= low && low < high;
    if (fits && high <= limits.high && (scale !== 'whole' || [low, high].every(Number.isInteger))) return { low, high };
  }
  const numbers = `${scale === 'whole' ? 'whole ' : ''}numbers from ${limits.low} to ${limits.high}`;
  throw invalidInput(field, `must be true, or {"low", "high"} with rising ${numbers}; got ${quote(given)}`);
}

/** Reads a list of names, or an object from names to ranges. */
export function readSelection(value: Json, field: string): Map<string, Range | undefined> {
  const entries = Array.isArray(value)
    ? value.map((name): [Json, Json] => [name, true])
    : Object.entries(isJsonObject(value) ? value : {});
  if (entries.length === 0) {
    throw invalidInput(field, `must be a list of names, or an object from names to ranges; got ${quote(value)}`);
  }
  return new Map(
    entries.map(([name, range]) => {
      const kind = typeof name === 'string' ? kindOf(name) : undefined;
      if (kind) return [String(name), readRange(range, ruleOf(kind), `${field}.${name}`)];
      throw unknownName(field, 'hyperparameter to tune', name, [...KIND_NAMES, 'dropout_<layer>', 'l2_<layer>']);
    }),
  );
}

export const tunedName = (kind: 'dropout' | 'l2', { name }: Operation): string => `${kind}_${name}`;

/** Everything that `selection` names, or with none, everything that the network has. */
export function chooseTuned(
  operations: Operation[],
  images: { shape: ImageShape; augmentation: Augmentation } | undefined,
  selection: Json | undefined,
  field = 'hyperparameters.self_tune',
): Tuned[] {
  const offered: Omit<Tuned, keyof Range>[] = [];
  for (const operation of operations) {
    if (operation.kind === 'dropout') {
      offered.push({ name: tunedName('dropout', operation), kind: 'dropout', start: operation.rate });
    } else if (operation.kind === 'linear') {
      offered.push({ name: tunedName('l2', operation), kind: 'l2', start: operation.l2 || FIRST_PENALTY });
    }
  }
  for (const kind of KIND_NAMES) {
    const { augmentation } = ruleOf(kind);
    if (images && augmentation) offered.push({ name: kind, kind, start: images.augmentation[augmentation] ?? 0 });
  }
  const wanted = selection === undefined ? undefined : readSelection(selection, field);
  const names = new Set(offered.flatMap(({ kind, name }) => [kind, name]));
  const stray = [...(wanted?.keys() ?? [])].find((name) => !names.has(name));
  if (stray !== undefined) throw unknownName(field, 'hyperparameter of this network', stray, names);
  const side = images ? Math.min(images.shape[0], images.shape[1]) : 0;
  return offered
    .filter(({ kind, name }) => !wanted || wanted.has(kind) || wanted.has(name))
    .map((one) => ({ ...one, ...(wanted?.get(one.name) ?? wanted?.get(one.kind) ?? ruleOf(one.kind).range(side)) }));
}

export function valueAt({ kind, low, high }: Tuned, position: number): number {
  const { scale } = ruleOf(kind);
  if (scale === 'log') return clamp(Math.exp(position), low, high);
  const share = 1 / (1 + Math.exp(-position));
  return scale === 'whole' ? Math.min(high, Math.floor(low + (high + 1 - low) * share)) : low + (high - low) * share;
}

export function startingPosition({ kind, low, high, start }: Tuned): number {
  const { scale } = ruleOf(kind);
  if (scale === 'log') return Math.log(clamp(start, low, high));
  const share = scale === 'whole' ? (start + 0.5 - low) / (high + 1 - low) : (start - low) / (high - low);
  const inside = clamp(share, MARGIN, 1 - MARGIN);
  return Math.log(inside / (1 - inside));
}

/** Positions are kept where a move still changes the value. */
export function positionRange({ kind, low, high }: Tuned): [number, number] {
  return ruleOf(kind).scale === 'log' ? [Math.log(low), Math.log(high)] : [-6, 6];
}

export const isAugmentation = ({ kind }: Tuned): boolean => ruleOf(kind).augmentation !== undefined;

/** The fixed augmentation with the tuned `values` written over it. */
export function augmentationWith(fixed: Augmentation, tuned: Tuned[], values: ArrayLike<number>): Augmentation {
  const augmentation = { ...fixed };
  for (const [i, { kind }] of tuned.entries()) {
    const { augmentation: key } = ruleOf(kind);
    if (key) augmentation[key] = values[i];
  }
  return augmentation;
}
