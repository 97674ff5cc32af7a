import { Study } from '../../../models/index.js';
import type { Database, Queries } from '../../store/database/database.js';
import { appendChange, getStudy, lockStudy, readJournal, type StudyRecord } from '../../store/studies.js';

/** `study` is absent until its first change is stored. */
export interface LoadedStudy {
  record: StudyRecord;
  study?: Study;
}

interface Slot {
  copy?: { id: string; changes: number; study?: Study };
  /** Settles when the calls that came earlier are done. */
  lastTurn: Promise<unknown>;
  users: number;
}

export interface StudyUpdate<Result> {
  /** Runs before the study is locked. It is for checks and slow work, and must change nothing. */
  prepare?(loaded: LoadedStudy): Promise<void> | void;
  /** Runs first in the transaction. */
  open?(transaction: Queries): Promise<void>;
  /** May set `loaded.study`, to begin one. Whatever it does is stored before the result is returned. */
  change(loaded: LoadedStudy): Promise<Result> | Result;
}

const MOST_CACHED = 64;

/**
 * This process's copies of studies. The database is the truth: each call first applies what other replicas have
 * appended since the call before, so its cost does not depend on the length of the study.
 */
export class StudyCache {
  private readonly slots = new Map<string, Slot>();

  constructor(private readonly database: Database) {}

  read<Result>(name: string, use: (loaded: LoadedStudy) => Promise<Result> | Result): Promise<Result> {
    return this.inTurn(name, async (slot) => use(await this.load(slot, name)));
  }

  async update<Result>(name: string, { prepare, open, change }: StudyUpdate<Result>): Promise<Result> {
    const result = await this.inTurn(name, async (slot) => {
      if (prepare) await prepare(await this.load(slot, name));
      let isAhead = false;
      try {
        return await this.database.queries.transaction().execute(async (transaction) => {
          await open?.(transaction);
          const loaded = await catchUp(slot, transaction, await lockStudy(transaction, name));
          const outcome = await change(loaded);
          if (!loaded.study?.hasChanged) return outcome;
          isAhead = true;
          await appendChange(transaction, loaded.record, loaded.study.takeChange());
          slot.copy = { id: loaded.record.id, changes: loaded.record.changes + 1, study: loaded.study };
          return outcome;
        });
      } catch (error) {
        if (isAhead || slot.copy?.study?.hasChanged) slot.copy = undefined;
        throw error;
      }
    });
    // The next call need not wait for the disk, but this one's reply must.
    await this.database.flush();
    return result;
  }

  private async load(slot: Slot, name: string): Promise<LoadedStudy> {
    const { queries } = this.database;
    return catchUp(slot, queries, await getStudy(queries, name));
  }

  private async inTurn<Result>(name: string, work: (slot: Slot) => Promise<Result>): Promise<Result> {
    const slot = this.slots.get(name) ?? { lastTurn: Promise.resolve(), users: 0 };
    this.slots.delete(name);
    this.slots.set(name, slot);
    slot.users++;
    const turn = slot.lastTurn.then(() => work(slot));
    slot.lastTurn = turn.catch(() => {});
    try {
      return await turn;
    } finally {
      if (--slot.users === 0 && !slot.copy) this.slots.delete(name);
      for (const [oldest, { users }] of this.slots) {
        if (this.slots.size <= MOST_CACHED) break;
        if (users === 0) this.slots.delete(oldest);
      }
    }
  }
}

async function catchUp(slot: Slot, queries: Queries, record: StudyRecord): Promise<LoadedStudy> {
  const { copy } = slot;
  let { changes, study } =
    copy?.id === record.id && copy.changes <= record.changes ? copy : { changes: 0, study: undefined };
  // If reading fails halfway, the copy is in no known state.
  slot.copy = undefined;
  for await (const entries of readJournal(queries, record, changes)) {
    if (study) for (const entry of entries) study.apply(entry);
    else study = Study.restore(entries);
  }
  slot.copy = { id: record.id, changes: record.changes, study };
  return { record, study };
}
