import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Handle } from '#sdk';
import { Launched, ROOT } from '../support/cli';
import { eventually } from '../support/eventually';
import { type Stack, startStack } from '../support/stack';

let stack: Stack;
const never = () => new Promise(() => {});

beforeAll(async () => {
  stack = await startStack();
  await stack.worker({
    echo: (value) => value,
    fail() {
      throw Object.assign(new Error('No funds\0'), { type: 'Declined' });
    },
    hang: never,
  });
});
afterAll(() => stack.close());

const waiting = (run: Handle, kind: string) =>
  eventually(async () => {
    const state = await run.state();
    return state.waitingOn.some((wait) => wait.kind === kind) && state;
  });

const obstacle = (run: Handle, reason: string) =>
  eventually(async () => (await run.state()).obstacles.find((found) => found.reason === reason) ?? false);

describe('state', () => {
  test('has the variables and the lines that the run waits on', async () => {
    await stack.client.deploy({ name: 'child', source: 'await Signal.when("never")' });
    const run = await stack.run(
      `const total = await Task.run("echo", 42), odd = "a\\0\\ud800"
      async function side(n) { const twice = 2 * n; await Timer.sleep("1h") }
      await Promise.all([
        Signal.when("approval"),
        Workflow.run("child", {}, { id: "own-id" }),
        Task.run("hang"),
        side(4)])`,
    );
    expect(await waiting(run, 'signal')).toEqual({
      variables: { total: 42, odd: 'a\0\ud800', side: '[function side]' },
      handlers: [],
      waitingOn: [
        { kind: 'signal', name: 'approval', line: 4 },
        { kind: 'workflow', name: 'child', line: 5, id: 'own-id' },
        { kind: 'task', name: 'hang', line: 6, id: `${run.id}#4` },
        { kind: 'timer', name: '', line: 2, dueAt: expect.any(Date) },
      ],
      branches: [{ name: 'side', line: 2, variables: { n: 4, twice: 8 } }],
      obstacles: [],
      retryable: false,
    });
  });

  test('follows the run, and is empty once it has completed', async () => {
    const run = await stack.run('let n = 0; while (n < 2) n += await Signal.when("add")');
    expect((await waiting(run, 'signal')).variables).toEqual({ n: 0 });
    await run.signal('add', 1);
    await eventually(async () => expect((await run.state()).variables).toEqual({ n: 1 }));
    await run.signal('add', 1);
    await run.result();
    expect(await run.state()).toMatchObject({ variables: {}, waitingOn: [], obstacles: [] });
  });

  test('names the failing line, whatever the message holds', async () => {
    const run = await stack.run('function f() {\n  throw new Error("x\\n    at other:9:9")\n}\nf()');
    await expect(run.result()).rejects.toThrow();
    expect(await run.state()).toMatchObject({ failedLine: 2, retryable: false });
  });

  test.each([
    [
      'ts',
      `import { Signal } from 'rhythm-flow/flow';\nexport default async function f(n: number) {\n  await Signal.when('go');\n}`,
    ],
    ['yaml', '# Waits.\nsteps:\n  gate: { signal: go }'],
  ] as const)('has the lines of a flow in %s', async (language, source) => {
    await stack.client.deploy({ name: language, language, source });
    const state = await waiting(await stack.client.start(language), 'signal');
    expect(state.waitingOn).toEqual([{ kind: 'signal', name: 'go', line: 3 }]);
  });

  test('says so if the snapshot is damaged', async () => {
    const run = await stack.run('await Signal.when("go")');
    await waiting(run, 'signal');
    await stack.database.query(`update rhythm._states set snapshot = 'junk', version = version + 1 where id = $1`, [
      run.id,
    ]);
    expect(await run.state()).toMatchObject({ variables: {}, unreadable: expect.stringMatching(/snapshot/i) });
  });

  test('of an unknown id is not found', async () => {
    const run = stack.client.handle('nobody');
    for (const ask of [run.state(), run.export(), run.retry()].map((asked) => asked.catch((error) => error))) {
      expect(await ask).toMatchObject({ code: 5, message: expect.stringContaining('"nobody"') });
    }
  });
});

