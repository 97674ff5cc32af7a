// A warning may be about any request of a batch, and may quote its data. This finds whose it is in few runs.
import { findNamed, type ModelInput, quote, type Signature } from '../../models/index.js';
import { fieldNames } from './merge.js';

const MOST_REMEMBERED = 256;
/** Up to this many requests, running each alone costs no more than running groups first. */
const MOST_RUN_SINGLY = 4;

/** Dorfman's group testing: with groups of √n, one request at fault among n is found in about 2√n runs. */
export function testGroups<Item>(batch: Item[]): Item[][] {
  const size = batch.length <= MOST_RUN_SINGLY ? 1 : Math.ceil(Math.sqrt(batch.length));
  return Array.from({ length: Math.ceil(batch.length / size) }, (_, i) => batch.slice(i * size, (i + 1) * size));
}

/** Warnings about fields that the model does not read. They hold for every request with the same batch key. */
export class UnreadFieldWarnings {
  private readonly known = new Set<string>();

  constructor(private readonly signature: Signature) {}

  /** From a request that ran alone. */
  learn(key: string, input: ModelInput, warnings: string[]): void {
    const unread = fieldNames(input).filter((name) => !findNamed(this.signature.inputs, name));
    if (this.known.size >= MOST_REMEMBERED) this.known.clear();
    for (const warning of warnings) {
      if (unread.some((name) => warning.includes(quote(name)))) this.known.add(`${key}\n${warning}`);
    }
  }

  areAll(key: string, warnings: string[]): boolean {
    return warnings.every((warning) => this.known.has(`${key}\n${warning}`));
  }
}
