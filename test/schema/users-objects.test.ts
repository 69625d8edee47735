import { migrate, readMigrations, readSqlSource } from '#store';
import { type TestDatabase, uniqueName } from '../support/database';
import { firstReleaseDatabase, later, nextRelease } from './support';

/** Newer than the first release, and closed until an operator grants it. */
const WITH_REUSE = 'rhythm.start_workflow(text,text,text,boolean,text)';

const privileges = ({ query }: TestDatabase) =>
  query(`select oid::regprocedure::text as name, proacl::text as acl from pg_proc
    where pronamespace = 'rhythm'::regnamespace and proacl is not null
    union all
    select relname, relacl::text from pg_class where relnamespace = 'rhythm'::regnamespace and relacl is not null
    order by 1`);

test("grants, and users' own views and functions, survive an upgrade and the next", async () => {
  const database = await firstReleaseDatabase();
  const { db, query } = database;
  const role = uniqueName();
  await query(`
    create role ${role};
    grant usage on schema rhythm to ${role};
    grant select on rhythm.executions to ${role};
    grant select (signal_name) on rhythm.signals to ${role};
    grant execute on function rhythm.start_workflow(text, text, text, text) to ${role};
    grant execute on function rhythm.send_signal(text, text, text, text) to public;
    revoke execute on function rhythm._purge, rhythm._commit_steps from public;
    create view public.pending as select id from rhythm.executions where status = 'pending';
    create materialized view public.sent as select signal_name from rhythm.signals;
    create view rhythm._mine as select rhythm._ms(created_at) from rhythm._executions;
    create function rhythm._ms(mine text) returns text language sql as 'select mine';
    select rhythm._deploy('flow', 'hash', 'flow', '', '{}', '')`);
  later(() => query(`drop owned by ${role}; drop role ${role}`));
  const before = await privileges(database);

  for (const source of [readSqlSource(), nextRelease()]) {
    expect(await migrate(db, { source })).toContain('the functions and views');
    expect((await privileges(database)).filter(({ name }) => name !== WITH_REUSE)).toEqual(before);
  }

  const asRole = (text: string) => query(`set role ${role}; ${text}`);
  await asRole(`select rhythm.start_workflow('flow', '{}', 'run'); select rhythm.send_signal('run', 'go')`);
  expect(
    await asRole('select id, signal_name from rhythm.executions, (select signal_name from rhythm.signals) s'),
  ).toEqual([{ id: 'run', signal_name: 'go' }]);
  await expect(asRole('select from rhythm.work_queue')).rejects.toThrow('permission denied');
  expect(
    await query(`refresh materialized view public.sent;
      select id, signal_name, rhythm._ms('own'::text) as own from public.pending, public.sent, rhythm._mine`),
  ).toEqual([{ id: 'run', signal_name: 'go', own: 'own' }]);
});

test("the services' role can use the new private objects, and no other role gains anything", async () => {
  const { db, query } = await firstReleaseDatabase();
  const [service, partial] = [`"${uniqueName()} A"`, uniqueName()];
  await query(`
    create role ${service}; create role ${partial};
    alter default privileges revoke execute on routines from public;
    revoke execute on all routines in schema rhythm from public;
    grant usage on schema rhythm to ${service}, ${partial};
    grant select, insert, update, delete on all tables in schema rhythm to ${service};
    grant usage on all sequences in schema rhythm to ${service};
    grant execute on all routines in schema rhythm to ${service};
    grant select on all tables in schema rhythm to ${partial};
    grant update on rhythm._runs to ${partial};
    grant ${service} to ${partial};
    create table rhythm._my_backup ();
    create function rhythm._mine() returns integer language sql as 'select 1';
    grant execute on function rhythm._now to ${partial};
    select rhythm._deploy('flow', 'hash', 'flow', '', '{}', '')`);
  later(() => query(`drop owned by ${service}, ${partial}; drop role ${service}, ${partial}`));
  const next = {
    version: 999,
    name: '999-next',
    sql: 'create table rhythm._next (n serial); create table rhythm.next ()',
  };
  const source = readSqlSource();
  const text = 'create or replace view rhythm._next_view as select n from rhythm._next';
  const view = { ...source.views[0], signature: 'rhythm._next_view', digest: 'next', text };
  const definer = {
    ...source.routines[0],
    signature: 'rhythm._as_owner()',
    digest: 'next',
    text: "create or replace function rhythm._as_owner() returns integer security definer language sql as 'select 1'",
  };
  await migrate(db, {
    migrations: [...readMigrations(), next],
    source: { ...source, routines: [...source.routines, definer], views: [...source.views, view] },
  });
  await query(`revoke ${service} from ${partial}`);

  const uses = [
    'select from rhythm._sql_history',
    'insert into rhythm._next default values',
    'table rhythm._next_view',
    `select rhythm._commit_batch(new_ids => '{a}', new_versions => '{1}', new_snapshots => '{s}', new_names => '{flow}',
      new_queues => '{q}', new_hashes => '{hash}', new_inputs => '{1}', effects => '{}')`,
  ];
  for (const use of uses) {
    await query(`set role ${service}; ${use}`);
    await expect(query(`set role ${partial}; ${use}`)).rejects.toThrow('permission denied');
  }
  expect(await query('select id from rhythm._runs')).toEqual([{ id: 'a' }]);
  const excesses = [
    'truncate rhythm._next',
    'delete from rhythm._next_view',
    'delete from rhythm._sql_history',
    'table rhythm.next',
    'table rhythm._my_backup',
    'select rhythm._as_owner()',
  ];
  for (const excess of excesses) {
    await expect(query(`set role ${service}; ${excess}`)).rejects.toThrow('permission denied');
  }
});
