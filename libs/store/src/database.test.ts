import { sql } from 'slonik';
import { changeUrl, createDatabase, type TestDatabase } from '../../../test/support/database';
import { eventually } from '../../../test/support/eventually';
import { failureOf } from '../../../test/support/failure';
import { proxyDatabase } from '../../../test/support/proxy';
import { isOutage, openDatabase, sqlDetail, sqlMessage, sqlState } from './database';

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase({ empty: true });
  await database.query('create table marks (n int)');
});
afterAll(() => database.drop());

async function throughProxy(options = {}) {
  const { proxy, url } = await proxyDatabase(database.url);
  const db = await openDatabase({ url: `${url}&connect_timeout=1`, ...options });
  return { proxy, db, close: () => db.end().then(() => proxy.close()) };
}

test('gives numbers for int8, numeric and timestamptz', async () => {
  const row = await database.db.one(sql.unsafe`
    select 9007199254740991::int8 as big, array[1, null]::int8[] as list, 1.5::numeric as exact,
      '2030-01-02 03:04:05.678+02'::timestamptz as time, 'infinity'::timestamptz as never`);
  expect(row).toEqual({
    big: Number.MAX_SAFE_INTEGER,
    list: [1, null],
    exact: 1.5,
    time: Date.parse('2030-01-02T01:04:05.678Z'),
    never: Infinity,
  });
});

test('an SQL error is no outage, and keeps its connection', async () => {
  const db = await openDatabase({ url: database.url, poolSize: 1 });
  const pid = () => db.oneFirst(sql.unsafe`select pg_backend_pid()`);
  const before = await pid();
  const error = await failureOf(
    db.query(sql.unsafe`do $$ begin raise 'no such run' using errcode = 'RH404', detail = 'a1'; end $$`),
  );
  expect([isOutage(error), sqlState(error), sqlMessage(error), sqlDetail(error)]).toEqual([
    false,
    'RH404',
    'no such run',
    'a1',
  ]);
  expect(await pid()).toBe(before);
  await db.end();
});

test('a connection that is given back inside a transaction is not used again', async () => {
  const db = await openDatabase({ url: database.url, poolSize: 1 });
  await db.connect(async (held) => {
    await held.query(sql.unsafe`begin`);
    await held.query(sql.unsafe`insert into marks values (1)`);
  });
  expect(await db.any(sql.unsafe`select from marks where n = 1`)).toEqual([]);
  await db.end();
});

test('a transaction does not go on over a new connection', async () => {
  const { proxy, db, close } = await throughProxy();
  const error = await failureOf(
    db.transaction(async (transaction) => {
      proxy.cut();
      await transaction.query(sql.unsafe`select 1`).catch(() => {});
      await transaction.query(sql.unsafe`insert into marks values (2)`);
    }),
  );
  expect(isOutage(error)).toBe(true);
  expect(await database.query('select from marks where n = 2')).toEqual([]);
  await close();
});

test.each(['refuse', 'stall'] as const)('when connections %s, all queued statements fail, then work', async (fault) => {
  const { proxy, db, close } = await throughProxy({ poolSize: 2, deadlineMs: 500 });
  proxy[fault]();
  const errors = await Promise.all(Array.from({ length: 50 }, () => failureOf(db.query(sql.unsafe`select 1`))));
  expect(errors.filter((error) => !isOutage(error))).toEqual([]);
  proxy.restore();
  expect(await eventually(() => db.oneFirst(sql.unsafe`select 7`))).toBe(7);
  await close();
});

test('a statement whose reply is lost is an outage, and is not sent again', async () => {
  const { proxy, db, close } = await throughProxy();
  proxy.dropReply(/insert/);
  expect(isOutage(await failureOf(db.query(sql.unsafe`insert into marks values (${3})`)))).toBe(true);
  expect(await database.query('select n from marks where n = 3')).toEqual([{ n: 3 }]);
  await close();
});

test('a terminated backend is an outage', async () => {
  const error = await failureOf(database.db.query(sql.unsafe`select pg_terminate_backend(pg_backend_pid())`));
  expect(isOutage(error)).toBe(true);
  expect(await database.db.oneFirst(sql.unsafe`select 1`)).toBe(1);
});

test('a database that cannot be reached gets one sentence, without the password', async () => {
  const { proxy, url } = await proxyDatabase(changeUrl(database.url, { password: 'hunter2' }));
  const start = `Cannot connect to the database "${database.name}" at ${proxy.address}`;
  await proxy.close();
  expect((await failureOf(openDatabase({ url }))).message).toBe(`${start}: the connection was refused.`);
  const missing = await failureOf(openDatabase({ url: changeUrl(database.url, { pathname: 'absent' }) }));
  expect(missing.message).toMatch(/^Cannot connect to .*: database "absent" does not exist\.$/);
});
