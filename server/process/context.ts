import type { Registry } from 'prom-client';
import type { LimitOverrides } from '../../models/index.js';
import type { Store } from '../store/store.js';
import type { Logger } from '../telemetry/log.js';

/** What every part of one server shares. */
export interface ServerContext {
  store: Store;
  log: Logger;
  /** This server's own: pass `registers: [metrics]` to each metric, and start its name with `fitserve_`. */
  metrics: Registry;
  /** For `configureLimits` in child processes. */
  limits: LimitOverrides;
}
