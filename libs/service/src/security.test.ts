import { credentials, status } from '@grpc/grpc-js';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createAuthority, type Identity } from '../../../test/support/certificates';
import { createDatabase, type TestDatabase } from '../../../test/support/database';
import { startEcho } from '../../../test/support/echo-service';
import { eventually } from '../../../test/support/eventually';
import { bearer, callRaw, grpcHealth, httpCall } from '../../../test/support/probe-service';
import { loadConfig } from './config';

const ROLES = ['admin', 'client', 'worker', 'read-only'];
const secret = (role: string) => `the-secret-of-${role}`;
const RHYTHM_TOKENS = ROLES.map((role) => `${role}:${secret(role)}`).join();
const ENGINE = '/rhythm.internal.v1.EngineService';

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase();
});
afterAll(() => database.drop());

describe('with tokens', () => {
  let echo: Awaited<ReturnType<typeof startEcho>>;
  beforeAll(async () => {
    echo = await startEcho(database.url, { RHYTHM_TOKENS, RHYTHM_LOG_LEVEL: 'debug' });
  });
  afterAll(async () => {
    await echo.stop();
    expect(echo.log.join('')).not.toContain('the-secret');
  });

  test.each([
    [`${ENGINE}/Compile`, ['admin', 'client']],
    [`${ENGINE}/Start`, ['admin', 'worker']],
    [`${ENGINE}/Advance`, ['admin']],
    ['/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo', ROLES],
  ])('%s is for %j', async (path, allowed) => {
    const codeFor = async (token?: string) => (await callRaw(echo.address, path, { token })).code;
    for (const token of [undefined, 'wrong', secret('admin').slice(0, -1), `${secret('admin')}x`]) {
      expect(await codeFor(token)).toBe('UNAUTHENTICATED');
    }
    for (const role of ROLES) {
      expect([role, await codeFor(secret(role))]).toEqual([role, allowed.includes(role) ? 'OK' : 'PERMISSION_DENIED']);
    }
  });

  test.each([
    ['GET', '/healthz', [200, 200, 200, 200, 200]],
    ['GET', '/metrics', [401, 200, 200, 403, 200]],
    ['POST', '/act', [401, 200, 200, 403, 403]],
    ['GET', '/absent', [401, 404, 404, 404, 404]],
  ])('%s %s answers nobody and each role with %j', async (method, path, statuses) => {
    const calls = ['', ...ROLES].map((role) =>
      httpCall(echo.httpUrl + path, { method, headers: role ? { authorization: `Bearer ${secret(role)}` } : {} }),
    );
    expect((await Promise.all(calls)).map((response) => response.status)).toEqual(statuses);
  });

  test('a refusal is counted, and tells a token that was given with its role', async () => {
    const token = `admin:${secret('admin')}`;
    const headers = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });
    expect((await httpCall(`${echo.httpUrl}/metrics`, headers(token))).body).toContain('its secret alone');
    await callRaw(echo.address, `${ENGINE}/Advance`, { token });
    const { body } = await httpCall(`${echo.httpUrl}/metrics`, headers(secret('admin')));
    expect(body).toMatch(/failures_total{.*method="Advance",code="UNAUTHENTICATED"} [1-9]/);
  });

  test('health needs none, and services have their own', async () => {
    expect(await grpcHealth(echo.address)).toBe('SERVING');
    expect((await echo.compile()).code).toBe('OK');
  });

  test("a browser's password counts, but not for another site", async () => {
    const statusFor = async (headers: Record<string, string>) =>
      (await httpCall(`${echo.httpUrl}/act`, { method: 'POST', auth: `me:${secret('client')}`, headers })).status;
    expect(await statusFor({ origin: echo.httpUrl })).toBe(200);
    expect(await statusFor({ origin: 'https://example.com' })).toBe(403);
    expect(await statusFor({ 'sec-fetch-site': 'same-site' })).toBe(403);
  });
});

test('without tokens, a foreign Host header is refused', async () => {
  const echo = await startEcho(database.url);
  const statusFor = async (host: string) => (await httpCall(`${echo.httpUrl}/metrics`, { headers: { host } })).status;
  expect(await Promise.all(['localhost:1', '[::1]', 'example.com'].map(statusFor))).toEqual([200, 200, 403]);
  await echo.stop();
});

