import type { Kysely, Transaction } from 'kysely';
import type { Tables } from './schema.js';
import type { Signals } from './signals.js';

export type Queries<Schema = Tables> = Kysely<Schema>;

export interface Database {
  readonly dialect: 'sqlite' | 'postgres';
  /** Never use it inside a transaction's callback: SQLite has one connection, and the transaction holds it. */
  readonly queries: Queries;
  readonly signals: Signals;
  /** How often to look for what a signal may not have announced. */
  readonly pollMs: number;
  /** Resolves once everything committed so far would survive a power cut. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

/** A transaction whose result can be acknowledged to a user. */
export async function writeDurably<Result>(
  database: Database,
  work: (transaction: Transaction<Tables>) => Promise<Result>,
): Promise<Result> {
  const result = await database.queries.transaction().execute(work);
  await database.flush();
  return result;
}

/** Locks the topic's row until the transaction ends, so that writers of one topic take turns on any database. */
export async function raiseRevision(transaction: Queries, topic: string): Promise<void> {
  await transaction
    .insertInto('revisions')
    .values({ topic, revision: 1 })
    .onConflict((conflict) =>
      conflict.column('topic').doUpdateSet((row) => ({ revision: row('revisions.revision', '+', 1) })),
    )
    .execute();
}

const ROWS_PER_STATEMENT = 500;

/** Splits rows so that no statement has more parameters than a database takes. */
export function* inBatches<Row>(rows: readonly Row[]): Generator<Row[]> {
  for (let start = 0; start < rows.length; start += ROWS_PER_STATEMENT) {
    yield rows.slice(start, start + ROWS_PER_STATEMENT);
  }
}
