import type { ErrorRecord } from '../../../models/index.js';
import type { Protocol } from '../../api/policy/call-metrics.js';
import type { Settings } from '../../settings/table.js';

export type ToFront =
  | { type: 'start'; settings: Settings }
  /** Comes with the socket. The dashboard shows the port. */
  | { type: 'connection'; protocol: Protocol; grpcPort: number }
  | { type: 'read-metrics' }
  | { type: 'scraped'; text: string }
  | { type: 'close' };

export type FromFront =
  /** Sent before all else: a message that arrives while a module is still loading would be lost. */
  | { type: 'waiting' }
  | { type: 'ready' }
  | { type: 'accepted' }
  | { type: 'failed'; error: ErrorRecord }
  | { type: 'metrics'; metrics: object[] }
  /** A scrape has reached this front, and wants the metrics of all. */
  | { type: 'scrape' };
