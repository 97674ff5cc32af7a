// The requests of /v1/embeddings and /v1/rerank. Loaded at first use, since zod is slow to load.
import { z } from 'zod';
import { invalidInput } from '../../../models/index.js';

const text = z.string().min(1, 'must not be empty');
const TEXTS =
  "must be a text or a list of texts, none of them empty; token ids are another tokenizer's, and are refused";

export const EMBEDDINGS_REQUEST = z.object({
  model: text,
  input: z.union([text, z.array(text).min(1)], { error: TEXTS }),
  encoding_format: z.enum(['float', 'base64']).nullish(),
  dimensions: z.int().positive().nullish(),
  input_type: z.enum(['query', 'document']).nullish(),
});

export const RERANK_REQUEST = z.object({
  model: text,
  query: text,
  documents: z
    .array(z.union([text, z.object({ text })], { error: 'must be a text, or an object with one in "text"' }))
    .min(1),
  top_n: z.int().positive().nullish(),
  return_documents: z.boolean().nullish(),
});

/** Unknown fields are ignored, since these APIs' clients add their own. */
export function parseRequest<Schema extends z.ZodType>(schema: Schema, body: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(body);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw invalidInput(z.core.toDotPath(path) || 'request', message);
}
