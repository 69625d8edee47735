import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { GatewayServiceService } from '#protocol';
import { eventually } from '../../../../test/support/eventually';
import { FaultProxy } from '../../../../test/support/proxy';
import { startStack } from '../../../../test/support/stack';
import { type Handle, HandlerError, RhythmError, UnansweredError } from '../index';

const COUNTER = `let total = 0, isOpen = Inputs.isOpen ?? true
Signal.on("open", () => { isOpen = true })
Signal.on("say", (value) => Workflow.emit(value))
Workflow.onQuery("total", (factor) => total * (factor ?? 1))
Workflow.onQuery("broken", () => { throw new TypeError("No.") })
Workflow.onRequest("add", async (n) => {
  if (n < 0) throw Object.assign(new RangeError("Too small."), { details: { n } })
  total += n
  await Workflow.until(() => isOpen)
  return total
})
await Signal.when("end")
return total`;

let stack, client, proxy;
const servers = [];

beforeAll(async () => {
  stack = await startStack();
  ({ client } = stack);
  proxy = await FaultProxy.start({ port: stack.services.gateway.port });
  await client.deploy({ name: 'counter', source: COUNTER });
});
afterEach(() => proxy.restore());
afterAll(async () => {
  await proxy?.close();
  await stack?.close();
  for (const server of servers) server.forceShutdown();
});

/** A client of a gateway that has only these methods. */
async function clientOf(methods, options = {}) {
  const server = servers[servers.push(new Server()) - 1];
  server.addService(GatewayServiceService, methods);
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', ServerCredentials.createInsecure());
  return stack.newClient({ address: `127.0.0.1:${port}`, ...options });
}
const throughProxy = (run, options = {}) => stack.newClient({ address: proxy.address, ...options }).handle(run.id);
const reaches = (run, total) => eventually(async () => expect(await run.query('total')).toBe(total));
const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It succeeded.')),
    (error) => error,
  );

describe('a request or query', () => {
  test("gives the handler's result or error", async () => {
    const run = await client.start('counter');
    expect([await run.request('add', 2), await run.request('add', 2), await run.query('total', 10)]).toEqual([
      2, 4, 40,
    ]);
    const thrown = await failure(run.request('add', -1));
    expect(thrown).toBeInstanceOf(HandlerError);
    expect(thrown).toMatchObject({ type: 'RangeError', message: 'Too small.', details: { n: -1 }, handler: 'add' });
    await expect(run.query('broken')).rejects.toMatchObject({ name: 'HandlerError', type: 'TypeError' });
    await expect(run.query('unknown')).rejects.toBeInstanceOf(RhythmError);
    await expect(run.request('add', 1, { timout: 1 })).rejects.toMatchObject({ type: 'INVALID_ARGUMENT' });
    expect((await run.state()).handlers).toContainEqual({ kind: 'request', name: 'add', line: 6 });

    await run.signal('end');
    await run.result();
    await expect(run.request('add', 1)).rejects.toMatchObject({ name: 'HandlerError', type: 'RunEnded' });
  });

  test('tells its key at the timeout, with which the answer can be had later', async () => {
    const run = await client.start('counter', { isOpen: false });
    const late = await failure(run.request('add', 5, { timeout: 50 }));
    expect(late).toBeInstanceOf(UnansweredError);
    expect(late).toMatchObject({ type: 'DEADLINE_EXCEEDED', message: expect.stringContaining(late.idempotencyKey) });
    await run.signal('open');
    const again = () => run.request('add', 5, { idempotencyKey: late.idempotencyKey });
    expect([await again(), await again()]).toEqual([5, 5]);
  });

  test('outlasts the reconnect timeout while the gateway is away, and runs once', async () => {
    const run = await client.start('counter', { isOpen: false });
    const answer = throughProxy(run, { connectTimeout: 0, reconnectTimeout: 0 }).request('add', 3);
    await reaches(run, 3);
    proxy.refuse();
    await run.signal('open');
    proxy.restore();
    expect([await answer, await run.query('total')]).toEqual([3, 3]);
  });

  test('ends with its signal, or with its client', async () => {
    const run = await client.start('counter', { isOpen: false });
    const [own, abort] = [stack.newClient(), new AbortController()];
    const aborted = failure(run.request('add', 1, { signal: abort.signal }));
    const closed = failure(own.handle(run.id).request('add', 1, { idempotencyKey: 'mine' }));
    await reaches(run, 2);
    abort.abort('Enough.');
    await own.close();
    expect(await aborted).toBe('Enough.');
    expect(await closed).toMatchObject({ name: 'UnansweredError', type: 'CANCELLED', idempotencyKey: 'mine' });
  });

  test('gives up on a gateway that stays full', async () => {
    const sendRequest = (_, answer) => answer({ code: 8, details: 'Too many.' });
    const full = await clientOf({ sendRequest }, { reconnectTimeout: 50 });
    await expect(full.handle('a').request('add')).rejects.toMatchObject({ type: 'RESOURCE_EXHAUSTED' });
  });
});

