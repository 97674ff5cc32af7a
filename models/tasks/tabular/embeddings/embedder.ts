import type { Runtime } from '../../../core/context.js';
import type { Embedding } from '../../../data/features/embedding.js';
import type { Features } from '../../../data/features/pipeline.js';
import type { Table } from '../../../data/table.js';
import type { Reader } from '../../../pretrained/encoders/entries.js';
import { openEncoder } from '../../../pretrained/encoders/readers.js';
import type { ColumnEncoder } from '../definition.js';
import { cutTexts, distinctCells, embedCells, spreadVectors } from './column-encoder.js';

/** Embeds the rows of a request once, for all members and folds. Encoders are opened when they are first needed. */
export class Embedder {
  private readonly readers = new Map<ColumnEncoder, Promise<Reader>>();
  private readonly embedded = new WeakMap<Features, Promise<Features>>();

  constructor(
    private readonly encoders: ColumnEncoder[],
    private readonly runtime: Runtime,
  ) {}

  private reader(own: ColumnEncoder): Promise<Reader> {
    const reader = this.readers.get(own) ?? openEncoder(own.encoder, this.runtime);
    this.readers.set(own, reader);
    reader.catch(() => this.readers.delete(own));
    return reader;
  }

  async open(): Promise<void> {
    for (const own of this.encoders) await this.reader(own);
  }

  private async embed(features: Features): Promise<Features> {
    const { columns, rowCount } = features.source as Table;
    const embeddings: Embedding[] = [];
    for (const own of this.encoders) {
      const input = columns.findIndex(({ name }) => name === own.column);
      const column = cutTexts(columns[input], own.characters);
      const { rows, places } = distinctCells(column, rowCount);
      const vectors = await embedCells(await this.reader(own), column, rows);
      const { width } = own.encoder;
      embeddings.push({ input, width, values: spreadVectors(vectors, places, width) });
    }
    return { ...features, embeddings };
  }

  async withEmbeddings(features: Features): Promise<Features> {
    if (features.embeddings || this.encoders.length === 0) return features;
    const embedded = this.embedded.get(features) ?? this.embed(features);
    this.embedded.set(features, embedded);
    return embedded;
  }

  async dispose(): Promise<void> {
    const readers = [...this.readers.values()];
    this.readers.clear();
    for (const reader of readers) await (await reader.catch(() => undefined))?.release?.();
  }
}
