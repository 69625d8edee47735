import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { WorkerServiceService, type WorkRequest, WorkResponse } from '#protocol';
import type { Handle } from '#sdk';
import { folderWith } from '../support/cli';
import { eventually } from '../support/eventually';
import { failureOf } from '../support/failure';
import { hasGo } from '../support/languages';
import { startStack, type Stack } from '../support/stack';
import { COMMANDS, STREAMING, Subject, type SubjectOptions } from './subjects';

const LEASE = '2s';
const MiB = 2 ** 20;
const WELCOME = { heartbeatMs: 5000, leaseMs: 60_000, maxPayloadBytes: MiB };
const LANGUAGES = Object.keys(COMMANDS);

const folder = folderWith();
const subjects: Subject[] = [];
const hosts: Server[] = [];
/** For the cases that leave their worker as they found it. */
const shared: Record<string, Subject> = {};
let stack: Stack;
/** With a short lease. The cases that do not wait for one have the default, which a busy machine cannot outlast. */
let impatient: Stack;

async function launch(language: string, options?: SubjectOptions, on = stack) {
  const subject = await Subject.start(language, on, folder, options);
  subjects.push(subject);
  return subject;
}

/** Runs a case for every worker, side by side. */
function conforms(title: string, check: (worker: Subject, language: string) => Promise<void>, languages = LANGUAGES) {
  describe(title, () => test.concurrent.each(languages)('%s', (language) => check(shared[language], language)));
}

const streams: typeof conforms = (title, check) => conforms(title, check, STREAMING);

async function chunksOf(handle: Handle) {
  const chunks = [];
  for await (const chunk of handle.stream()) chunks.push(chunk);
  return chunks;
}

/** Launches a worker against a host of the test's own, which `answer` plays. */
async function againstHost(language: string, answer: (request: WorkRequest, send: (fields) => void, call) => void) {
  const host = new Server();
  hosts.push(host);
  host.addService(WorkerServiceService, {
    work: (call) =>
      call.on('data', (request) => answer(request, (fields) => call.write(WorkResponse.create(fields)), call)),
  });
  const port = await promisify(host.bindAsync).call(host, '127.0.0.1:0', ServerCredentials.createInsecure());
  await launch(language, { port });
}

beforeAll(async () => {
  [stack, impatient] = await Promise.all([startStack(), startStack({ env: { RHYTHM_LEASE: LEASE } })]);
  for (const language of LANGUAGES) shared[language] = await launch(language);
});

afterAll(async () => {
  await Promise.all(subjects.map((subject) => subject.close()));
  for (const host of hosts) host.forceShutdown();
  await Promise.all([stack?.close(), impatient?.close()]);
  rmSync(folder, { recursive: true });
});

conforms('odd payloads come back as they were', async (worker) => {
  const values = [
    ...[null, true, false, 0, -1.5, 1e21, 5e-324, Number.MAX_SAFE_INTEGER, '', [], {}],
    ...['a\u0000b', '\ud800', '\udc00\ud800', 'é😀\u2028', '<&>"\\\n', '\\ud800'],
    { z: 1, a: { y: [], b: null }, '': 0, '\ud800': 1 },
    JSON.parse('{"__proto__":{"constructor":1}}'),
    JSON.parse('['.repeat(200) + ']'.repeat(200)),
  ];
  const echoes = await Promise.all(values.map((value) => worker.run('echo', value)));
  expect(echoes.map((echo) => JSON.stringify(echo))).toEqual(values.map((value) => JSON.stringify(value)));
  expect(await worker.run('echo')).toEqual({});
});

conforms('a task knows its id, attempt and run', async (worker) => {
  const alone = await worker.start('context');
  expect(await alone.result()).toEqual({ id: alone.id, name: 'context', attempt: 1, workflowId: null });
  const run = await stack.run('return await Task.run("context")', {}, { queue: worker.queue });
  expect(await run.result()).toMatchObject({ id: expect.stringContaining(`${run.id}#`), workflowId: run.id });
});

conforms("a payload over gRPC's default limit passes both ways", async (worker) => {
  const text = 'é'.repeat(2.25 * MiB);
  expect((await worker.run('echo', text)) === text).toBe(true);
});

conforms('a result that cannot be sent fails its task for good, and no other', async (worker) => {
  const bystander = await worker.hold();
  // Half as many characters as the limit has bytes.
  const large = await worker.start('repeat', { text: 'é', count: 4 * MiB });
  const odd = await worker.start('unencodable');
  expect(await failureOf(large.result())).toMatchObject({
    type: 'PayloadTooLarge',
    message: expect.stringContaining(String(8 * MiB)),
  });
  expect(await failureOf(odd.result())).toMatchObject({ type: 'InvalidPayload' });
  expect([(await large.describe()).attempts, (await odd.describe()).attempts]).toEqual([1, 1]);
  bystander.release();
  expect(await bystander.result()).toBe(1);
});

conforms('a flow catches the type, message and details of a failure', async (worker) => {
  const error = { type: 'Declined', message: 'Nö\u0000 😀\n', details: { z: [1], a: null } };
  const source = `try { await Task.run("fail", Inputs) }
    catch ({ type, message, details }) { return { type, message, details } }`;
  expect(await (await stack.run(source, error, { queue: worker.queue })).result()).toEqual(error);
});

