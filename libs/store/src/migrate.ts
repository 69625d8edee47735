import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DatabaseError } from 'pg';
import { Connection } from './connection';
import { parseConnectionString } from './connection-string';
import type { Database } from './database';
import { DatabaseSetupError, isOutage, sqlMessage, sqlState } from './database-errors';

export interface Migration {
  version: number;
  /** The file's name, without `.sql`. */
  name: string;
  sql: string;
}

export interface MigrateOptions {
  /** Only says what would be applied. */
  dryRun?: boolean;
  migrations?: Migration[];
}

/** "rhythm" in ASCII. */
const LOCK = 0x72687974686d;
const OLDEST_POSTGRES = 14;
const READ_DEADLINE_MS = 30_000;

/** The SQL files are not copied to dist/, so their folder lies at another depth from the built code. */
function findFolder(): string {
  for (let parent = __dirname; parent !== dirname(parent); parent = dirname(parent)) {
    const folder = join(parent, 'libs', 'store', 'migrations');
    if (existsSync(folder)) return folder;
  }
  throw new DatabaseSetupError('This installation has no folder libs/store/migrations.');
}

export function readMigrations(folder: string = findFolder()): Migration[] {
  const migrations = readdirSync(folder)
    .filter((file) => /^\d+-.+\.sql$/.test(file))
    .map((file) => ({
      version: parseInt(file, 10),
      name: file.slice(0, -'.sql'.length),
      sql: readFileSync(join(folder, file), 'utf8'),
    }))
    .sort((a, b) => a.version - b.version);
  const twin = migrations.find(({ version }, index) => version === migrations[index - 1]?.version);
  if (twin) throw new DatabaseSetupError(`Two migrations have the number ${twin.version}.`);
  return migrations;
}

/** A connection of its own, since a migration may take longer than the pool lets a statement. */
async function withConnection<Result>(db: Database, use: (own: Connection) => Promise<Result>): Promise<Result> {
  const own = await Connection.open(parseConnectionString(db.configuration.connectionUri), 'rhythm-migrate');
  try {
    return await use(own);
  } catch (cause) {
    if (sqlState(cause) !== '42501') throw cause;
    throw new DatabaseSetupError(
      `The database user must own the schema "rhythm", or be allowed to create it: ${sqlMessage(cause)}.`,
      { cause },
    );
  } finally {
    await own.close();
  }
}

async function findPending(own: Connection, migrations: Migration[]): Promise<Migration[]> {
  const read = async (text: string) => (await own.query(text, [], READ_DEADLINE_MS)).rows;
  // The catalog is read as a table: a lookup by name could answer from a cache that predates the lock.
  const tables = await read(`select from pg_tables where schemaname = 'rhythm' and tablename = '_migrations'`);
  if (tables.length === 0) return migrations;
  const applied = new Set((await read('select version from rhythm._migrations')).map((row) => row.version as number));
  const theirs = Math.max(0, ...applied);
  const ours = migrations.at(-1)?.version ?? 0;
  if (theirs > ours) {
    throw new DatabaseSetupError(
      `The database schema is at version ${theirs}, from a newer release of Rhythm than this one, which knows up to ${ours}: upgrade Rhythm. Nothing was changed.`,
    );
  }
  return migrations.filter(({ version }) => !applied.has(version));
}

async function prepareSchema(own: Connection): Promise<void> {
  const { rows } = await own.query(
    `select current_setting('server_version_num')::integer / 10000 as major,
      current_setting('server_encoding') as encoding, exists (select from pg_namespace where nspname = 'rhythm')`,
  );
  if (rows[0].major < OLDEST_POSTGRES) {
    throw new DatabaseSetupError(
      `The server is Postgres ${rows[0].major}, and Rhythm needs ${OLDEST_POSTGRES} or later.`,
    );
  }
  if (!['UTF8', 'SQL_ASCII'].includes(rows[0].encoding)) {
    throw new DatabaseSetupError(`The database's encoding is ${rows[0].encoding}, and Rhythm needs UTF8.`);
  }
  // "if not exists" would ask for the right to create schemas even when there is nothing to create.
  if (!rows[0].exists) await own.query('create schema rhythm');
  await own.query(`create table if not exists rhythm._migrations (
    version integer primary key,
    name text not null,
    applied_at timestamptz not null default now()
  )`);
}

async function apply(own: Connection, { version, name, sql }: Migration): Promise<void> {
  try {
    await own.query(sql);
  } catch (cause) {
    if (!(cause instanceof DatabaseError) || isOutage(cause) || cause.code === '42501') throw cause;
    const line = cause.position ? ` at line ${sql.slice(0, Number(cause.position)).split('\n').length}` : '';
    throw new DatabaseSetupError(`Migration ${name} failed${line}, and nothing was changed: ${cause.message}.`, {
      cause,
    });
  }
  await own.query('insert into rhythm._migrations (version, name) values ($1, $2)', [version, name]);
}

/** Applies the pending migrations, all or none, and returns them. Any number of processes may do so at once. */
export function migrate(db: Database, options: MigrateOptions = {}): Promise<Migration[]> {
  return withConnection(db, async (own) => {
    const { dryRun = false, migrations = readMigrations() } = options;
    const seen = await findPending(own, migrations);
    if (dryRun || seen.length === 0) return seen;

    // The timeout frees the lock if this process freezes. An error ends the connection, which rolls back.
    await own.query(`begin isolation level read committed;
      set local statement_timeout = 0;
      set local idle_in_transaction_session_timeout = '30s';
      select pg_advisory_xact_lock(${LOCK})`);
    const pending = await findPending(own, migrations);
    if (pending.length > 0) await prepareSchema(own);
    for (const migration of pending) await apply(own, migration);
    await own.query('commit');
    return pending;
  });
}

/** Rejects unless the schema is the one that this release needs. */
export async function checkSchema(db: Database, migrations: Migration[] = readMigrations()): Promise<void> {
  const pending = await migrate(db, { dryRun: true, migrations });
  if (pending.length === 0) return;
  const state = pending.length === migrations.length ? 'has no Rhythm schema' : `lacks migration ${pending[0].name}`;
  throw new DatabaseSetupError(`The database ${state}: run "rhythm migrate", or set RHYTHM_AUTO_MIGRATE=true.`);
}
