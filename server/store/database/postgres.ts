import { Kysely, PostgresDialect, type PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { invalidInput, messageOf } from '../../../models/index.js';
import { errorCode, StorageFault } from '../faults.js';
import type { Database } from './database.js';
import { PostgresSignals } from './postgres-signals.js';
import type { Tables } from './schema.js';

/** Notifications do most of the waking, so polling only covers those lost in a reconnection. */
const POLL_MS = 1000;
const CONNECTION = {
  application_name: 'fitserve',
  connectionTimeoutMillis: 3000,
  query_timeout: 30_000,
  keepAlive: true,
  // A worker that freezes inside a transaction must not keep its job's row from the one that takes over.
  idle_in_transaction_session_timeout: 10_000,
};

/**
 * SQLSTATE: lost connections, conflicts, short resources, shutdowns, a primary that has become a standby, and a
 * prepared statement that a migration has outdated.
 */
const PASSING_STATES = /^(08|40|53|57|58|25P03|25006|0A000)/;
const MISCONFIGURED_STATES = /^(28|3D|3F|42501)/;

function postgresFault(error: unknown): unknown {
  const state = error instanceof pg.DatabaseError ? errorCode(error) : undefined;
  const options = { cause: error };
  if (state === '53100') return new StorageFault('limit-exceeded', "the database's disk is full", options);
  if (state && MISCONFIGURED_STATES.test(state)) {
    return new StorageFault('failed-precondition', `the database refused the server: ${messageOf(error)}`, options);
  }
  if (state && !PASSING_STATES.test(state)) return error;
  return new StorageFault('unavailable', 'the database cannot be reached just now', options);
}

const MOST_PREPARED_STATEMENTS = 200;
const MOST_PREPARED_PARAMETERS = 24;
const statementNames = new Map<string, string>();

/** A named statement is planned once on each connection. Long inserts come in too many lengths for that. */
function statementName(text: string, { length }: unknown[]): string | undefined {
  const worthIt = length > 0 && length <= MOST_PREPARED_PARAMETERS && statementNames.size < MOST_PREPARED_STATEMENTS;
  if (worthIt && !statementNames.has(text)) statementNames.set(text, `fitserve_${statementNames.size}`);
  return statementNames.get(text);
}

async function borrow(pool: pg.Pool): Promise<PostgresPoolClient> {
  const client = await pool.connect().catch((error) => Promise.reject(postgresFault(error)));
  let broken: StorageFault | undefined;
  const query = async (text: string, parameters: unknown[]): Promise<unknown> => {
    if (broken) throw broken;
    try {
      return await client.query({ text, values: parameters, name: statementName(text, parameters) });
    } catch (error) {
      const fault = postgresFault(error);
      if (fault instanceof StorageFault) broken = fault;
      throw fault;
    }
  };
  return { query, release: () => client.release(broken !== undefined) } as PostgresPoolClient;
}

export function openPostgres(url: string): Database {
  if (!/^postgres(ql)?:\/\//.test(url)) throw invalidInput('--database-url', 'must be postgres://user@host/database');
  const config = { ...CONNECTION, connectionString: url };
  const pool = new pg.Pool(config);
  // A lost connection fails the query that is using it, and the pool drops it.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  const dialect = new PostgresDialect({ pool: { connect: () => borrow(pool), end: () => pool.end() } });
  const queries = new Kysely<Tables>({ dialect });
  const channel = new PostgresSignals(config);
  return {
    dialect: 'postgres',
    queries,
    signals: channel.signals,
    pollMs: POLL_MS,
    flush: async () => {},
    async close() {
      await Promise.all([channel.close(), queries.destroy()]);
    },
  };
}