conforms("a call's retry policy beats the task's, which beats the worker's", async (worker) => {
  const error = { type: 'Busy', message: 'Later.' };
  const retry = { maximumAttempts: 4, initialInterval: '1ms', backoffCoefficient: 1 };
  const failures = await Promise.all(
    [
      worker.run('fail', error),
      worker.run('fail-thrice', error),
      worker.run('fail-thrice', error, { retry }),
      worker.run('fail', { ...error, nonRetryable: true }, { retry }),
      worker.run('fail', error, { retry: { ...retry, nonRetryableTypes: ['Busy'] } }),
    ].map(failureOf),
  );
  expect(failures.map(({ details }) => details.attempt)).toEqual([2, 3, 4, 1, 1]);
  expect(await worker.run('fail-thrice', { ...error, until: 3 })).toBe(3);
});

conforms('more tasks than slots all get their own results', async (worker) => {
  const source = 'return await Promise.all(Inputs.map((number) => Task.run("echo", number)))';
  const numbers = Array.from({ length: 300 }, (_, number) => number);
  expect(await (await stack.run(source, numbers, { queue: worker.queue })).result()).toEqual(numbers);
});

conforms('a cancel or a timeout aborts the handler, and frees its slot', async (_, language) => {
  const worker = await launch(language, { slots: 1 });
  const cancelled = await worker.hold();
  await worker.saw(cancelled, 'started 1');
  const late = await worker.hold({ timeout: '1s', retry: false });
  expect(await late.status()).toBe('pending');
  await cancelled.cancel();
  await worker.saw(cancelled, 'aborted 1');
  expect(await failureOf(cancelled.result())).toMatchObject({ status: 'cancelled' });
  expect(await failureOf(late.result())).toMatchObject({ type: 'TimeoutError' });
  await worker.saw(late, 'aborted 1');
  expect(await worker.run('echo', 'free')).toBe('free');
});

conforms('the result of an aborted handler says so, and no other', async (_, language) => {
  const marks = {};
  const tasks = [
    { id: 'hold', name: 'hold', inputs: JSON.stringify({ gate: join(folder, 'never') }) },
    { id: 'echo', name: 'echo', inputs: '1' },
  ];
  await againstHost(language, ({ hello, results }, send) => {
    if (hello) send({ welcome: WELCOME, tasks });
    for (const { id, aborted } of results) marks[id] = aborted;
    if (results.some(({ id }) => id === 'echo')) send({ aborts: [{ id: 'hold' }] });
  });
  await eventually(() => expect(marks).toEqual({ echo: false, hold: true }));
});

conforms('a task outlives its connection, and its result is handed in on the next', async (worker) => {
  const [finishing, running] = [await worker.hold(), await worker.hold()];
  await Promise.all([worker.saw(finishing, 'started 1'), worker.saw(running, 'started 1')]);
  // The result leaves the worker, and is lost on its way.
  worker.proxy.stall();
  finishing.release();
  await worker.saw(finishing, 'finished 1');
  worker.proxy.cut();
  worker.proxy.restore();
  expect(await finishing.result()).toBe(1);
  running.release();
  expect(await running.result()).toBe(1);
  expect(worker.events(running)).toEqual(['started 1', 'finished 1']);
});

conforms('a cancel during a lost connection arrives on the next', async (worker) => {
  const task = await worker.hold();
  await worker.saw(task, 'started 1');
  worker.proxy.refuse();
  await task.cancel();
  worker.proxy.restore();
  await worker.saw(task, 'aborted 1');
});

conforms('on SIGTERM it takes no more tasks, finishes its own and exits', async (_, language) => {
  const worker = await launch(language);
  const task = await worker.hold();
  await worker.saw(task, 'started 1');
  worker.process.child.kill('SIGTERM');
  await eventually(async () => {
    const probe = await worker.start('echo');
    const answered = await probe.result({ timeout: 300 }).catch(() => false);
    return !answered && (await probe.status()) === 'pending';
  });
  const left = await worker.start('echo');
  task.release();
  expect(await task.result()).toBe(1);
  expect(await worker.process.exited).toMatchObject({ status: 0 });
  expect(await left.describe()).toMatchObject({ status: 'pending', attempts: 0 });
});

conforms('a task that outlasts the shutdown is lost, not failed, and delivered again', async (_, language) => {
  const worker = await launch(language, { shutdownMs: 50 });
  const task = await worker.hold({ retry: false });
  await worker.saw(task, 'started 1');
  expect(await worker.process.end()).toMatchObject({ status: 0 });
  await stack.worker({ hold: (_inputs, { attempt }) => attempt }, { queue: worker.queue });
  // Well within the lease, so the worker has said goodbye.
  expect(await task.result({ timeout: '15s' })).toBe(2);
});

