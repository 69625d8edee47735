import { claimTasks, doChore, migrate } from '#store';
import { firstReleaseDatabase } from './support';

test('the unfinished runs that 0.1.0 started count for the overlap of their schedules', async () => {
  const { db, query } = await firstReleaseDatabase();
  const tick = (name: string, id: string) =>
    query(`select rhythm._fire_cron(name, revision, array[$2], 0) from rhythm._crons where name = $1`, [name, id]);
  const end = (id: string) => query(`select rhythm._stop($1, false, false, null)`, [id]);
  const states = async () =>
    (await query(`select id || ' ' || state as s from rhythm._work order by id`)).map(({ s }) => s);
  await query(`insert into rhythm._crons (name, pattern, timezone, overlap, missed, request, start)
    select name, '@daily', 'UTC', name, 'all', '', '{"isTask": true, "name": "a", "queue": "q", "inputs": "1", "options": {}}'
    from unnest(array['skip', 'queue']) name`);
  await tick('skip', 's1');
  await query(`select rhythm._trigger_cron('skip', 's2')`);
  await end('s2');
  for (const id of ['q1', 'q2', 'q3']) await tick('queue', id);

  await migrate(db);
  await tick('skip', 's3');
  await end('q1');
  expect(await states()).toEqual(['q2 ready', 'q3 blocked', 's1 ready']);
});

test('a task that 0.1.0 throttled behind one with no worker goes on', async () => {
  const { db, query } = await firstReleaseDatabase();
  const options = { rateLimit: { key: 'k', limit: 1, perMs: 1000 } };
  const starts = ['absent', 'present'].map((id) => ({ id, isTask: true, name: id, queue: 'q', inputs: '1', options }));
  await query('select from rhythm._start_all($1)', [JSON.stringify(starts)]);
  const claims = [{ session: 1, queue: 'q', names: ['present'], count: 1 }];
  const asReleased = 'select from rhythm._claim_tasks($1, 1, 1000) where id is not null';
  expect(await query(asReleased, [JSON.stringify(claims)])).toEqual([]);

  await migrate(db);
  await doChore(db, 'rates', 100);
  expect((await claimTasks(db, claims, 1, 1000)).leases).toMatchObject([{ id: 'present' }]);
});
