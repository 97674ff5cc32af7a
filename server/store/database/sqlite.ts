import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  Kysely,
  type QueryResult,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type TransactionSettings,
} from 'kysely';
import Libsql from 'libsql';
import { errorCode, isFault, storageFault } from '../faults.js';
import type { Database } from './database.js';
import type { Tables } from './schema.js';
import { Signals } from './signals.js';

const LOCK_PATIENCE_MS = 5000;
const LONGEST_LOCK_PAUSE_MS = 25;
const MOST_CACHED_STATEMENTS = 300;
/** Signals do not reach the other processes on a data folder. */
const POLL_MS = 100;
const PLACE = 'the database in the data folder';

function withByteArrays(row: Record<string, unknown>): Record<string, unknown> {
  for (const column in row) {
    const value = row[column];
    if (value instanceof ArrayBuffer) row[column] = new Uint8Array(value);
  }
  return row;
}

/** One connection, taken in turns. Unlike SQLite's own busy handler, it waits for locks with the event loop free. */
class SqliteDriver implements Driver, DatabaseConnection {
  private readonly statements = new Map<string, Libsql.Statement>();
  private lastTurn: Promise<void> = Promise.resolve();
  private endTurn = (): void => {};
  private inTransaction = false;

  constructor(private readonly connection: Libsql.Database) {}

  async init(): Promise<void> {
    await this.acquireConnection();
    await this.whenUnlocked(() =>
      this.connection.exec('pragma journal_mode = wal; pragma synchronous = normal'),
    ).finally(() => this.endTurn());
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    const previous = this.lastTurn;
    let end = (): void => {};
    this.lastTurn = new Promise((resolve) => {
      end = resolve;
    });
    await previous;
    this.endTurn = end;
    return this;
  }

  async releaseConnection(): Promise<void> {
    this.endTurn();
  }

  async beginTransaction(_: DatabaseConnection, { accessMode }: TransactionSettings = {}): Promise<void> {
    // A deferred transaction that goes on to write fails at once if another process wrote in between.
    await this.whenUnlocked(() => this.connection.exec(accessMode === 'read only' ? 'begin' : 'begin immediate'));
    this.inTransaction = true;
  }

  async commitTransaction(): Promise<void> {
    await this.whenUnlocked(() => this.connection.exec('commit'));
    this.inTransaction = false;
  }

  async rollbackTransaction(): Promise<void> {
    this.inTransaction = false;
    // A full disk has already rolled it back.
    if (this.connection.inTransaction) this.connection.exec('rollback');
  }

  async executeQuery<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    if (this.inTransaction || /^(select|pragma|vacuum)\b/i.test(query.sql)) {
      return this.whenUnlocked(() => this.run<Row>(query));
    }
    // A prepared write that meets a lock stays active and blocks later commits, so the lock is taken first.
    await this.beginTransaction(this);
    try {
      const result = this.run<Row>(query);
      await this.commitTransaction();
      return result;
    } catch (error) {
      await this.rollbackTransaction();
      throw storageFault(error, PLACE);
    }
  }

  streamQuery(): never {
    throw new TypeError('queries are read in pages, not streamed');
  }

  async destroy(): Promise<void> {
    await this.acquireConnection();
    this.statements.clear();
    this.connection.close();
    this.endTurn();
  }

  private run<Row>({ sql, parameters }: CompiledQuery): QueryResult<Row> {
    if (this.statements.size >= MOST_CACHED_STATEMENTS) this.statements.clear();
    const statement = this.statements.get(sql) ?? this.connection.prepare(sql);
    this.statements.set(sql, statement);
    if (!statement.reader) return { rows: [], numAffectedRows: BigInt(statement.run(parameters).changes) };
    return { rows: (statement.all(parameters) as Record<string, unknown>[]).map(withByteArrays) as Row[] };
  }

  /** Reads need no lock, so they go ahead of a write that is waiting for one. */
  private async stepAside(milliseconds: number): Promise<void> {
    this.endTurn();
    await sleep(milliseconds);
    await this.acquireConnection();
  }

  private async whenUnlocked<Result>(action: () => Result): Promise<Result> {
    const giveUpTime = Date.now() + LOCK_PATIENCE_MS;
    for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_LOCK_PAUSE_MS)) {
      try {
        return action();
      } catch (error) {
        const fault = storageFault(error, PLACE);
        const locked = isFault(fault, 'unavailable') && /locked/.test(String(fault));
        if (!locked || Date.now() > giveUpTime) throw fault;
      }
      if (this.inTransaction) await sleep(pause);
      else await this.stepAside(pause);
    }
  }
}

/** Commits do not wait for the disk, which would block the event loop: the log is synced from the thread pool. */
async function syncLog(path: string): Promise<void> {
  try {
    const log = await open(`${path}-wal`, 'r+');
    await log.datasync().finally(() => log.close());
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw storageFault(error, PLACE);
  }
}

export function openSqlite(path: string): Database {
  let connection: Libsql.Database;
  try {
    connection = new Libsql(path);
  } catch (error) {
    throw storageFault(error, PLACE);
  }
  const queries = new Kysely<Tables>({
    dialect: {
      createDriver: () => new SqliteDriver(connection),
      createAdapter: () => new SqliteAdapter(),
      createQueryCompiler: () => new SqliteQueryCompiler(),
      createIntrospector: (database) => new SqliteIntrospector(database),
    },
  });
  return {
    dialect: 'sqlite',
    queries,
    signals: new Signals(),
    pollMs: POLL_MS,
    flush: () => syncLog(path),
    close: () => queries.destroy(),
  };
}