conforms('heartbeats keep a task past its lease, and a silent stream is given up', async (_, language) => {
  const worker = await launch(language, {}, impatient);
  const task = await worker.hold();
  await worker.saw(task, 'started 1');
  const [link] = worker.proxy.links;
  await (await impatient.run(`await Timer.sleep("${LEASE}"); await Timer.sleep("700ms")`)).result();
  expect(await task.describe()).toMatchObject({ status: 'running', attempts: 1 });
  expect([...worker.proxy.links]).toEqual([link]);

  // The host loses the task, and the worker hears of it only once it has found a connection that works.
  worker.proxy.stall();
  await eventually(async () => (await task.status()) === 'pending');
  worker.proxy.restore();
  link.stall();
  await Promise.all([worker.saw(task, 'aborted 1'), worker.saw(task, 'started 2')]);
  task.release();
  expect(await task.result()).toBe(2);
});

streams('the chunks of each attempt come in order, and the next attempt finds the checkpoint', async (worker) => {
  const before = [null, 'a\n\u0000\ud800é', { z: [1] }, ...Array.from({ length: 2500 }, (_, n) => n)];
  const task = await worker.start('write', { before, after: ['last'], fails: 1 });
  expect((await chunksOf(task)).map(({ value, taskId, attempt }) => [value, taskId, attempt])).toEqual(
    [1, 2].flatMap((attempt) => [...before, 'last'].map((value) => [value, task.id, attempt])),
  );
  expect(await task.result()).toEqual({ attempt: 1 });
});

streams('large chunks pass, and one over the limit fails its task for good', async (worker) => {
  const large = await worker.start('flood', { text: 'é', length: MiB / 2 - 1, count: 3 });
  expect((await chunksOf(large)).map(({ value }) => (value as string).length)).toEqual(Array(3).fill(MiB / 2 - 1));
  const over = await worker.start('flood', { text: 'é', length: MiB / 2, count: 1 });
  expect(await failureOf(over.result())).toMatchObject({
    type: 'PayloadTooLarge',
    message: `The chunk is ${MiB + 2} bytes, over the limit of ${MiB} bytes.`,
  });
  expect(await over.describe()).toMatchObject({ attempts: 1 });
});

streams('chunks that are lost with a connection are sent on the next', async (worker) => {
  const task = await worker.startGated('write', { before: [1], after: [2, 3] });
  await worker.saw(task, 'started 1');
  expect(await task.describe()).toMatchObject({ checkpoint: { attempt: 1 } });
  worker.proxy.stall();
  task.release();
  await worker.saw(task, 'finished 1');
  worker.proxy.cut();
  worker.proxy.restore();
  expect((await chunksOf(task)).map(({ value }) => value)).toEqual([1, 2, 3]);
  expect(await task.result()).toBeNull();
});

streams(
  'what cannot be saved fails its attempt: after an abort, and with a host that is too old',
  async (_, language) => {
    const write = (id: string) => ({ id, name: 'write', inputs: '{"before":[1]}' });
    const unsaved = { id: 'unsaved', name: 'flood', inputs: '{"text":"a","length":1,"count":1}' };
    const reported = new Set<string>();
    const outcomes = {};
    await againstHost(language, ({ hello, progress, results }, send, call) => {
      if (hello?.held.length) send({ welcome: WELCOME, tasks: [write('new')] });
      else if (hello) send({ welcome: { ...WELCOME, maxChunkBytes: MiB }, tasks: [write('aborted'), unsaved] });
      for (const { id } of progress) reported.add(id);
      if (progress.length > 0 && reported.size === 2) send({ aborts: [{ id: 'aborted' }] });
      for (const { id, aborted, failure } of results) outcomes[id] = aborted || failure?.error;
      if (results.some(({ id }) => id === 'aborted')) {
        send({ acknowledged: [{ id: 'aborted' }] });
        call.end();
      }
    });
    const tooOld = expect.stringContaining('upgrade the Rhythm server');
    await eventually(() => expect(outcomes).toEqual({ aborted: true, unsaved: tooOld, new: tooOld }));
  },
);

test('tasks outlive a restart of the worker-host', async () => {
  const workers = Object.values(shared);
  const tasks = await Promise.all(workers.map((worker) => worker.hold()));
  await Promise.all(workers.map((worker, index) => worker.saw(tasks[index], 'started 1')));
  await stack.services['worker-host'].stop();
  for (const task of tasks) task.release();
  await stack.services['worker-host'].start();
  expect(await Promise.all(tasks.map((task) => task.result()))).toEqual(workers.map(() => 1));
});

test('one flow spans the languages', async () => {
  const source = `
    let names = []
    for (const queue of Inputs.queues) names = await Task.run("sign", names, { queue })
    try {
      await Task.run("fail", { type: "Declined", message: names.join() }, { queue: Inputs.queues[1] })
    } catch (error) {
      const { type, message } = await Task.run("echo", error, { queue: Inputs.queues.at(-1) })
      return { type, message }
    }`;
  const languages = ['typescript', 'python-def', ...(hasGo() ? ['go'] : [])];
  const run = await stack.run(source, { queues: languages.map((language) => shared[language].queue) });
  expect(await run.result()).toEqual({
    type: 'Declined',
    message: hasGo() ? 'typescript,python,go' : 'typescript,python',
  });
});
