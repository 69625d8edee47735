import { mkdtempSync, rmSync, chmodSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { startEmbeddedPostgres } from '../../dist/libs/embedded-postgres/src/index.js';

export async function query(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** The server at BENCH_DATABASE_URL, or else the embedded one with Postgres's default settings. */
export async function openServer() {
  let url = process.env.BENCH_DATABASE_URL;
  let stop = async () => {};
  if (!url) {
    const folder = mkdtempSync(join(tmpdir(), 'rhythm-bench-'));
    chmodSync(folder, 0o755);
    const server = await startEmbeddedPostgres({ dataDir: join(folder, 'postgres') });
    url = server.url;
    stop = () => server.stop().then(() => rmSync(folder, { recursive: true }));
  }
  const [settings] = await query(
    url,
    `select current_setting('server_version') as version, current_setting('fsync') as fsync,
       current_setting('synchronous_commit') as commit`,
  );
  if (settings.fsync !== 'on' || settings.commit !== 'on') {
    await stop();
    throw new Error('The benchmark needs fsync and synchronous_commit on.');
  }
  return { url, version: settings.version, stop };
}

/** Calls `use` with the URL of a new database, and drops it afterwards. */
export async function withDatabase(server, use) {
  const name = `bench_${Date.now()}`;
  await query(server.url, `create database ${name}`);
  await query(server.url, 'checkpoint');
  try {
    return await use(Object.assign(new URL(server.url), { pathname: name }).href);
  } finally {
    await query(server.url, `drop database ${name} with (force)`);
  }
}

export async function walPosition(url) {
  return Number((await query(url, `select pg_current_wal_insert_lsn() - '0/0' as bytes`))[0].bytes);
}