test('tokens in a file rotate without a restart, and a stream ends with its token', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'rhythm-tokens-'));
  const file = join(folder, 'tokens');
  writeFileSync(file, `\ufeff# Ours\r\nadmin:${secret('admin')}\r\nworker:${secret('old')} # to go\r\n`, 'utf16le');
  const echo = await startEcho(database.url, { RHYTHM_TOKENS_FILE: file });
  const codeFor = async (name: string) =>
    (await callRaw(echo.address, `${ENGINE}/Start`, { token: secret(name) })).code;
  const stream = echo.client.start(bearer(secret('old')));
  stream.write({ starts: [], requests: [] });
  await once(stream, 'data');
  const ended = once(stream, 'error');

  writeFileSync(file, '');
  await eventually(() => echo.log.some((line) => line.includes('earlier tokens stay')));
  expect([await codeFor('old'), await codeFor('new')]).toEqual(['OK', 'UNAUTHENTICATED']);

  writeFileSync(file, `admin:${secret('next')}\nworker:${secret('new')}`);
  expect((await ended)[0].code).toBe(status.UNAUTHENTICATED);
  expect([await codeFor('old'), await codeFor('new')]).toEqual(['UNAUTHENTICATED', 'OK']);
  expect((await echo.compile()).code).toBe('OK');
  await echo.stop();
  rmSync(folder, { recursive: true });
});

test.each([
  ['TLS', false],
  ['mutual TLS', true],
])('%s', async (_, mutual) => {
  const [authority, stranger] = [createAuthority(), createAuthority()];
  const server = authority.issue('server');
  const echo = await startEcho(database.url, {
    RHYTHM_TLS_CERT: server.cert,
    RHYTHM_TLS_KEY: server.key,
    RHYTHM_TLS_CA: authority.ca,
    RHYTHM_TLS_SERVER_NAME: 'localhost',
    RHYTHM_TLS_CLIENT_CA: mutual ? authority.ca : '',
  });
  const ca = readFileSync(authority.ca);
  const outcomes = async (identity?: Identity) => {
    const [key, cert] = identity ? [readFileSync(identity.key), readFileSync(identity.cert)] : [];
    const channel = credentials.createSsl(ca, key, cert);
    // This agent resumes the TLS session of its first request in the later ones.
    const agent = new Agent();
    const metrics = async () => (await httpCall(`${echo.httpUrl}/metrics`, { ca, key, cert, agent })).status;
    const first = await metrics();
    expect([await metrics(), await metrics()]).toEqual([first, first]);
    return [
      (await callRaw(echo.address.replace('127.0.0.1', 'localhost'), `${ENGINE}/Compile`, { channel })).code,
      first,
      (await httpCall(`${echo.httpUrl}/healthz`, { ca, key, cert })).status,
    ];
  };
  const others = mutual ? ['UNAVAILABLE', 403, 200] : ['OK', 200, 200];
  expect(await outcomes(authority.issue('client'))).toEqual(['OK', 200, 200]);
  expect(await outcomes()).toEqual(others);
  expect((await outcomes(stranger.issue('client'))).slice(0, 2)).toEqual(others.slice(0, 2));
  expect(await grpcHealth(echo.address)).toBe('UNAVAILABLE');
  expect((await echo.compile()).code).toBe('OK');
  await echo.stop();
  authority.remove();
  stranger.remove();
});

describe('a certificate that cannot work', () => {
  const authority = createAuthority();
  const [good, misnamed] = [authority.issue('good'), authority.issue('misnamed', 'DNS:localhost,DNS:engine.invalid')];
  const envOf = ({ cert, key }: Identity) => ({ RHYTHM_TLS_CERT: cert, RHYTHM_TLS_KEY: key });
  afterAll(() => authority.remove());

  test('stops the start if it has expired', () => {
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 3 * 86_400_000);
    try {
      expect(() => loadConfig(envOf(good))).toThrow(/^RHYTHM_TLS_CERT expired at 2/);
    } finally {
      clock.mockRestore();
    }
  });

  test.each([
    ['RHYTHM_TLS_CA', envOf(good)],
    ['RHYTHM_TLS_SERVER_NAME', { ...envOf(misnamed), RHYTHM_TLS_CA: authority.ca }],
  ])('is logged once by those who call the engine, with %s', async (variable, env) => {
    const echo = await startEcho(database.url, env);
    for (let count = 0; count < 5; count++) expect((await echo.compile()).code).toBe('UNAVAILABLE');
    expect(echo.log.map((line) => JSON.parse(line)).filter(({ level }) => level === 'warn')).toMatchObject([
      { engine: echo.address, msg: `cannot reach an engine: check ${variable}` },
    ]);
    await echo.stop();
  });

  test('is not one that names the IP address', async () => {
    const echo = await startEcho(database.url, { ...envOf(good), RHYTHM_TLS_CA: authority.ca });
    expect((await echo.compile()).code).toBe('OK');
    await echo.stop();
  });
});
