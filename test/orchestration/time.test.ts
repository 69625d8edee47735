import { eventually } from '../support/eventually';
import { atRest, databaseNow, DAY, gate, HOUR, skip, useStack } from './support';

const stack = useStack();

/** A short sleep that has come and gone shows that the scheduler and the engine have caught up. */
const caughtUp = async () => (await stack().run('await Timer.sleep(1)')).result();

test.each([
  ['30 days', 30 * DAY],
  ['10 years', 3650 * DAY],
])('a sleep, a wait and a timeout of %s do not fire early', async (text, ms) => {
  const runs = [
    await stack().run(`const t = Date.now(); await Timer.sleep('${text}'); return Date.now() - t >= ${ms}`),
    await stack().run(`return await Signal.when('n', { timeout: '${text}' }).catch((err) => err.type)`),
    await stack().run(`await Signal.when('n')`, {}, { timeout: text }),
  ];
  for (const run of runs) await atRest(stack(), run);
  await skip(stack(), ms - HOUR);
  await caughtUp();
  for (const run of runs) expect(await run.status()).toBe('suspended');
  await skip(stack(), HOUR);
  expect(await runs[0].result()).toBe(true);
  expect(await runs[1].result()).toBe('TimeoutError');
  await expect(runs[2].result()).rejects.toMatchObject({ type: 'TimeoutError' });
});

test('timers that fell due during downtime fire at once, in their order', async () => {
  const run = await stack().run(`
    const order = []
    await Promise.all([3, 1, 2].map((n) => Timer.sleep(n + 'h').then(() => order.push(n))))
    return order`);
  await atRest(stack(), run);
  await stack().services.scheduler.stop();
  await skip(stack(), DAY);
  await stack().services.scheduler.start();
  expect(await run.result()).toEqual([1, 2, 3]);
});

test('a scheduled run is pinned when it falls due, and a scheduled task waits for its time', async () => {
  const { client, database } = stack();
  await stack().worker({ later: () => 'ran' });
  await client.deploy({ name: 'report', source: 'return 1' });
  const runAt = (await databaseNow(stack())) + DAY;
  const run = await client.schedule({ execType: 'workflow', targetName: 'report', runAt });
  const task = await client.schedule({ execType: 'task', targetName: 'later', runAt });
  await client.deploy({ name: 'report', source: 'return 2' });
  await caughtUp();
  expect([await run.status(), await task.status()]).toEqual(['pending', 'pending']);
  expect(await database.query('select from rhythm.scheduled_queue')).toHaveLength(2);
  await skip(stack(), DAY);
  expect([await run.result(), await task.result()]).toEqual([2, 'ran']);
});

test("a workflow's timeout ends it and aborts its task; its parent can catch that", async () => {
  const task = gate();
  await stack().worker({ endless: task.handler });
  await stack().client.deploy({ name: 'slow', source: `await Task.run('endless')` });
  const run = await stack().run(`return await Workflow.run('slow', {}, { timeout: '10s' }).catch((err) => err.type)`);
  const { signal } = await task.call(1);
  await skip(stack(), 10_000);
  expect(await run.result()).toBe('TimeoutError');
  await eventually(() => signal.aborted);
});

test('a wait that got its signal, and a run that ended, leave no timers', async () => {
  const run = await stack().run(`
    Timer.sleep('2 days')
    await Signal.when('a', { timeout: '1 day' })
    await Signal.when('b')`);
  const timers = () =>
    stack().database.query('select kind from rhythm.scheduled_queue where execution_id = $1', [run.id]);
  await atRest(stack(), run);
  await run.signal('a');
  await atRest(stack(), run);
  expect(await timers()).toEqual([{ kind: 'sleep' }]);
  await run.signal('b');
  await run.result();
  expect(await timers()).toEqual([]);
});
