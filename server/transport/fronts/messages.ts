import type { ErrorRecord } from '../../../models/index.js';
import type { Settings } from '../../settings/table.js';

export type ToFront =
  { type: 'start'; settings: Settings } | { type: 'connection' } | { type: 'read-metrics' } | { type: 'close' };

export type FromFront =
  /** Sent before all else: a message that arrives while a module is still loading would be lost. */
  | { type: 'waiting' }
  | { type: 'ready' }
  | { type: 'accepted' }
  | { type: 'failed'; error: ErrorRecord }
  | { type: 'metrics'; metrics: object[] };