describe('a stream', () => {
  test('names the task and attempt of a chunk, and resumes from a cursor', async () => {
    await stack.worker({
      write(_, { emit, attempt }) {
        emit(attempt);
        if (attempt < 2) throw new Error('Again.');
      },
    });
    const run = await stack.run(`Workflow.emit(null)
      await Task.run("write", 1, { retry: { maximumAttempts: Infinity, initialInterval: 1 } })`);
    const read = async (options = {}) => {
      const chunks = [];
      for await (const chunk of run.stream(options)) chunks.push(chunk);
      return chunks;
    };
    const [cursor, taskId] = [expect.any(String), `${run.id}#1`];
    const chunks = await read();
    expect(chunks).toStrictEqual([
      { cursor, value: null },
      { cursor, value: 1, taskId, attempt: 1 },
      { cursor, value: 2, taskId, attempt: 2 },
    ]);
    expect(await read({ after: chunks[0].cursor })).toEqual(chunks.slice(1));
    await expect(client.handle('nobody').stream().next()).rejects.toMatchObject({ type: 'NOT_FOUND' });
  });

  test('misses and repeats nothing when its connection is cut', async () => {
    const run = await client.start('counter');
    await run.signal('say', 1);
    const values = [];
    for await (const { value } of throughProxy(run).stream()) {
      values.push(value);
      proxy.cut();
      await (value < 3 ? run.signal('say', value + 1) : run.signal('end'));
    }
    expect(values).toEqual([1, 2, 3]);
  });

  const message = (cursor, value = '1', ended = false) => ({
    chunks: [{ cursor, value, taskId: '', attempt: 0 }],
    ended,
  });

  test('reads on after a call that closes without the end', async () => {
    const quitter = await clientOf({
      readStream(call) {
        const { after } = call.request;
        call.write(message(`${after}x`, '1', after === 'xx'));
        call.end();
      },
    });
    const cursors = [];
    for await (const { cursor } of quitter.handle('a').stream()) cursors.push(cursor);
    expect(cursors).toEqual(['x', 'xx', 'xxx']);
  });

  test.each([
    ['a break', ({ stream }) => stream.return(), { value: { done: true } }],
    ['its signal', ({ abort }) => abort.abort('Enough.'), { reason: 'Enough.' }],
    ['closing the client', ({ own }) => own.close(), { reason: { message: 'The client is closed.' } }],
  ])('reads only a little ahead, and %s releases the call', async (_, end, outcome) => {
    const large = JSON.stringify('x'.repeat(100_000));
    let [sent, call] = [0, undefined];
    const own = await clientOf({
      readStream(opened) {
        call = opened;
        const pour = () => {
          while (call.write(message(String(++sent), large)));
        };
        call.on('drain', pour);
        pour();
      },
      getExecution: (_, answer) => answer({ code: 5 }),
    });
    const abort = new AbortController();
    const stream = own.handle('a').stream({ signal: abort.signal });
    await stream.next();
    // Each round trip on the same connection lets the chunks flow as far as they may.
    for (let trips = 0; trips < 30; trips++) await failure(own.handle('a').status());
    expect(sent).toBeLessThan(150);
    await end({ stream, abort, own });
    await eventually(() => call.cancelled);
    expect((await Promise.allSettled([stream.next()]))[0]).toMatchObject(outcome);
  });
});

