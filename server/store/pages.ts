import { invalidInput, quote } from '../../models/index.js';

const DEFAULT_PAGE_SIZE = 100;
const LARGEST_PAGE_SIZE = 1000;

export interface PageRequest {
  pageSize?: number;
  pageToken?: string;
}

export interface Page<Item> {
  items: Item[];
  /** Empty on the last page. */
  nextPageToken: string;
}

export function pageSizeOf({ pageSize }: PageRequest): number {
  if (pageSize !== undefined && pageSize < 0) throw invalidInput('page_size', `must not be negative; got ${pageSize}`);
  return Math.min(pageSize || DEFAULT_PAGE_SIZE, LARGEST_PAGE_SIZE);
}

/** The position that the page before ended at, if there was one. */
export function pagePositionOf({ pageToken }: PageRequest, isValid: (position: string) => boolean): string | undefined {
  if (!pageToken) return undefined;
  const position = Buffer.from(pageToken, 'base64url').toString();
  if (isValid(position)) return position;
  throw invalidInput('page_token', `must come from the reply before; got ${quote(pageToken)}`);
}

/** `found` comes from a query for one item more than the page holds. */
export function toPage<Item>(found: Item[], size: number, positionOf: (item: Item) => string): Page<Item> {
  const items = found.slice(0, size);
  const nextPageToken = found.length > size ? Buffer.from(positionOf(items[size - 1])).toString('base64url') : '';
  return { items, nextPageToken };
}
