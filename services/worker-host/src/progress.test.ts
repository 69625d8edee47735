import type { Progress } from '#protocol';
import { claimTasks, doChore, getExecution, readStreams, renewLeases, saveProgress, stopExecution } from '#store';
import { LEASE_MS, type Lockstep, useLockstep } from '../../../test/support/lockstep';
import { openTransaction } from '../../../test/support/transaction';
import { HostRig } from '../test/host-rig';
import type { ScriptedWorker } from '../test/scripted-worker';

let lockstep: Lockstep;
let rig: HostRig;
let worker: ScriptedWorker;
let delivery: { id: string; token: number };
useLockstep(async (given) => {
  rig = await HostRig.start((lockstep = given));
  worker = await rig.connectBusy();
  delivery = { id: 'a', token: worker.tasks[0].token };
});

const report = (from: ScriptedWorker, progress: Partial<Progress>) =>
  from.send({ progress: [{ ...delivery, number: 1, ...progress }] });
const savedOf = ({ messages }: ScriptedWorker) => messages.flatMap(({ saved }) => saved.map(({ number }) => number));

async function stored() {
  const [page] = await readStreams(lockstep.db, [{ id: 'a', position: 0 }]);
  const { checkpoint } = (await getExecution(lockstep.db, 'a'))!;
  return { chunks: page!.stored.flatMap(({ values }) => values), checkpoint };
}

async function reconnect(): Promise<ScriptedWorker> {
  await worker.disconnect();
  return rig.connect({ previousSessionId: worker.sessionId, held: [delivery] });
}

test('a report is acknowledged once it has committed, and its checkpoint goes when the task completes', async () => {
  const saving = lockstep.gate.holdRequest('_save_progress');
  await report(worker, { chunks: ['1', '[\n2]'], checkpoint: '"half"' });
  expect(savedOf(worker)).toEqual([]);
  saving.release();
  await lockstep.settle();
  await report(worker, { number: 2, chunks: ['3'] });
  expect(savedOf(worker)).toEqual([1, 2]);
  expect(await stored()).toEqual({ chunks: ['1', '[ 2]', '3'], checkpoint: '"half"' });
  await worker.complete(delivery);
  expect(await stored()).toMatchObject({ checkpoint: null });
});

test('a report whose reply was lost is written again, and saved once', async () => {
  lockstep.gate.holdReply('_save_progress').fail();
  await report(worker, { chunks: ['1'] });
  await lockstep.advance(250);
  expect([savedOf(worker), (await stored()).chunks]).toEqual([[1], ['1']]);
});

test('a report that is sent again, or written late by the last host, changes nothing', async () => {
  const first = { chunks: ['1'], checkpoint: '1' };
  await report(worker, first);
  const next = await reconnect();
  await report(next, first);
  await report(next, { number: 2, chunks: ['2'], checkpoint: '2' });
  const late = { ...delivery, number: 1, ...first };
  const twice = { ...late, number: 3, chunks: ['3'], checkpoint: undefined };
  expect(await saveProgress(lockstep.db, [late, twice, twice])).toEqual(['saved', 'saved', 'saved']);
  expect(savedOf(next)).toEqual([1, 2]);
  expect(await stored()).toEqual({ chunks: ['1', '2', '3'], checkpoint: '2' });
});

test('a host of 0.1.0, which would hand over no checkpoint, is neither given nor told of a task with one', async () => {
  await report(worker, { checkpoint: '1' });
  await worker.disconnect();
  await lockstep.advance(LEASE_MS);
  await doChore(lockstep.db, 'leases', 10);
  const claims = [{ session: 1, queue: 'default', names: [worker.tasks[0].name], count: 1 }];
  expect(await lockstep.query`select id from rhythm._claim_tasks(${JSON.stringify(claims)}, 1, 1000)`).toEqual([]);
  expect((await claimTasks(lockstep.db, claims, 1, 1000)).leases).toMatchObject([{ id: 'a', checkpoint: '1' }]);
});

test('the next attempt gets the checkpoint, and the last one is fenced off', async () => {
  await report(worker, { checkpoint: '1' });
  await worker.disconnect();
  await lockstep.advance(LEASE_MS);
  await doChore(lockstep.db, 'leases', 10);
  const next = await rig.connect();
  expect(next.tasks).toMatchObject([{ attempt: 2, checkpoint: '1' }]);
  const stale = { ...delivery, number: 2, chunks: ['2'], checkpoint: '2' };
  expect(await saveProgress(lockstep.db, [stale])).toEqual(['stale']);
  expect(await stored()).toEqual({ chunks: [], checkpoint: '1' });
});

test('the report of a cancelled task is answered with an abort', async () => {
  await stopExecution(lockstep.db, { id: 'a', terminate: false, cascade: false, reason: '' });
  await report(worker, { chunks: ['1'] });
  expect([savedOf(worker), worker.aborted]).toEqual([[], ['a']]);
});

test('a result does not overtake a report', async () => {
  const saving = lockstep.gate.holdRequest('_save_progress');
  await report(worker, { chunks: ['1'] });
  await worker.complete(delivery);
  expect(await rig.task('a')).toMatchObject({ status: 'running' });
  saving.release();
  expect(await rig.task('a')).toMatchObject({ status: 'completed' });
  expect((await stored()).chunks).toEqual(['1']);
});

test.each([
  ['run', `select from rhythm._runs where id = 'a' for no key update`],
  ['task', `select from rhythm._work where id = 'a' for update`],
])('a locked %s puts its own report off, and no other', async (_, lock) => {
  await lockstep.start({ id: 'b' });
  const other = await rig.connect();
  const commit = await openTransaction(lockstep.database, lock);
  await report(worker, { chunks: ['1'], checkpoint: '1' });
  await report(other, { id: 'b', token: other.tasks[0].token, chunks: ['1'] });
  expect([savedOf(worker), savedOf(other)]).toEqual([[], [1]]);
  await commit();
  await lockstep.advance(10);
  expect(await stored()).toEqual({ chunks: ['1'], checkpoint: '1' });
});

test('a checkpoint that is being saved keeps no lease from being renewed', async () => {
  const save = `select rhythm._save_progress('{a}', '{${delivery.token}}', '{1}', '{0}', '{""}', '{1}')`;
  const commit = await openTransaction(lockstep.database, save);
  await renewLeases(lockstep.db, [{ ...delivery, spanMs: 60_000 }]);
  await commit();
  expect(await rig.task('a')).toMatchObject({ leaseEndsAt: Date.now() + 60_000 });
});

test.each([
  ['InvalidJson', { chunks: ['1', '{'] }],
  ['UnsafeInteger', { checkpoint: '9007199254740993' }],
  ['PayloadTooLarge', { chunks: [JSON.stringify('x'.repeat(2 ** 20))] }],
  ['InvalidProgress', { chunks: Array(1001).fill('1') }],
  ['InvalidProgress', { chunks: Array(2).fill(JSON.stringify('x'.repeat(200_000))) }],
  ['InvalidProgress', { number: 0 }],
])('a bad report fails its task as %s', async (type, progress) => {
  await report(worker, progress);
  expect(worker.aborted).toEqual(['a']);
  expect(await rig.task('a')).toMatchObject({ status: 'failed', output: { type } });
  expect(await stored()).toEqual({ chunks: [], checkpoint: null });
});

test('a worker that does not wait for the acknowledgement fails its task', async () => {
  await worker.send({ progress: [1, 2].map((number) => ({ ...delivery, number, chunks: ['1'] })) });
  expect(await rig.task('a')).toMatchObject({ status: 'failed', output: { type: 'InvalidProgress' } });
});
