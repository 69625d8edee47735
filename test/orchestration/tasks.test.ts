import { eventually } from '../support/eventually';
import { errorOf, gate, skip, useStack } from './support';

const stack = useStack({ env: { RHYTHM_MAX_PAYLOAD_BYTES: '100000' } });
const quick = (maximumAttempts: number) => ({ maximumAttempts, initialInterval: 1, backoffCoefficient: 1 });
const attemptsOf = async (id: string) => (await stack().client.handle(id).describe()).attempts;

function failing(): never {
  throw errorOf('Flaky', 'try again');
}

test('without a policy a failure reaches the flow at once, and uncaught it is the output', async () => {
  await stack().worker({ once: failing });
  const run = await stack().run(`await Task.run('once')`);
  await expect(run.result()).rejects.toMatchObject({ type: 'Flaky', message: 'try again' });
  expect(await attemptsOf(`${run.id}#1`)).toBe(1);
});

test("the call's policy beats the task's, which beats the worker's; each failed attempt is kept", async () => {
  const worker = stack().newWorker({ retry: quick(2) });
  worker.task('plain', failing);
  worker.task('own', failing, { retry: quick(3) });
  await worker.start();
  const run = await stack().run(
    `await Promise.allSettled([Task.run('plain'), Task.run('own'), Task.run('own', {}, { retry: Inputs })])`,
    quick(4),
  );
  await run.result();
  expect(await Promise.all([1, 2, 3].map((op) => attemptsOf(`${run.id}#${op}`)))).toEqual([2, 3, 4]);
  const sql = `select from rhythm._timeline where run_id = $1 and kind = 'attempt'`;
  expect(await stack().database.query(sql, [run.id])).toHaveLength(9);
});

test('the default policy waits 10 seconds, then 100', async () => {
  await stack().worker({ third: (_, { attempt }) => (attempt < 3 ? failing() : attempt) });
  const task = await stack().client.startTask('third', {}, { retry: true });
  const sql = `select date_part('epoch', q.run_at - max(l.at)) as seconds from rhythm.scheduled_queue q
    join rhythm._timeline l on l.run_id = q.execution_id where q.execution_id = $1 group by q.run_at`;
  for (const seconds of [10, 100]) {
    await eventually(async () => expect(await stack().database.query(sql, [task.id])).toEqual([{ seconds }]));
    await skip(stack(), seconds * 1000);
  }
  expect(await task.result()).toBe(3);
});

test('a non-retryable type is not tried again', async () => {
  await stack().worker({ fatal: failing });
  const task = await stack().client.startTask('fatal', {}, { retry: { ...quick(5), nonRetryableTypes: ['Flaky'] } });
  await expect(task.result()).rejects.toMatchObject({ type: 'Flaky' });
  expect(await attemptsOf(task.id)).toBe(1);
});

test('an attempt past its timeout is aborted, and retried under the policy', async () => {
  const task = gate();
  await stack().worker({ hanging: task.handler });
  const run = await stack().run(
    `return await Task.run('hanging', {}, { timeout: '50ms', retry: Inputs }).catch((err) => err.type)`,
    quick(2),
  );
  expect(await run.result()).toBe('TimeoutError');
  await eventually(() => task.calls.length === 2 && task.calls.every(({ signal }) => signal.aborted));
});

test("a lost worker's task is delivered again without using up retries, unless redeliveries is 0", async () => {
  const task = gate();
  const first = await stack().worker({ orphan: task.handler });
  const run = await stack().run(`return await Promise.all([
    Task.run('orphan'), Task.run('orphan', {}, { redeliveries: 0 }).catch((err) => err.type)])`);
  await task.call(2);
  await first.stop({ timeout: 0 });
  await stack().worker({ orphan: (_, { attempt }) => attempt });
  expect(await run.result()).toEqual([2, 'WorkerLost']);
});

