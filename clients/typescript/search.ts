import type { TrainRequest } from './messages.js';

export interface IndexRequest extends Omit<TrainRequest, 'problem' | 'estimator'> {
  name: string;
  /** An imported encoder, or a name in the catalogue. By default, that of the newest version. */
  encoder?: string;
  /** A cross-encoder that puts the nearest passages in order. */
  reranker?: string;
  idColumn?: string;
  /** Holds the passages or images. */
  column?: string;
  /** Whether the data is the whole collection (the default), items to add, or ids to remove. */
  update?: 'replace' | 'add' | 'remove';
}

/** An index is made by Train, on top of the newest version of its name. */
export function indexRequest({ encoder, reranker, idColumn, column, update, ...request }: IndexRequest): TrainRequest {
  const models = { base: request.name, ...(encoder && { encoder }), ...(reranker && { reranker }) };
  return {
    ...request,
    problem: { task: 'search', idColumn, options: { ...(column && { column }), ...(update && { update }) } },
    hyperparameters: { ...models, ...request.hyperparameters },
  };
}
