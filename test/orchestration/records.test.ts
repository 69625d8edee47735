import { eventually } from '../support/eventually';
import { atRest, databaseNow, DAY, HOUR, skip, useStack } from './support';

const stack = useStack({ env: { RHYTHM_RETENTION: '7 days' } });
const ids = async (filter) => (await stack().client.list(filter)).executions.map(({ id }) => id);

test('starting an id again returns that run, unless its name or inputs differ', async () => {
  const { client } = stack();
  for (const name of ['same', 'other']) await client.deploy({ name, source: 'return Math.random()' });
  const runs = await Promise.all(
    [1, 2, 3].map(() => stack().newClient().start('same', { a: 1, b: 2 }, { id: 'once' })),
  );
  const again = await client.start('same', { b: 2, a: 1 }, { id: 'once' });
  expect(new Set(await Promise.all([...runs, again].map((run) => run.result()))).size).toBe(1);
  await expect(client.start('same', { a: 2 }, { id: 'once' })).rejects.toThrow('other inputs');
  await expect(client.start('other', { a: 1, b: 2 }, { id: 'once' })).rejects.toThrow('another workflow');
});

test('a start takes the latest version at once, and an older source can be the latest again', async () => {
  for (const n of [1, 2, 1]) {
    await stack().client.deploy({ name: 'versioned', source: `return ${n}` });
    expect(await (await stack().client.start('versioned')).result()).toBe(n);
  }
  await expect(stack().client.deploy({ name: 'versioned', source: 'return (' })).rejects.toThrow('versioned.flow:1:');
  expect(await (await stack().client.start('versioned')).result()).toBe(1);
});

test('lists filter, and page by cursor without gaps or repeats', async () => {
  const { client } = stack();
  await stack().worker({ listed: () => null }, { queue: 'even' });
  await client.deploy({ name: 'listed', source: `await Task.run('listed')` });
  await skip(stack(), HOUR);
  const from = await databaseNow(stack());
  const start = (n: number) =>
    client.start('listed', n, { id: `l${n}`, queue: n % 2 ? 'odd' : 'even', labels: { team: n < 3 ? 'a' : 'b' } });
  const runs = await Promise.all([0, 1, 2, 3, 4, 5, 6].map(start));
  await Promise.all(runs.map((run, n) => (n % 2 ? atRest(stack(), run) : run.result())));

  const paged: string[] = [];
  let cursor: string | undefined;
  do {
    const page = await client.list({ name: 'listed', limit: 3, cursor });
    paged.push(...page.executions.map(({ id }) => id));
    cursor = page.nextCursor;
  } while (cursor);
  expect(paged).toEqual(await ids({ createdAfter: from }));
  expect(paged.sort()).toEqual(runs.map(({ id }) => id));
  expect((await ids({ queue: 'odd', status: 'suspended' })).sort()).toEqual(['l1', 'l3', 'l5']);
  expect((await ids({ labels: { team: 'a' }, status: ['completed'] })).sort()).toEqual(['l0', 'l2']);
  expect(await ids({ parentId: 'l1', status: 'pending' })).toEqual(['l1#1']);
  expect(await ids({ type: 'task', status: 'completed' })).toHaveLength(4);
  expect(await ids({ name: 'listed', createdBefore: from })).toEqual([]);
  await expect(client.list({ cursor: 'nonsense' })).rejects.toThrow('cursor');
});

test('retention deletes old finished runs with their records, and nothing that a run may still need', async () => {
  const { client, database, services } = stack();
  await stack().worker({ kept: () => null, mended: (_, { attempt }) => attempt > 1 || Promise.reject(new Error()) });
  await client.deploy({ name: 'child', source: `return 'from the child'` });
  const old = await stack().run(`console.log('hi'); await Task.run('kept'); await Signal.when('go')`);
  await old.signal('go');
  await old.result();
  const live = await stack().run(
    `const c = Workflow.run('child'); await Task.run('kept'); await Signal.when('go'); return c`,
  );
  await eventually(() => Promise.all([1, 2].map((op) => client.handle(`${live.id}#${op}`).result())));
  await client.deploy({ name: 'waiter', source: `return await Signal.when('go')` });
  const failed = await stack().run(
    `return await Promise.all([Task.run('mended'), Workflow.run('waiter'), Workflow.run('waiter')])`,
  );
  await expect(failed.result()).rejects.toThrow();
  await client.handle(`${failed.id}#2`).signal('go', 'unheard');
  await client.handle(`${failed.id}#2`).result();
  await skip(stack(), 8 * DAY);
  const recent = await stack().run('return 1');
  await recent.result();
  await services.scheduler.stop();
  await services.scheduler.start();

  await eventually(async () => (await database.query('select from rhythm._runs where id = $1', [old.id])).length === 0);
  for (const table of ['_tasks', '_signals', '_timeline', '_snapshots']) {
    expect(await database.query(`select from rhythm.${table} where run_id = $1`, [old.id])).toEqual([]);
  }
  expect(await recent.status()).toBe('completed');
  expect(await ids({ parentId: live.id })).toHaveLength(2);
  await live.signal('go');
  expect(await live.result()).toBe('from the child');
  await failed.retry();
  await client.handle(`${failed.id}#3`).signal('go', 'late');
  expect(await failed.result()).toEqual([true, 'unheard', 'late']);
});