test('tasks and children that nobody awaits go on after the end', async () => {
  const task = gate();
  await stack().worker({ afterwards: task.handler });
  await stack().client.deploy({ name: 'echo', source: 'return [Inputs, Workflow.parentId]' });
  const run = await stack().run(`Task.run('afterwards'); Workflow.run('echo', 7); return 'done'`);
  expect(await run.result()).toBe('done');
  (await task.call(1)).resolve('late');
  expect(await stack().client.handle(`${run.id}#1`).result()).toBe('late');
  expect(await stack().client.handle(`${run.id}#2`).result()).toEqual([7, run.id]);
});

test('a child takes an id, a queue and a version; a bad one rejects', async () => {
  const { client } = stack();
  await stack().worker({ where: () => 'elsewhere' }, { queue: 'other' });
  const { version } = await client.deploy({ name: 'kid', source: `return [Workflow.id, await Task.run('where')]` });
  await client.deploy({ name: 'kid', source: `return 'new'` });
  const run = await stack().run(
    `const options = { id: 'the-kid', queue: 'other', version: Inputs.version }
     const type = (err) => err.type
     return [await Workflow.run('kid', {}, options), await Workflow.run('kid', {}, options), await Workflow.run('kid'),
       await Workflow.run('kid', { other: 1 }, options).catch(type), await Workflow.run('nobody').catch(type),
       await Workflow.run(Workflow.name, Inputs, { id: Workflow.id }).catch(type)]`,
    { version },
  );
  const own = ['the-kid', 'elsewhere'];
  expect(await run.result()).toEqual([own, own, 'new', 'AlreadyExists', 'NotFound', 'AlreadyExists']);
});

test('odd payloads come back the same, and the public views still work', async () => {
  const odd = { z: 'a\u0000b', a: '\ud800', '\\u0000': '😀' };
  await stack().worker({ same: (args) => args, hurl: ({ z, a }) => Promise.reject(new Error(z + a)) });
  const run = await stack().run(
    `return [await Task.run('same', Inputs), await Signal.when('n'), await Task.run('hurl', Inputs).catch((e) => e.message)]`,
    odd,
  );
  await run.signal('n', odd);
  expect(JSON.stringify(await run.result())).toBe(JSON.stringify([odd, odd, odd.z + odd.a]));
  const rows = await stack().database.query('select * from rhythm.executions');
  expect(rows.find(({ id }) => id === run.id)!.inputs).toEqual({ z: 'a\ufffdb', a: '\ufffd', '\\u0000': '😀' });
  expect(await stack().database.query('select * from rhythm.signals')).toHaveLength(1);
});

test('a result that is too large or would be rounded fails its task alone', async () => {
  await stack().worker({ huge: () => 'x'.repeat(200_000), big: () => ({ id: 712345678901234560 }), fine: () => 1 });
  const run = await stack().run(
    `return await Promise.all(['huge', 'big', 'fine'].map((name) => Task.run(name).catch((e) => e.type + e.message)))`,
  );
  expect(await run.result()).toEqual([
    expect.stringMatching(/^PayloadTooLarge.*100000/),
    expect.stringMatching(/^UnsafeInteger.*\bid\b/),
    1,
  ]);
});

test('a fan-out wider than the worker has slots runs each task once, within the slots', async () => {
  const seen: number[] = [];
  let [running, most] = [0, 0];
  const wide = async (n: number) => {
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    running--;
    return seen.push(n) && n;
  };
  await stack().worker({ wide }, { concurrency: 20 });
  const run = await stack().run(`return await Promise.all(Array.from({ length: 500 }, (_, n) => Task.run('wide', n)))`);
  expect(await run.result()).toEqual([...Array(500).keys()]);
  expect(seen).toHaveLength(500);
  expect(most).toBeLessThanOrEqual(20);
});

test('busy flows fail alone, while another keeps moving', async () => {
  await stack().worker({ tick: (n: number) => n + 1 });
  const sources = ['while (true) {}', `let s = 'x'; while (true) s += s`, 'const f = () => f(); f()'];
  const busy = await Promise.all(sources.map((source) => stack().run(`await Task.run('tick', 0); ${source}`)));
  const calm = await stack().run(`let n = 0; while (n < 5) n = await Task.run('tick', n); return n`);
  expect(await calm.result()).toBe(5);
  for (const run of busy) await expect(run.result()).rejects.toThrow(/limit|stack|depth/i);
});