test('the example of the manual prints what its comments say', async () => {
  const input = /^```js\n([^]*?)^```$/m.exec(readFileSync(join(ROOT, 'docs/dashboard.md'), 'utf8'))![1];
  const stdout = Array.from(input.matchAll(/; \/\/ (.*)/g), ([, line]) => `${line}\n`).join('');
  const exit = await new Launched(process.execPath, ['--input-type=module'], { input, env: stack.env }).exited;
  expect(exit).toEqual({ status: 0, stdout, stderr: '' });
});

describe('obstacles', () => {
  test.each([
    ['Task.run("ecko")', 'no_worker', /^No worker has the task "ecko" on the queue "default". .* has "echo"/],
    ['Task.run("echo", 1, { queue: "gpu" })', 'no_worker', /"gpu". A worker has it on the queue "default"/],
    ['Task.run("fail", 1, { retry: { initialInterval: "1m" } })', 'backoff', /backing off until 20.*attempt 1 failed/],
    [
      'Promise.all([1, 2, 3].map(() => Task.run("hang", 1, { concurrency: { key: "k", limit: 1 } })))',
      'concurrency_limit',
      /^2 tasks "hang" are held by the concurrency limit of 1 on "k". ".*#1" has a place/,
    ],
    [
      'Promise.all([1, 2].map(() => Task.run("echo", 1, { rateLimit: { key: "r", limit: 1, per: "1h" } })))',
      'rate_limit',
      /^The task "echo" is held by the rate limit of 1 per 1h on "r"/,
    ],
  ])('of %s', async (call, reason, message) => {
    expect((await obstacle(await stack.run(`await ${call}`), reason)).message).toMatch(message);
  });

  test('of a descendant are those of its ancestors, and of the task itself', async () => {
    await stack.client.deploy({ name: 'leaf', source: 'await Task.run("absent")' });
    await stack.client.deploy({ name: 'middle', source: 'await Workflow.run("leaf")' });
    const run = await stack.run('await Workflow.run("middle")');
    const found = await obstacle(run, 'no_worker');
    expect(found.id).toBe(`${run.id}#1#1#1`);
    expect((await stack.client.handle(found.id).state()).obstacles).toEqual([found]);
  });

  test('of a run that is paused, limited, scheduled, or was sent a misspelt signal', async () => {
    await stack.client.deploy({ name: 'gate', source: 'await Signal.when("approved")' });
    const concurrency = { key: 'gate', limit: 1 };
    const first = await stack.client.start('gate', {}, { concurrency });
    const second = await stack.client.start('gate', {}, { concurrency });
    expect((await obstacle(second, 'concurrency_limit')).message).toContain(`"${first.id}" has a place`);
    await first.signal('aproved');
    expect((await obstacle(first, 'misnamed_signal')).message).toMatch(/"approved", but was sent "aproved"/);
    await first.pause();
    expect((await obstacle(first, 'paused')).id).toBe(first.id);
    const runAt = new Date('2100-01-01T00:00:00Z');
    const later = await stack.client.schedule({ execType: 'workflow', targetName: 'gate', runAt });
    expect((await obstacle(later, 'scheduled')).until).toEqual(runAt);
  });

  test('when every slot is taken', async () => {
    await stack.worker({ hang: never }, { queue: 'narrow', concurrency: 1 });
    const run = await stack.run('await Promise.all([Task.run("hang"), Task.run("hang")])', {}, { queue: 'narrow' });
    expect((await obstacle(run, 'workers_busy')).message).toMatch(/1 of 1 slots/);
  });

  test('when no scheduler or no engine runs', async () => {
    const run = await stack.run('await Timer.sleep("1h")');
    expect((await waiting(run, 'timer')).obstacles).toEqual([]);
    await Promise.all([stack.services.scheduler.stop(), stack.services.engine.stop()]);
    await run.pause();
    const { obstacles, unreadable } = await run.state();
    await stack.start();
    expect(obstacles.map(({ reason }) => reason)).toEqual(['no_engine', 'no_scheduler', 'paused']);
    expect(unreadable).toMatch(/No engine is running/);
  });
});

