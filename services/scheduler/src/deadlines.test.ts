import { claimTasks, reportTasks, stopExecution } from '#store';
import { type Lockstep, START, useLockstep } from '../../../test/support/lockstep';
import { Clockwork } from './clockwork';

let lockstep: Lockstep;
let clockwork: Clockwork;

useLockstep((given) => {
  lockstep = given;
  clockwork = new Clockwork(lockstep.context);
  lockstep.onEnd(() => clockwork.stop());
});

const totalTimeoutMs = 500;
const claim = async (count = 1) =>
  (await claimTasks(lockstep.db, [{ session: 1, queue: 'default', names: ['work'], count }], 1, 60_000)).leases;
const outputOf = async (id: string) =>
  (await lockstep.query`select output from rhythm.executions where id = ${id}`)[0].output;
const scheduled = () => lockstep.query`select execution_id, kind from rhythm.scheduled_queue`;

async function pass(ms: number): Promise<void> {
  clockwork.wake();
  await lockstep.advance(ms);
}

async function startBehindAnother(limit: object): Promise<void> {
  await lockstep.start({ id: 'other', options: limit }, { id: 'a', options: { ...limit, totalTimeoutMs } });
  await claim();
}

test.each<[string, () => Promise<unknown>]>([
  ['waiting for a worker on the queue "default"', () => lockstep.start({ id: 'a', options: { totalTimeoutMs } })],
  [
    'waiting for a slot under its concurrency limit',
    () => startBehindAnother({ concurrency: { key: 'key', limit: 1 } }),
  ],
  ['waiting under its rate limit', () => startBehindAnother({ rateLimit: { key: 'key', limit: 1, perMs: 60_000 } })],
  ['still running', () => lockstep.start({ id: 'a', options: { totalTimeoutMs } }).then(() => claim())],
  [
    'waiting for a retry',
    async () => {
      await lockstep.start({ id: 'a', options: { totalTimeoutMs } });
      const [{ id, token }] = await claim();
      await reportTasks(lockstep.db, [{ id, token, outcome: 'retry', output: '{}', delayMs: 60_000 }]);
    },
  ],
])('a task fails at its deadline while it is %s', async (doing, begin) => {
  await begin();
  await pass(totalTimeoutMs - 1);
  expect(await outputOf('a')).toBeNull();
  await pass(2);
  expect(await outputOf('a')).toEqual({
    type: 'TimeoutError',
    message: `The task "work" did not finish within its totalTimeout of 500 ms: it was ${doing}.`,
  });
  expect(await scheduled()).toEqual([]);
  expect(await lockstep.query`select from rhythm._slots where id = 'a'`).toEqual([]);
});

test('its slot goes to the next in line, and its late result changes nothing', async () => {
  const concurrency = { key: 'key', limit: 1 };
  await lockstep.start({ id: 'a', options: { concurrency, totalTimeoutMs } }, { id: 'b', options: { concurrency } });
  const [{ id, token }] = await claim();
  await pass(totalTimeoutMs + 1);
  await reportTasks(lockstep.db, [{ id, token, outcome: 'completed', output: '1' }]);
  expect(await outputOf('a')).toMatchObject({ type: 'TimeoutError' });
  expect(await claim()).toMatchObject([{ id: 'b' }]);
});

test('the time of a scheduled task counts from its start', async () => {
  await lockstep.start({ id: 'a', runAt: START + 400, options: { totalTimeoutMs } });
  await pass(899);
  expect(await outputOf('a')).toBeNull();
  await pass(2);
  expect(await outputOf('a')).toMatchObject({ type: 'TimeoutError' });
});

test('no worker gets a task after its deadline, even while no scheduler runs', async () => {
  await lockstep.start({ id: 'late', options: { totalTimeoutMs } }, { id: 'b', options: { totalTimeoutMs: 501 } });
  await lockstep.advance(totalTimeoutMs);
  expect(await claim(2)).toMatchObject([{ id: 'b' }]);
});

test('a task that ends in time leaves no deadline', async () => {
  await lockstep.start({ id: 'done', options: { totalTimeoutMs } }, { id: 'stopped', options: { totalTimeoutMs } });
  const [{ id, token }] = await claim();
  await reportTasks(lockstep.db, [{ id, token, outcome: 'completed', output: '1' }]);
  expect(await scheduled()).toEqual([{ execution_id: 'stopped', kind: 'total_timeout' }]);
  await stopExecution(lockstep.db, { id: 'stopped', terminate: false, cascade: false, reason: '' });
  expect(await scheduled()).toEqual([]);
});
