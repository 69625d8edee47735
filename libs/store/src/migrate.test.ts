import { changeUrl, createDatabase, queryOnce, type TestDatabase, uniqueName } from '../../../test/support/database';
import { openDatabase } from './database';
import { checkSchema, migrate } from './migrate';

const first = { version: 1, name: '001-a', sql: 'create table rhythm.a (n int); insert into rhythm.a values (1);' };
const second = { version: 2, name: '002-b', sql: 'create table rhythm.b (n int)' };
const migrations = [first, second];

let database: TestDatabase;
beforeEach(async () => {
  database = await createDatabase({ empty: true });
});
afterEach(() => database.drop());

const schemas = () => database.query(`select from pg_namespace where nspname = 'rhythm'`);

test('applies what is pending, once', async () => {
  const { db } = database;
  await expect(checkSchema(db, migrations)).rejects.toThrow(/has no Rhythm schema: run "rhythm migrate"/);
  expect(await migrate(db, { migrations, dryRun: true })).toEqual(migrations);
  expect(await schemas()).toHaveLength(0);

  expect(await migrate(db, { migrations: [first] })).toEqual([first]);
  await expect(checkSchema(db, migrations)).rejects.toThrow(/lacks migration 002-b/);
  expect(await migrate(db, { migrations })).toEqual([second]);
  expect(await migrate(db, { migrations })).toEqual([]);
  await checkSchema(db, migrations);
});

test('of ten at once, one migrates, whatever isolation the database prefers', async () => {
  await database.query(`alter database ${database.name} set default_transaction_isolation = 'serializable'`);
  const results = await Promise.all(Array.from({ length: 10 }, () => migrate(database.db, { migrations })));
  expect(results.flat()).toEqual(migrations);
  expect(await database.query('select n from rhythm.a')).toEqual([{ n: 1 }]);
});

test('a migration that fails is named, and undoes those before it', async () => {
  const broken = { ...second, sql: 'select 1;\nselect nonsense;' };
  await expect(migrate(database.db, { migrations: [first, broken] })).rejects.toThrow(/002-b failed at line 2/);
  expect(await schemas()).toHaveLength(0);
});

test('a newer schema is left alone', async () => {
  await migrate(database.db, { migrations });
  const message = /version 2, from a newer release .* knows up to 1/;
  await expect(migrate(database.db, { migrations: [first] })).rejects.toThrow(message);
  await expect(checkSchema(database.db, [first])).rejects.toThrow(message);
  expect(await database.query('select from rhythm._migrations')).toHaveLength(2);
});

test('a user needs to own the schema, and nothing more', async () => {
  const username = uniqueName();
  await database.query(`create role ${username} login password 'secret'`);
  const db = await openDatabase({ url: changeUrl(database.url, { username, password: 'secret' }) });
  await expect(migrate(db, { migrations })).rejects.toThrow(/must own the schema "rhythm"/);
  await database.query(`create schema rhythm authorization ${username}`);
  expect(await migrate(db, { migrations })).toEqual(migrations);
  await db.end();
  await queryOnce(database.url, `drop owned by ${username}; drop role ${username}`);
});
