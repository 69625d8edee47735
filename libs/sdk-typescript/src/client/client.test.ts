import { Launched } from '../../../../test/support/cli';
import { eventually } from '../../../../test/support/eventually';
import { freePort } from '../../../../test/support/ports';
import { FaultProxy } from '../../../../test/support/proxy';
import { startStack } from '../../../../test/support/stack';
import { ExecutionError } from '../index';

let stack, client, proxy;

beforeAll(async () => {
  stack = await startStack({ env: { RHYTHM_MAX_PAYLOAD_BYTES: '1048576' } });
  ({ client } = stack);
  proxy = await FaultProxy.start({ port: stack.services.gateway.port });
  await client.deploy({ name: 'echo', source: 'return Inputs' });
  await client.deploy({ name: 'two', source: 'return [await Signal.when("s"), await Signal.when("s")]' });
  await stack.worker({ echo: (args) => args });
});
afterEach(() => proxy.restore());
afterAll(async () => {
  await proxy?.close();
  await stack?.close();
});

const suspended = (run) => eventually(async () => (await run.status()) === 'suspended');

describe('starting', () => {
  test('gives each of many starts its own answer, and a bad one fails alone', async () => {
    const starts = Array.from({ length: 600 }, (_, n) => client.start(n === 7 ? 'nothing' : 'echo', { n }));
    const results = await Promise.allSettled(starts.map(async (start) => (await start).result()));
    expect(results.map(({ value, reason }) => value?.n ?? reason.type)).toEqual(
      starts.map((_, n) => (n === 7 ? 'NOT_FOUND' : n)),
    );
  });

  test('takes one id several times in a turn', async () => {
    const same = await Promise.all([1, 2, 3].map(() => client.start('echo', { a: 1 }, { id: 'once' })));
    expect(await Promise.all(same.map((run) => run.result()))).toEqual([{ a: 1 }, { a: 1 }, { a: 1 }]);
    await expect(client.start('echo', { a: 2 }, { id: 'once' })).rejects.toMatchObject({
      type: 'ALREADY_EXISTS',
      code: 6,
    });
  });

  test('carries odd and large inputs, and refuses one over the limit without harm to its neighbours', async () => {
    const odd = { z: 'a\u0000b', a: '\ud800', big: 'é'.repeat(300_000) };
    const [kept, tooLarge, farTooLarge, small] = await Promise.allSettled(
      [odd, 'x'.repeat(2 ** 21), 'x'.repeat(2 ** 25), null].map(async (inputs) =>
        (await client.start('echo', inputs)).result(),
      ),
    );
    expect(JSON.stringify(kept.value)).toBe(JSON.stringify(odd));
    expect([tooLarge.reason.message, farTooLarge.reason.message]).toEqual(
      Array(2).fill(expect.stringContaining('payload limit')),
    );
    expect(small.value).toBe(null);
  });

  test('passes on the options, and describes the run', async () => {
    const first = await client.deploy({ name: 'versioned', source: Buffer.from('\uFEFFreturn 1', 'utf16le') });
    await client.deploy({ name: 'versioned', source: 'return 2' });
    const options = { queue: 'q', version: first.version, labels: { tenant: 'é' } };
    const run = await client.start('versioned', undefined, {
      ...options,
      timeout: '1h',
      concurrency: { key: 7, limit: 1 },
    });
    expect(await run.result()).toBe(1);
    expect(await run.describe()).toMatchObject({
      ...options,
      type: 'workflow',
      status: 'completed',
      inputs: {},
      output: 1,
    });
    expect(JSON.stringify(run)).toBe(`{"id":"${run.id}"}`);
  });

  test('starts and schedules tasks and workflows', async () => {
    expect(await (await client.startTask('echo', [1], { retry: true, redeliveries: 0 })).result()).toEqual([1]);
    const past = await client.schedule({ execType: 'task', targetName: 'echo', inputs: 5, runAt: '2020-01-01' });
    expect(await past.result()).toBe(5);
    const runAt = new Date('2099-01-01T00:00:00Z');
    const later = await client.schedule({ execType: 'workflow', targetName: 'echo', runAt });
    expect(await later.describe()).toMatchObject({ status: 'pending', runAt });
  });

  test.each([
    [() => client.start('echo', {}, { timout: '1s' }), 'did you mean "timeout"?'],
    [() => client.start('echo', {}, { timeout: '1 month' }), 'timeout "1 month" is ambiguous'],
    [() => client.start('echo', {}, { labels: { a: {} } }), 'labels.a must be a string'],
    [() => client.start('echo', { id: 712345678901234567n }), 'inputs.id'],
    [() => client.start('echo', { id: Number('712345678901234567') }), 'at id would be rounded'],
    [() => client.start(), "The workflow's name must be a string"],
    [() => client.schedule({ execType: 'task', targetName: 'echo' }), 'runAt must be a time'],
    [() => client.schedule({ execType: 'job', targetName: 'echo', runAt: 0 }), 'execType must be workflow or task'],
    [() => client.signalWithStart('two', {}, { signal: { name: 's' } }), 'id must be a string'],
    [() => client.list({ status: 'done' }), 'status must be pending, running'],
    [() => client.deploy({ name: 'bad', source: 'let = 1 +' }), /bad[.\w]*:1:\d+: error/],
    [() => client.cron.put({ name: 'c', pattern: '@daily' }), 'either a workflow or a task'],
  ])('refuses bad arguments, naming them: %#', async (request, message) => {
    const refused = request();
    await expect(refused).rejects.toThrow(message);
    await expect(refused).rejects.toMatchObject({ name: 'RhythmError', type: 'INVALID_ARGUMENT' });
  });
});

