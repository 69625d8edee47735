import { status } from '@grpc/grpc-js';
import { once } from 'node:events';
import { ping } from '#store';
import { createDatabase, type TestDatabase } from '../../../test/support/database';
import { startEcho } from '../../../test/support/echo-service';
import { eventually } from '../../../test/support/eventually';
import { failureOf } from '../../../test/support/failure';
import { freePort } from '../../../test/support/ports';
import { callRaw, grpcHealth, httpCall } from '../../../test/support/probe-service';
import { proxyDatabase } from '../../../test/support/proxy';
import { isSetupError, loadConfig, runServices, SERVICE_NAMES, ServiceError } from '.';

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase();
});
afterAll(() => database.drop());

function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const state = { open, waiting: 0, pass: () => (state.waiting++, opened) };
  return state;
}

test('a service starts after those that it calls, and stops before them, even if one fails', async () => {
  const events: string[] = [];
  const services = SERVICE_NAMES.map((name) => [
    name,
    async () => {
      events.push(name);
      return { stop: async () => (events.push(`stop ${name}`), Promise.reject(new Error('broken'))) };
    },
  ]);
  const config = loadConfig({}, { databaseUrl: database.url, httpPort: 0, logLevel: 'silent' });
  const running = await runServices(Object.fromEntries(services), config);
  await Promise.all([running.stop(), running.stop()]);
  const order = ['engine', 'scheduler', 'worker-host', 'gateway'];
  expect(events).toEqual([...order, ...order.toReversed().map((name) => `stop ${name}`)]);
});

test('a process that is starting has callers try again, though it cannot know their routes yet', async () => {
  const starting = gate();
  const httpPort = await freePort();
  const env = { RHYTHM_TOKENS: 'admin:the-secret-of-admin' };
  const config = loadConfig(env, { databaseUrl: database.url, httpPort, logLevel: 'silent' });
  const running = runServices({ gateway: () => starting.pass().then(() => ({ async stop() {} })) }, config);
  try {
    await eventually(async () => starting.waiting > 0);
    const api = `http://127.0.0.1:${httpPort}/v1`;
    expect((await fetch(`${api}/callbacks/token`, { method: 'POST' })).status).toBe(503);
    const events = await fetch(`${api}/runs/a/stream?token=rhythm-share-a`, {
      headers: { accept: 'text/event-stream' },
    });
    expect([events.status, events.headers.get('content-type')]).toEqual([200, 'text/event-stream']);
    expect(await events.text()).toMatch(/^event: problem\ndata: {.*"status":503.*}\n\n$/);
  } finally {
    starting.open();
    await (await running).stop();
  }
});

test('a port in use names its variable, and leaves no connection open', async () => {
  const echo = await startEcho(database.url);
  for (const [variable, address] of [
    ['RHYTHM_ENGINE_PORT', echo.address],
    ['RHYTHM_HTTP_PORT', echo.httpUrl],
  ]) {
    const env = { [variable]: address.split(':').at(-1) };
    const error = await failureOf(startEcho(database.url, env));
    expect([isSetupError(error), error.message]).toEqual([true, expect.stringContaining(`in use; set ${variable}`)]);
  }
  await echo.stop();
  const ours = `select from pg_stat_activity where datname = $1 and application_name <> 'rhythm-test'`;
  await eventually(async () => (await database.query(ours, [database.name])).length === 0);
});

test('a misspelt variable is logged at the start', async () => {
  const echo = await startEcho(database.url, { RHYTHM_TLS_CLIENTCA: 'ca.pem' });
  expect(JSON.parse(echo.log[0])).toMatchObject({
    level: 'warn',
    msg: expect.stringContaining('RHYTHM_TLS_CLIENT_CA'),
  });
  await echo.stop();
});