describe('export', () => {
  let run: Handle;
  beforeAll(async () => {
    await stack.client.deploy({ name: 'double', source: 'return 2 * Inputs' });
    run = await stack.run(
      `console.warn("begun")
      await Task.run("echo", Inputs)
      await Task.run("fail", 0, { retry: { maximumAttempts: 2, initialInterval: 5 } }).catch(() => {})
      await Timer.sleep(5)
      await Signal.when("late", { timeout: 5 }).catch(() => {})
      await Signal.send("nobody", "x").catch(() => {})
      await Promise.race([Signal.when("go"), Signal.when("never")])
      return await Workflow.run("double", 4)`,
      { secret: 's3cret' },
    );
    await eventually(async () => (await run.state()).waitingOn.some(({ name }) => name === 'go'));
    await run.signal('go', { by: 'me' });
    await run.result();
  });

  test('has everything that happened', async () => {
    const { timeline, ...rest } = await run.export();
    expect(rest).toMatchObject({ id: run.id, status: 'completed', data: { inputs: { secret: 's3cret' }, output: 8 } });
    expect(rest.state!.source).toContain('console.warn');
    const error = { type: 'Declined', message: 'No funds\0' };
    const expected = [
      { kind: 'log', name: 'warn', message: 'begun', line: 1 },
      { kind: 'task', name: 'echo', status: 'completed', inputs: { secret: 's3cret' }, output: { secret: 's3cret' } },
      { kind: 'task', name: 'fail', status: 'failed', attempts: 2, error },
      { kind: 'attempt', name: 'fail', id: `${run.id}#2`, attempts: 1, error },
      { kind: 'attempt', name: 'fail', attempts: 2 },
      { kind: 'sleep', line: 4, status: 'completed' },
      { kind: 'wait', name: 'late', status: 'failed' },
      { kind: 'refused', error: expect.objectContaining({ type: 'NotFound' }) },
      { kind: 'wait', name: 'go', status: 'completed' },
      { kind: 'wait', name: 'never', status: 'cancelled' },
      { kind: 'signal', name: 'go', inputs: { by: 'me' }, finishedAt: expect.any(Date) },
      { kind: 'workflow', name: 'double', status: 'completed', output: 8 },
    ];
    expect(timeline).toHaveLength(expected.length);
    for (const entry of expected) expect(timeline).toContainEqual(expect.objectContaining(entry));
    const times = timeline!.map(({ at }) => +at);
    expect(times).toEqual(times.toSorted());
  });

  test('has only the parts that are allowed, and no payloads without data', async () => {
    const exported = await run.export({ allow: ['status', 'timeline'] });
    expect(Object.keys(exported)).toEqual(['id', 'name', 'version', 'status', 'timeline']);
    expect(JSON.stringify(exported)).not.toContain('s3cret');
    await expect(run.export({ allow: ['timelines'] } as never)).rejects.toThrow(/allow\[0\] must be data, state/);
  });

  test('of a task has its attempts', async () => {
    const { timeline } = await stack.client.handle(`${run.id}#2`).export();
    expect(timeline!.map(({ kind }) => kind).sort()).toEqual(['attempt', 'attempt', 'task']);
    const alone = await stack.client.startTask('fail');
    await expect(alone.result()).rejects.toThrow();
    expect((await alone.export()).timeline).toContainEqual(expect.objectContaining({ kind: 'attempt', name: 'fail' }));
  });

  test('has each entry once, over pages that are cut by count and by size', async () => {
    const long = await stack.run(
      `for (let i = 0; i < 3000; i++) console.log(i)
      await Promise.all([1, 2, 3].map((n) => Task.run("echo", "x".repeat(400_000 * n))))`,
    );
    await long.result();
    const { timeline } = await long.export();
    const logs = timeline!.filter(({ kind }) => kind === 'log').map(({ message }) => Number(message));
    expect(logs).toEqual(Array.from({ length: 3000 }, (_, i) => i));
    const sizes = timeline!.filter(({ kind }) => kind === 'task').map(({ output }) => (output as string).length);
    expect(sizes).toEqual([400_000, 800_000, 1_200_000]);
  });
});
