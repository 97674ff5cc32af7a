/** What a pretrained encoder made of one input column: row after row, `width` numbers, all 0 for a missing cell. */
export interface Embedding {
  /** The column's place among the inputs. */
  input: number;
  width: number;
  values: Float32Array;
}

export function takeEmbedding(embedding: Embedding, rows: ArrayLike<number>): Embedding {
  const { width } = embedding;
  const values = new Float32Array(rows.length * width);
  for (let i = 0; i < rows.length; i++)
    values.set(embedding.values.subarray(rows[i] * width, (rows[i] + 1) * width), i * width);
  return { ...embedding, values };
}

export function concatEmbeddings(first: Embedding, second: Embedding): Embedding {
  const values = new Float32Array(first.values.length + second.values.length);
  values.set(first.values);
  values.set(second.values, first.values.length);
  return { ...first, values };
}
