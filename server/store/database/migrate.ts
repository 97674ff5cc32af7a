import { sql } from 'kysely';
import { FitserveError, quote } from '../../../models/index.js';
import { type Database, writeDurably } from './database.js';

/** One step of the schema. Once released it never changes: add another. */
export interface Migration {
  name: string;
  /** SQL that both databases take. `bytea`, `text`, `integer` and `double precision` mean the same in each. */
  statements: string[];
}

const MIGRATION_LOCK = 0x66697473;

/** Applies what is missing in one transaction, under a lock, so replicas can start together. */
export async function migrate(database: Database, migrations: Migration[]): Promise<void> {
  await writeDurably(database, async (transaction) => {
    if (database.dialect === 'postgres')
      await sql`select pg_advisory_xact_lock(${MIGRATION_LOCK})`.execute(transaction);
    await sql`create table if not exists migrations (name text primary key)`.execute(transaction);
    const applied = (await transaction.selectFrom('migrations').select('name').execute()).map(({ name }) => name);
    const unknown = applied.find((name) => !migrations.some((migration) => migration.name === name));
    if (unknown) {
      const message = `the database was written by a newer release of fitserve (migration ${quote(unknown)})`;
      throw new FitserveError('failed-precondition', message);
    }
    for (const { name, statements } of migrations) {
      if (applied.includes(name)) continue;
      for (const statement of statements) await sql.raw(statement).execute(transaction);
      await transaction.insertInto('migrations').values({ name }).execute();
    }
  });
}
