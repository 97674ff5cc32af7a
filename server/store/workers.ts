import type { Database } from './database/database.js';
import { pack, unpack } from './database/schema.js';

export interface WorkerDescription {
  /** Equal for two workers exactly when each can see the other's process ids. */
  machine: string;
  pid: number;
  slots: number;
  hasGpu: boolean;
  ownJobsOnly: boolean;
  /** The slots that each job holds here. */
  usage: [jobId: string, slots: number][];
}

export interface WorkerRecord extends WorkerDescription {
  id: string;
  /** Rises while the worker lives. It is a count, so no two clocks need agree. */
  beat: number;
}

export class WorkerStore {
  constructor(private readonly database: Database) {}

  async beat({ id, beat, ...rest }: WorkerRecord): Promise<void> {
    const description = pack(rest);
    await this.database.queries
      .insertInto('workers')
      .values({ id, beat, description })
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ beat, description }))
      .execute();
  }

  async list(): Promise<WorkerRecord[]> {
    const rows = await this.database.queries.selectFrom('workers').selectAll().execute();
    return rows.map(({ id, beat, description }) => ({ id, beat, ...unpack<WorkerDescription>(description) }));
  }

  /** What the worker was running is then held by nobody, and any other worker releases it. */
  async remove(id: string): Promise<void> {
    await this.database.queries.transaction().execute(async (transaction) => {
      await transaction.updateTable('jobs').set({ reserved_for: null }).where('reserved_for', '=', id).execute();
      await transaction.updateTable('subtasks').set({ reserved_for: null }).where('reserved_for', '=', id).execute();
      await transaction.deleteFrom('workers').where('id', '=', id).execute();
    });
  }
}
