import type { StoredEncoder } from '../../pretrained/encoders/encoder.js';
import type { HeadedEncoder } from '../../pretrained/encoders/heads.js';
import type { VectorIndex } from './nearest.js';

export const SEARCH = 'search';
export const QUERY = 'query';
export const ID = 'id';

/** All that a later version takes over. */
export interface IndexSettings {
  encoder: StoredEncoder;
  reranker?: HeadedEncoder;
  rerankDepth: number;
  method: 'auto' | 'exact' | 'hnsw';
  efSearch: number;
}

export interface Items {
  ids: string[];
  /** Each item's text, or the hash of its image. */
  contents: string[];
  column: string;
  /** Without one, the ids are row numbers. */
  idColumn?: string;
}

export type IndexState = IndexSettings & Items & VectorIndex;
