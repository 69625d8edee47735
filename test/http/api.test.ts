import { credentials } from '@grpc/grpc-js';
import { rmSync, writeFileSync } from 'node:fs';
import { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { GatewayServiceClient, StartWorkflowRequest } from '#protocol';
import { folderWith, Launched, ROOT } from '../support/cli';
import { eventually } from '../support/eventually';
import { failureOf } from '../support/failure';
import { bearer } from '../support/probe-service';
import { type Stack, startStack } from '../support/stack';
import { HttpClient, readEvents, toArray } from './support';

const secret = (role: string) => `the-secret-of-${role}`;
const PAYLOAD_BYTES = 2 ** 16;
const FLOWS = {
  echo: 'return Inputs',
  fails: 'await Task.run("fail", {}, { retry: { maximumAttempts: 1 } })',
  waits: 'Workflow.emit("first")\nconst got = await Signal.when("go")\nawait Task.run("emit")\nreturn got',
  counter: `let count = 0
Workflow.onRequest("add", (by) => { if (by < 0) throw new RangeError("Too low."); return count += by })
Workflow.onQuery("count", (args) => ({ count, args }))
await Signal.when("go")`,
};

let stack: Stack;
let http: HttpClient;
beforeAll(async () => {
  stack = await startStack({
    env: {
      RHYTHM_TOKENS: ['admin', 'client', 'read-only', 'worker'].map((role) => `${role}:${secret(role)}`).join(),
      RHYTHM_MAX_PAYLOAD_BYTES: String(PAYLOAD_BYTES),
      RHYTHM_LOG_LEVEL: 'debug',
    },
    access: { token: secret('admin') },
  });
  await stack.worker({
    echo: (value) => value,
    emit: (_, { emit }) => void emit('second'),
    fail: () => Promise.reject(new TypeError('No.')),
  });
  http = new HttpClient(stack.services.gateway.httpUrl, secret('admin'));
  for (const [name, source] of Object.entries(FLOWS)) await http.json(`PUT /v1/workflows/${name}`, { source });
});
afterAll(async () => {
  await stack.close();
  expect(stack.logs).not.toMatch(/the-secret|rhythm-share-|"level":"error"/);
});

const key = (value: string) => ({ 'idempotency-key': value });
const start = async (name: string, query = '') => (await http.json(`POST /v1/workflows/${name}/runs?${query}`)).id;

test('a tour of every route gets the answers that the OpenAPI document describes', async () => {
  const run = `/v1/runs/${await start('counter', 'labels.shop=north&priority=3')}`;
  expect(await http.json(`POST ${run}/requests/add`, 2, key('a'))).toEqual({ result: 2 });
  expect(await http.json(`POST ${run}/requests/add`, 2, key('a'))).toEqual({ result: 2 });
  expect(await http.json(`POST ${run}/requests/add`, -1)).toMatchObject({
    error: { type: 'RangeError', message: 'Too low.' },
  });
  expect(await http.refusal(`POST ${run}/requests/absent?wait=1ms`)).toMatch(/^504/);
  expect(await http.json(`POST ${run}/queries/count`, [1])).toEqual({ result: { count: 2, args: [1] } });
  expect(await http.json(`GET ${run}/queries/count`)).toEqual({ result: { count: 2, args: null } });
  expect(await http.json(`GET ${run}/state?withSource`)).toMatchObject({
    variables: { count: 2 },
    source: FLOWS.counter,
  });
  await http.json(`POST ${run}/share-tokens`);
  await http.json(`POST ${run}/pause`);
  expect(await http.json('GET /v1/runs?labels.shop=north&status=pending,suspended&type=workflow')).toMatchObject({
    executions: [{ name: 'counter', status: 'suspended', paused: true }],
  });
  await http.json(`POST ${run}/resume`);
  await http.json(`POST ${run}/signals/other`);
  await http.json(`POST ${run}/cancel`, { reason: 'Enough.', cascade: true });
  expect(await http.json(`GET ${run}?wait=30s`)).toMatchObject({
    status: 'cancelled',
    error: { type: 'CancelledError' },
  });
  expect((await http.json(`GET ${run}/timeline?withPayloads=true`)).entries).toContainEqual(
    expect.objectContaining({ kind: 'cancelled', message: 'Enough.' }),
  );
  await http.send(`GET ${run}/stream`);
  await http.json(`POST /v1/runs/${await start('waits')}/terminate`);

  const failed = await http.json('POST /v1/workflows/fails/runs?wait=30s');
  expect(failed).not.toHaveProperty('output');
  expect(failed).toMatchObject({
    id: failed.id,
    status: 'failed',
    created: true,
    error: { type: 'TypeError', message: 'No.' },
  });
  await http.json(`POST /v1/runs/${failed.id}/retry`);
  expect(await http.json('POST /v1/workflows/waits/signals/go?wait=30s', { payload: 7 })).toMatchObject({ output: 7 });
  expect(await http.json('POST /v1/tasks/echo/runs?wait=30s&retry.jitter=0.5&totalTimeout=1m', [8])).toMatchObject({
    output: [8],
  });

  const cron = {
    pattern: '@yearly',
    workflow: 'echo',
    overlap: 'allow',
    workflowOptions: { priority: 2 },
    inputs: [9],
  };
  expect(await http.json('PUT /v1/crons/yearly', cron)).toMatchObject({ cron, paused: false });
  expect(await http.json('POST /v1/crons/yearly/pause')).toMatchObject({ paused: true });
  expect(await http.json('POST /v1/crons/yearly/resume')).toMatchObject({ paused: false });
  const { id } = await http.json('POST /v1/crons/yearly/runs', undefined, key('b'));
  expect(await http.json('GET /v1/crons')).toMatchObject({ crons: [{ cron, lastId: id }] });
  expect(await http.json('DELETE /v1/crons/yearly')).toEqual({ deleted: true });

  const { paths } = await http.json('GET /v1/openapi.json');
  const operations = Object.values(paths).flatMap((path) => Object.values(path).map(({ operationId }) => operationId));
  // browsers.test.ts calls that one.
  expect(operations.filter((operation) => !http.used.has(operation))).toEqual(['postCallback']);
});

test('the OpenAPI document is valid, and each route needs the role that it names', async () => {
  const { text, json } = await http.send('GET /v1/openapi.json');
  const folder = folderWith();
  writeFileSync(join(folder, 'openapi.json'), text);
  const validator = join(ROOT, 'node_modules/.bin/validate-api');
  const { stdout } = await new Launched(validator, [join(folder, 'openapi.json')]).exited;
  rmSync(folder, { recursive: true });
  expect(JSON.parse(stdout)).toMatchObject({ valid: true });

  const { token: share } = await http.json(`POST /v1/runs/${await start('echo')}/share-tokens`);
  const roles = ['worker', 'read-only', 'client', 'admin'];
  for (const [path, operations] of Object.entries<object>(json.paths)) {
    for (const [method, { description = '' }] of Object.entries(operations)) {
      const [, least, takesShare] = /^Needs the role ([\w-]+)(, or a share)?/.exec(description) ?? [];
      if (!least) continue;
      const line = `${method.toUpperCase()} ${path.replace(/[{}]/g, '')}?unknown`;
      const tokens = ['', ...roles.map(secret), share];
      const statuses = await Promise.all(tokens.map(async (token) => (await http.send(line, { token })).status));
      const byRole = roles.map((_, index) => (index < roles.indexOf(least) ? 403 : 400));
      expect([line, statuses]).toEqual([line, [401, ...byRole, takesShare ? 400 : 403]]);
    }
  }
});

describe('a start', () => {
  test('keeps the exact text of payloads, whatever their content type', async () => {
    const exact = '{"2": 1.50, "1": [1e2, "\\u00e9é"]}';
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const { id } = await http.json('POST /v1/workflows/echo/runs', exact, headers);
    expect((await http.send(`GET /v1/runs/${id}`)).text).toContain(`"inputs":${exact},`);
    const signalled = await http.json('POST /v1/workflows/waits/signals/other', `{"inputs": ${exact}}`);
    expect((await http.send(`GET /v1/runs/${signalled.id}`)).text).toContain(`"inputs":${exact},`);
  });

  test.each(['{"n":12345678901234567890}', '{"n":'])('refuses %s as gRPC does', async (inputs) => {
    const stub = new GatewayServiceClient(stack.address, credentials.createInsecure());
    const request = StartWorkflowRequest.create({ name: 'echo', inputs });
    const details = await new Promise((resolve) =>
      stub.startWorkflow(request, bearer(secret('admin')), (error) => resolve(error?.details)),
    );
    stub.close();
    expect(await http.refusal('POST /v1/workflows/echo/runs', { body: inputs })).toBe(`400 ${details}`);
  });

  test.each(['a/b#c d?é😀%2F+', '語'.repeat(255)])('takes the id %s', async (id) => {
    const encoded = encodeURIComponent(id);
    await http.json(`POST /v1/workflows/fails/runs?id=${encoded}&wait=30s`);
    expect(await http.json(`GET /v1/runs/${encoded}`)).toMatchObject({ id, inputs: {} });
    expect(await http.json(`GET /v1/runs/${encoded}%231`)).toMatchObject({ id: `${id}#1`, type: 'task' });
  });

  test('gives the status once the wait has passed', async () => {
    const id = await start('waits');
    await eventually(async () => (await stack.client.handle(id).status()) === 'suspended');
    const status = { id, status: 'suspended' };
    expect(await http.json(`POST /v1/workflows/waits/runs?id=${id}&wait=1ms`)).toEqual({ ...status, created: false });
    expect(await http.json(`GET /v1/runs/${id}?wait=1ms`)).toMatchObject(status);
  });

  test('happens once for each key, with or without reuse', async () => {
    const first = await http.json('POST /v1/workflows/echo/runs?wait=30s', 1, key('k'));
    expect(await http.json('POST /v1/workflows/echo/runs', 1, key('k'))).toEqual({ ...first, created: false });
    expect(await http.refusal('POST /v1/workflows/echo/runs', { body: 2, headers: key('k') })).toMatch(/^409/);

    const reuse = 'POST /v1/workflows/echo/runs?id=reused&reuse=true';
    const earlier = await http.json(`${reuse}&wait=30s`, 1, key('one'));
    expect(await http.json(`${reuse}&wait=30s`, 2, key('two'))).toMatchObject({
      id: 'reused',
      output: 2,
      created: true,
    });
    for (const line of [reuse, `${reuse}&wait=30s`]) {
      expect(await http.json(line, 1, key('one'))).toEqual({ ...earlier, created: false });
    }
  });
});

test('a task may be retried without end', async () => {
  const { id } = await http.json('POST /v1/tasks/absent/runs?retry.maximumAttempts=Infinity');
  const [{ options }] = await stack.database.query('select options from rhythm._work where id = $1', [id]);
  expect(options.retry.maximumAttempts).toBe(2 ** 31 - 1);
});

test('a wrong path or method is refused as that, whatever the body', async () => {
  expect(await http.refusal('POST /v1/run/a/signals/go', { body: 'x'.repeat(2 ** 16 + 1) })).toMatch(/^404/);
  expect(await http.refusal('QUERY /v1/runs')).toMatch(/^405/);
  expect((await http.send('QUERY /healthz')).status).toBe(400);
});

test("a signal's key is the same key over gRPC", async () => {
  const id = await start('waits');
  const sent = await http.json(
    `POST /v1/runs/${id}/signals/other`,
    Buffer.from('1'),
    key(Buffer.from('é語').toString('latin1')),
  );
  await stack.client.handle(id).signal('other', 1, { idempotencyKey: 'é語' });
  expect(await stack.database.query('select id from rhythm._signals where run_id = $1', [id])).toEqual([sent]);
});

test.each(
  [
    ['POST /v1/workflows/echo/runs?qeue=a', undefined, /^400 .*"qeue"; did you mean "queue"/],
    ['POST /v1/workflows/echo/runs?id=a&id=b', undefined, /^400 .*"id" must be given only once/],
    ['POST /v1/workflows/echo/runs?id=%E9', undefined, /^400 .*not encoded as UTF-8/],
    ['POST /v1/workflows/echo/runs?reuse=yes', undefined, /^400 reuse must be true or false/],
    ['POST /v1/workflows/echo/runs?priority=4294967297', undefined, /^400 priority must be a whole number/],
    ['POST /v1/workflows/echo/runs?concurrency.key=a', undefined, /^400 .*concurrency.limit/],
    ['POST /v1/workflows/echo/runs?id=never&wait=30', undefined, /^400 wait .*add a unit/],
    ['POST /v1/workflows/echo/runs?id=never&wait=61m', undefined, /^400 wait must be at most 1 hour/],
    ['POST /v1/workflows/echo/runs?id=never', Buffer.from('"é"', 'latin1'), /^400 .*not text in UTF-8/],
    ['POST /v1/workflows/echo/runs?id=never', 'x'.repeat(4 * 2 ** 20), /^413 .*limit of 65536 bytes/],
    ['GET /v1/runs/never', undefined, /^404 .*"never"/],
    ['POST /v1/workflows/absent/runs', undefined, /^404 No workflow named "absent"/],
    ['GET /v1/workflows/echo/runs', undefined, /^405 This path takes POST, not GET/],
    ['GET /v1/absent', undefined, /^404/],
    ['GET /v1/runs/%E9', undefined, /^400 The path is malformed/],
    ['GET /v1/runs/%00', undefined, /^400 id must not hold control/],
    [`GET /v1/runs/${'%E8%AA%9E'.repeat(2000)}`, undefined, /^404 There is no execution/],
    [`GET /v1/runs/${'x'.repeat(70_000)}`, undefined, /^431 .*65536 bytes/],
    [`GET /v1/runs?${'a&'.repeat(1001)}`, undefined, /^400 .*1000 fields/],
    ['GET /v1/runs?status=lost', undefined, /^400 status\[0\] must be one of pending/],
    [`GET /v1/runs?token=${secret('admin')}`, undefined, /^401 Only a share token may stand in a URL/],
    ['GET /v1/runs/absent/stream', undefined, /^404/],
    ['POST /v1/runs/a/pause', '{"reason":"a"}', /^400 .*"reason"; it takes none/],
    ['POST /v1/runs/a/cancel', '{', /^400 The body is not valid JSON/],
    ['POST /v1/runs/a/cancel', '[]', /^400 The body must be an object/],
    ['POST /v1/runs/a/cancel', '{"reason":1}', /^400 reason must be a string/],
    ['POST /v1/runs/a/share-tokens', '{"expiresIn":"31d"}', /^400 expiresIn must be .* 30 days/],
    ['PUT /v1/workflows/a', '{"files":[{"pth":"a"}]}', /^400 files\[0\] has an unknown option "pth"/],
    ['PUT /v1/workflows/a', '{"source":"return ("}', /^400 .*1:/],
    ['PUT /v1/crons/a', '{"pattern":"@daily","task":"a","inputs":[12345678901234567890]}', /^400 .*UnsafeInteger/],
  ].map(([line, ...rest]) => [String(line).slice(0, 60), line, ...rest]),
)('refuses %s', async (_, line, body, refusal) => {
  expect(await http.refusal(line, { body })).toMatch(refusal);
});

describe('a stream', () => {
  test('comes live, resumes after any event, and tells an EventSource when to stop', async () => {
    const id = await start('waits');
    const line = `GET /v1/runs/${id}/stream`;
    expect((await http.send(`HEAD /v1/runs/${id}/stream`)).status).toBe(200);
    const live = readEvents(await http.open(line));
    const { value: first } = await live.next();
    expect(first).toEqual({ id: first.data.cursor, data: { cursor: expect.any(String), value: 'first' } });
    await http.json(`POST /v1/runs/${id}/signals/go`);
    const [second, end, ...more] = await toArray(live);
    expect(second.data).toEqual({
      cursor: second.id,
      value: 'second',
      taskId: expect.stringContaining(id),
      attempt: 1,
    });
    expect([end.event, more]).toEqual(['end', []]);

    const after = async (last: string) =>
      toArray(readEvents(await http.open(`${line}?after=${first.id}`, { headers: { 'last-event-id': last } })));
    expect([await after(''), await after(second.id!)]).toEqual([[second, end], [end]]);
    expect((await http.send(line, { headers: { 'last-event-id': end.id! } })).status).toBe(204);
    expect(await http.refusal(`${line}?after=nonsense`)).toMatch(/^400 after/);
  });

  test('is read only as fast as its client reads, who later gets all of it', async () => {
    const id = await start('echo', 'wait=30s');
    // Far more than the sockets between them hold.
    const [count, bytes] = [100, 2 ** 18];
    await stack.database.query(
      `insert into rhythm._chunks (run_id, last, count, data)
      select $1, n, 1, to_json(repeat('x', $3)) from generate_series(1, $2) n`,
      [id, count, bytes],
    );
    const heads = jest.spyOn(ServerResponse.prototype, 'writeHead');
    const slow = await http.open(`GET /v1/runs/${id}/stream`);
    const sending = heads.mock.contexts[0] as ServerResponse;
    heads.mockRestore();
    // A gateway that did not wait would have read as much for the first as for this one.
    const quick = await toArray(readEvents(await http.open(`GET /v1/runs/${id}/stream`)));
    expect(sending.writableEnded).toBe(false);
    expect(sending.writableLength).toBeLessThan(2 * bytes);
    const ids = (await toArray(readEvents(slow))).map((event) => event.id);
    expect([ids.length, ids]).toEqual([count + 1, quick.map((event) => event.id)]);
  });

  test('sends comments while it is quiet', async () => {
    const id = await start('counter');
    const intervals = jest.spyOn(global, 'setInterval');
    const response = await http.open(`GET /v1/runs/${id}/stream`);
    const [tick] = intervals.mock.calls.find(([, ms]) => ms === 15_000)!;
    intervals.mockRestore();
    tick();
    await http.json(`POST /v1/runs/${id}/terminate`);
    expect((await response.toArray()).join('')).toContain('\n: keep-alive\n\n');
  });
});

describe('a share token', () => {
  const share = async (id: string, expiresIn?: string): Promise<string> =>
    (await http.json(`POST /v1/runs/${id}/share-tokens`, { expiresIn })).token;

  test("reads its run's status, result and stream, and no more of it", async () => {
    const { id } = await http.json('POST /v1/workflows/waits/runs?labels.a=private', ['private']);
    const token = await share(id);
    const run = stack.newClient({ token }).handle(id);
    const answers = Promise.all([run.result(), http.send(`GET /v1/runs/${id}?wait=30s&token=${token}`, { token: '' })]);
    await http.json(`POST /v1/runs/${id}/signals/go`, 5);
    const [result, { json }] = await answers;
    expect([result, json]).toEqual([5, { id, status: 'completed', output: 5 }]);
    expect((await http.send(`GET /v1/runs/${id}`, { token })).json).toEqual(json);
    expect(JSON.stringify(await run.describe())).not.toMatch(/private|waits/);
    expect((await toArray(run.stream())).map(({ value }) => value)).toEqual(['first', 'second']);
    for (const call of [run.state(), run.signal('go'), run.shareToken(), stack.newClient({ token }).start('echo')]) {
      expect(await failureOf(call)).toMatchObject({ type: 'PERMISSION_DENIED' });
    }
    for (const path of ['/metrics', `/api/run?id=${id}`])
      expect((await http.send(`GET ${path}`, { token })).status).toBe(403);
  });

  test('reads no stack, no other run, nor a later one with its id', async () => {
    await start('fails', 'id=shared&wait=30s');
    const token = await share('shared');
    for (const line of ['GET /v1/runs/shared', 'GET /v1/runs/shared?wait=30s']) {
      expect((await http.send(line, { token })).json.error).toEqual({ type: 'TypeError', message: 'No.' });
    }
    const { permanentId } = await http.json('POST /v1/workflows/echo/runs?id=shared&reuse&wait=30s');
    const client = stack.newClient({ token });
    for (const id of ['shared', permanentId, 'shared#1', 'absent', await start('echo')]) {
      for (const rest of ['', '?wait=30s', '/stream']) {
        expect(await http.refusal(`GET /v1/runs/${encodeURIComponent(id)}${rest}`, { token })).toMatch(/^403/);
      }
      expect(await failureOf(client.handle(id).result())).toMatchObject({ type: 'PERMISSION_DENIED' });
    }
  });

  test('cannot be altered', async () => {
    const id = await start('echo');
    const token = await share(id);
    for (const forged of [token.replace(/\.\d/, '.9'), token.slice(0, -1), `${token}.`, 'rhythm-share-']) {
      expect(await http.refusal(`GET /v1/runs/${id}`, { token: forged })).toBe('401 The share token is not valid.');
    }
  });

  test('takes its open streams and waits with it when it expires', async () => {
    const id = await start('waits');
    const token = await share(id, '700ms');
    const run = stack.newClient({ token }).handle(id);
    const [stream, wait, ...overGrpc] = await Promise.all([
      http.send(`GET /v1/runs/${id}/stream`, { token }),
      http.refusal(`GET /v1/runs/${id}?wait=1h`, { token }),
      failureOf(toArray(run.stream())),
      failureOf(run.result()),
    ]);
    expect([stream.text, wait]).toEqual([expect.stringMatching(/has expired/), '401 The share token has expired.']);
    expect(overGrpc).toMatchObject([{ type: 'UNAUTHENTICATED' }, { type: 'UNAUTHENTICATED' }]);
  });
});

test('another gateway takes the share token, frees what callers hang up on, and drains the rest', async () => {
  const gateway = await stack.add('gateway', { RHYTHM_MAX_IN_FLIGHT_REQUESTS: '1' });
  await gateway.start();
  const other = new HttpClient(gateway.httpUrl, secret('admin'));
  const id = await start('waits');
  const { token } = await http.json(`POST /v1/runs/${id}/share-tokens`);
  const stream = await other.open(`GET /v1/runs/${id}/stream`, { token });

  // With the stream, these are one more than the ten calls that may be open.
  const hangUp = new AbortController();
  const wait = () => other.refusal(`GET /v1/runs/${id}?wait=1h`, { signal: hangUp.signal });
  expect(await Promise.any(Array.from({ length: 10 }, wait))).toMatch(/^429/);
  hangUp.abort();
  await eventually(() => other.json(`GET /v1/runs/${id}?wait=1ms`));

  const starting = other.json('POST /v1/workflows/waits/runs?id=drained&wait=1h');
  await eventually(() => stack.client.handle('drained').status());
  await gateway.stop();
  expect(await starting).toMatchObject({ id: 'drained', created: true });
  expect((await toArray(readEvents(stream))).at(-1)).toMatchObject({ event: 'problem', data: { status: 503 } });
});
