/** `totalTimeout` through all the services. The scheduler's own tests have each kind of wait. */
import { atRest, gate, HOUR, skip, useStack } from './support';

const stack = useStack({ env: { RHYTHM_LEASE: '24h' } });
const deadlines = () => stack().database.query(`select from rhythm.scheduled_queue where kind = 'total_timeout'`);

afterEach(async () => expect(await deadlines()).toEqual([]));

test('aborts the handler, and the task is not tried again', async () => {
  const slow = gate();
  await stack().worker({ slow: slow.handler, quick: () => 1 });
  const run = await stack().run(`
    await Task.run('quick', null, { totalTimeout: '1h' });
    return Task.run('slow', null, { totalTimeout: '1h', retry: { maximumAttempts: 5 } }).catch((e) => [e.name, e.message])`);
  const { signal } = await slow.call(1);
  const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
  await skip(stack(), HOUR);
  expect(await run.result()).toEqual(['TimeoutError', expect.stringContaining('it was still running')]);
  await aborted;
  expect(slow.calls).toHaveLength(1);
});

test('holds for a task that outlives its run, and for one of a schedule', async () => {
  const { client } = stack();
  const run = await stack().run(`Task.run('absent', null, { totalTimeout: '1h' })`);
  await run.result();
  await client.cron.put({ name: 'yearly', pattern: '0 0 1 7 *', task: 'absent', options: { totalTimeout: '1h' } });
  const tick = await client.cron.trigger('yearly');
  await skip(stack(), HOUR);
  await expect(client.handle(`${run.id}#1`).result()).rejects.toThrow('waiting for a worker');
  await expect(tick.result()).rejects.toThrow('waiting for a worker');
});

test('begins afresh when the run is retried', async () => {
  const run = await stack().run(`return await Task.run('late', null, { totalTimeout: '1h' })`);
  await atRest(stack(), run);
  await skip(stack(), HOUR);
  await expect(run.result()).rejects.toThrow('totalTimeout');
  await run.retry();
  expect(await deadlines()).toHaveLength(1);
  await stack().worker({ late: () => 'done' });
  expect(await run.result()).toBe('done');
});