test('a coded error reaches the caller, however long; any other stays in the log', async () => {
  const echo = await startEcho(database.url, {}, ({ name, source }) => {
    throw name ? new ServiceError('NOT_FOUND', source) : Object.assign(new Error('bug'), { detail: 'a payload' });
  });
  expect(await echo.compile({ name: 'x', source: 'No “x”.' })).toEqual({ code: 'NOT_FOUND', text: 'No “x”.' });
  expect(await echo.compile({ name: 'x', source: '😀'.repeat(50_000) })).toMatchObject({ code: 'NOT_FOUND' });
  expect(await echo.compile()).toEqual({ code: 'INTERNAL', text: expect.not.stringContaining('bug') });
  expect(echo.log.join('')).toContain('"message":"bug"');
  expect(echo.log.join('')).not.toContain('a payload');
  expect((await httpCall(`${echo.httpUrl}/metrics`)).body).toMatch(
    /failures_total{.*method="Compile",code="NOT_FOUND"} 2/,
  );
  await echo.stop();
});

test('carries a payload of the largest size, and describes itself', async () => {
  const echo = await startEcho(database.url);
  expect((await echo.compile({ source: 'x'.repeat(2 ** 23) })).text).toHaveLength(2 ** 23);
  const listServices = Buffer.from([0x3a, 1, 0x2a]);
  const path = '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo';
  expect(String((await callRaw(echo.address, path, { message: listServices })).reply)).toContain('v1.EngineService');
  await echo.stop();
});

test('outlives an outage of the database, and reports it', async () => {
  const { proxy, url } = await proxyDatabase(database.url);
  const echo = await startEcho(url, {}, (_, { db }) => ping(db));
  const report = async () => [
    (await httpCall(`${echo.httpUrl}/healthz`)).status,
    await grpcHealth(echo.address),
    (await echo.compile()).code,
  ];
  expect(await report()).toEqual([200, 'SERVING', 'OK']);
  proxy.refuse();
  expect(await report()).toEqual([503, 'NOT_SERVING', 'UNAVAILABLE']);
  proxy.restore();
  await eventually(async () => expect(await report()).toEqual([200, 'SERVING', 'OK']));
  expect(echo.log.filter((line) => line.includes('the database is'))).toHaveLength(2);
  await echo.stop();
  await proxy.close();
});

test.each([
  [{ RHYTHM_MAX_IN_FLIGHT_REQUESTS: '2' }, ''],
  [{ RHYTHM_MAX_IN_FLIGHT_BYTES: '25kB' }, 'x'.repeat(10_000)],
])('refuses what goes beyond %j, and recovers', async (env, source) => {
  const held = gate();
  const echo = await startEcho(database.url, env, held.pass);
  const accepted = [echo.compile({ source }), echo.compile({ source })];
  await eventually(() => held.waiting === 2);
  expect((await echo.compile({ source })).code).toBe('RESOURCE_EXHAUSTED');
  held.open();
  await Promise.all(accepted);
  const again = await Promise.all([...accepted, echo.compile({ source }), echo.compile({ source })]);
  expect(again.map(({ code }) => code)).toEqual(['OK', 'OK', 'OK', 'OK']);
  await echo.stop();
});

test('a stream that has ended takes no room', async () => {
  const echo = await startEcho(database.url, { RHYTHM_MAX_IN_FLIGHT_REQUESTS: '1' });
  for (let count = 0; count < 15; count++) {
    expect((await callRaw(echo.address, '/rhythm.internal.v1.EngineService/Start')).code).toBe('OK');
  }
  await echo.stop();
});

test('a drain answers the calls under way, then sends the streams elsewhere', async () => {
  const held = gate();
  const echo = await startEcho(database.url, {}, held.pass);
  const stream = echo.client.start();
  stream.write({ starts: [], requests: [] });
  await once(stream, 'data');
  const ended = once(stream, 'error');
  const underWay = echo.compile({ source: 'late' });
  await eventually(() => held.waiting === 1);

  const stopped = echo.stop();
  expect(await httpCall(`${echo.httpUrl}/healthz`)).toEqual({ status: 503, body: '{"status":"stopping"}\n' });
  expect(await grpcHealth(echo.address)).toBe('UNAVAILABLE');
  held.open();
  expect(await underWay).toEqual({ code: 'OK', text: 'late' });
  expect((await ended)[0]).toMatchObject({ code: status.UNAVAILABLE, details: 'The server is shutting down.' });
  await stopped;
});