describe('the new options of a start', () => {
  test('reuse gives each run of an id its own result, and a key starts one run', async () => {
    await client.deploy({ name: 'once', source: 'return [Inputs, await Signal.when("go")]' });
    const options = (idempotencyKey) => ({ id: 'cart', reuse: true, signal: { name: 'go', idempotencyKey } });
    const runs = [];
    for (const n of [1, 2, 3, 1]) {
      runs.push(await client.signalWithStart('once', n, options(`key-${n}`)));
      await runs.at(-1).result();
    }
    expect(runs.map(({ created }) => created)).toEqual([true, true, true, false]);
    expect(await Promise.all(runs.map(async (run) => (await run.result())[0]))).toEqual([1, 2, 3, 1]);
    expect((await client.list({ name: 'once' })).executions).toHaveLength(3);

    const together = await Promise.all([4, 4, 4].map((n) => client.start('once', n, { id: 'cart', reuse: true })));
    expect(together.filter(({ created }) => created)).toHaveLength(1);
    await expect(together[0].result({ timeout: 10 })).rejects.toMatchObject({ type: 'DEADLINE_EXCEEDED' });
    await expect(client.start('once', 1, { idempotencyKey: 'k' })).rejects.toThrow('idempotencyKey needs reuse');
  });

  test('the handle of a start with reuse stays with its run, and its messages follow the id', async () => {
    const source = `Workflow.onQuery('inputs', () => Inputs); Workflow.emit(Inputs); await Signal.when('end')`;
    await client.deploy({ name: 'successive', source });
    const start = (inputs: string) => client.start('successive', inputs, { id: 'successive', reuse: true });
    const read = async (run: Handle) => [
      await run.query('inputs'),
      (await run.export()).data?.inputs,
      (await run.stream().next()).value?.value,
    ];
    const old = await start('old');
    expect(await read(old)).toEqual(['old', 'old', 'old']);
    await expect(old.retry()).rejects.toThrow(/^The execution .* has not finished/);
    await old.pause();
    expect(await old.describe()).toMatchObject({ id: 'successive', paused: true });
    await old.shareToken({ expiresIn: '1m' });
    await old.terminate();

    const next = await start('next');
    await old.cancel();
    await expect(old.pause()).rejects.toThrow('has already ended');
    expect([await read(old), await read(next)]).toEqual([Array(3).fill('old'), Array(3).fill('next')]);
    expect(await old.status()).toBe('cancelled');
    await old.signal('end');
    expect(await next.result()).toBeNull();
  });

  test('totalTimeout ends a task that no worker takes, also from a schedule', async () => {
    const options = { totalTimeout: 20, retry: { maximumAttempts: Infinity } };
    await client.cron.put({ name: 'lonely', pattern: '@yearly', task: 'lonely', options });
    for (const task of [await client.startTask('lonely', 1, options), await client.cron.trigger('lonely')]) {
      await expect(task.result()).rejects.toMatchObject({ type: 'TimeoutError' });
    }
  });

  test('are not sent to a gateway that would pass them over', async () => {
    const send = jest.fn();
    const old = await clientOf({ startWorkflows: send, startTask: send, putCron: send });
    await expect(old.start('a', 1, { id: 'a', reuse: true })).rejects.toThrow('too old for reuse');
    const options = { totalTimeout: '1h' };
    await expect(old.startTask('a', 1, options)).rejects.toThrow('too old for totalTimeout');
    await expect(old.cron.put({ name: 'a', pattern: '@daily', task: 'a', options })).rejects.toThrow('too old');
    expect(send).not.toHaveBeenCalled();
  });
});
