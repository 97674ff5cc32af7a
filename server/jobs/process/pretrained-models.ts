import { HubError } from '../../../hub/errors.js';
import {
  type CatalogueEntry,
  FitserveError,
  findCatalogueEntry,
  type SavedPredictor,
  type WorkContext,
} from '../../../models/index.js';
import type { Blobs } from '../../store/blobs/blobs.js';
import { pullPretrained, storedPretrained } from '../../store/pretrained.js';
import type { ServerLink } from './server-link.js';

const REPORT_MS = 500;
const MEGABYTE = 1e6;

interface Surroundings {
  link: ServerLink;
  blobs: Blobs;
  downloads: boolean;
}

/** `WorkContext.pretrained`. A job's clock stands still while it downloads, so `work.deadline` then moves. */
export function pretrainedModels(
  work: { deadline: number; returns: string },
  { link, blobs, downloads }: Surroundings,
): WorkContext['pretrained'] {
  const known = new Map<string, Promise<SavedPredictor>>();
  let previous: Promise<unknown> = Promise.resolve();
  let noHub: FitserveError | undefined;

  async function download(entry: CatalogueEntry): Promise<SavedPredictor> {
    let dueTime = 0;
    const started = Date.now();
    await link.ask({ kind: 'clock', running: false });
    try {
      return await pullPretrained(blobs, entry, (done, total) => {
        if (Date.now() < dueTime && done < total) return;
        dueTime = Date.now() + REPORT_MS;
        const metrics = { megabytes: done / MEGABYTE, total_megabytes: total / MEGABYTE };
        link.send({ type: 'event', event: { kind: 'step', step: 0, source: `downloading ${entry.name}`, metrics } });
      });
    } catch (error) {
      const { cause } = error as Error;
      if (cause instanceof HubError && cause.reason === 'unreachable') noHub = error as FitserveError;
      throw error;
    } finally {
      work.deadline += Date.now() - started;
      await link.ask({ kind: 'clock', running: true });
    }
  }

  async function find(name: string): Promise<SavedPredictor> {
    const entry = findCatalogueEntry(name);
    const stored = await storedPretrained(blobs, entry);
    if (stored) return stored;
    // A subtask's clock cannot stop, so it has only what its job fetched.
    if (downloads && work.returns !== 'subtask') return noHub ? Promise.reject(noHub) : download(entry);
    const cause = downloads ? 'it could not be downloaded' : '--pretrained is off';
    throw new FitserveError(
      'failed-precondition',
      `the store lacks ${name}, and ${cause}; "fitserve pull ${name}" adds it`,
    );
  }

  return (name) => {
    const model = known.get(name) ?? previous.then(() => find(name));
    known.set(name, model);
    previous = model.catch(() => {});
    return model;
  };
}