describe('a handle', () => {
  test('rejects with the error of a failed run', async () => {
    const run = await stack.run('throw new RangeError("too far")');
    const error = await run.result().catch((error) => error);
    expect(error).toBeInstanceOf(ExecutionError);
    expect(error).toMatchObject({ id: run.id, status: 'failed', type: 'RangeError', message: 'too far' });
    await expect(run.signal('s')).rejects.toMatchObject({ type: 'FAILED_PRECONDITION' });
    await expect(client.handle('nobody').result()).rejects.toMatchObject({ type: 'NOT_FOUND' });
  });

  test('records one signal for each key, and starts with a signal', async () => {
    const signal = { name: 's', payload: 1, idempotencyKey: 'k' };
    const run = await client.signalWithStart('two', {}, { id: 'inbox', signal });
    await client.sendSignal({ workflowId: 'inbox', signalName: 's', payload: 'repeat', idempotencyKey: 'k' });
    await client.signalWithStart('two', {}, { id: 'inbox', signal: { name: 's' } });
    expect(await run.result()).toEqual([1, null]);
  });

  test('gives up one wait and leaves the others', async () => {
    const run = await client.start('two');
    const patient = run.result();
    const controller = new AbortController();
    const aborted = run.result({ signal: controller.signal });
    controller.abort(new Error('enough'));
    await expect(aborted).rejects.toThrow('enough');
    await expect(run.result({ timeout: 20 })).rejects.toMatchObject({ type: 'DEADLINE_EXCEEDED' });
    const forYears = run.result({ timeout: '10 years' });
    for (const n of [1, 2]) await run.signal('s', n);
    expect([await patient, await forYears]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });

  test('pauses, resumes, cancels and terminates', async () => {
    const [a, b] = await Promise.all([client.start('two'), client.start('two')]);
    await suspended(a);
    await a.pause();
    expect((await a.describe()).paused).toBe(true);
    await a.resume();
    await a.cancel({ cascade: true, reason: 'test' });
    await b.terminate();
    await expect(a.result()).rejects.toMatchObject({ status: 'cancelled', type: 'CancelledError' });
    await expect(b.result()).rejects.toMatchObject({ status: 'cancelled' });
  });
});

test('lists by label, page by page', async () => {
  const ids = [];
  for (let n = 0; n < 5; n++) ids.unshift((await client.start('echo', n, { labels: { page: 'yes' } })).id);
  const pages = [];
  let cursor;
  do {
    const page = await client.list({ labels: { page: 'yes' }, name: 'echo', createdAfter: 0, limit: 2, cursor });
    pages.push(page.executions.map(({ id }) => id));
    cursor = page.nextCursor;
  } while (cursor);
  expect(pages).toEqual([ids.slice(0, 2), ids.slice(2, 4), ids.slice(4)]);
});

test('manages a cron schedule, which can be put back as it was listed', async () => {
  const settings = {
    name: 'c',
    pattern: '0 9 29 2 *',
    timezone: 'Europe/Paris',
    overlap: 'allow',
    task: 'echo',
    inputs: [1],
  };
  const created = await client.cron.put({ ...settings, options: { retry: { maximumAttempts: 7 }, timeout: '1m' } });
  expect(created).toMatchObject({
    ...settings,
    missed: 'latest',
    paused: false,
    options: { retry: { maximumAttempts: 7 } },
  });
  expect(created.nextAt.toISOString()).toMatch(/-02-29T08:00:00/);
  expect(await client.cron.put((await client.cron.list())[0])).toEqual(created);
  expect(await client.cron.pause('c')).toMatchObject({ paused: true, nextAt: undefined });
  expect(await (await client.cron.trigger('c')).result()).toEqual([1]);
  expect((await client.cron.resume('c')).paused).toBe(false);
  expect([await client.cron.delete('c'), await client.cron.delete('c')]).toEqual([true, false]);
});

describe('when the gateway is away', () => {
  test('says so in one sentence', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const lost = stack.newClient({ address, connectTimeout: 50 });
    const outcomes = await Promise.allSettled([lost.start('echo'), lost.list(), lost.handle('x').result()]);
    const message = `Cannot reach the Rhythm gateway at ${address}: nothing listens there.`;
    expect(outcomes.map(({ reason }) => [reason.type, reason.message])).toEqual(
      Array(3).fill(['UNAVAILABLE', message]),
    );
  });

  test('does not wait for ever on a peer that says nothing', async () => {
    proxy.stall();
    const lost = stack.newClient({ address: proxy.address, connectTimeout: 50 });
    const outcomes = await Promise.allSettled([lost.start('echo'), lost.list(), lost.handle('x').result()]);
    expect(outcomes.map(({ reason }) => reason.message)).toEqual(
      Array(3).fill(expect.stringContaining('does not answer')),
    );
  });

  test('names the mistake of using the port of the workers', async () => {
    await expect(stack.newClient({ address: stack.workerAddress }).list()).rejects.toThrow('is no Rhythm gateway');
  });

  test('repeats requests and keeps waiting through a restart', async () => {
    const run = await client.start('two');
    const impatient = stack.newClient({ connectTimeout: 500, reconnectTimeout: 0 });
    await impatient.list();
    const result = impatient.handle(run.id).result();
    await stack.services.gateway.stop();
    await expect(impatient.start('echo')).rejects.toMatchObject({ type: 'UNAVAILABLE' });
    const requests = Promise.all([client.start('echo', 1), run.signal('s', 1), run.signal('s', 1)]);
    await stack.services.gateway.start();
    expect(await (await requests)[0].result()).toBe(1);
    expect(await result).toEqual([1, 1]);
  });

  test('does each thing once when its answer is lost', async () => {
    const run = await client.start('two');
    const through = stack.newClient({ address: proxy.address });
    await through.list();
    for (const link of proxy.links) link.server.pause();
    const requests = Promise.all([
      through.start('echo', 0, { labels: { lost: 'yes' } }),
      through.handle(run.id).signal('s'),
    ]);
    const recorded = async () => [
      (await client.list({ labels: { lost: 'yes' } })).executions.length,
      (await stack.database.query('select from rhythm.signals where workflow_id = $1', [run.id])).length,
    ];
    await eventually(async () => expect(await recorded()).toEqual([1, 1]));
    proxy.cut();
    await requests;
    expect(await recorded()).toEqual([1, 1]);
  });
});

test('closing finishes the starts under way and rejects the waits', async () => {
  const own = stack.newClient();
  const waiting = (await own.start('two')).result().catch((error) => error.message);
  const starting = own.start('echo', 3);
  await own.close();
  expect(await client.handle((await starting).id).result()).toBe(3);
  expect(await waiting).toBe('The client is closed.');
  await expect(own.list()).rejects.toThrow('The client is closed.');
});

test('a process lives while it waits for a result, and ends by itself when idle', async () => {
  await client.deploy({ name: 'nap', source: 'await Timer.sleep(300); return "up"' });
  const script = `new (require('rhythm-flow').Client)().start('nap').then((run) => run.result()).then(console.log)`;
  const { exited } = new Launched(process.execPath, ['-e', script], { env: stack.env });
  expect(await exited).toEqual({ status: 0, stdout: 'up\n', stderr: '' });
});
