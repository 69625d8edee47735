import { credentials } from '@grpc/grpc-js';
import { readFileSync } from 'node:fs';
import { GatewayServiceService, WorkerServiceService } from '#protocol';
import { EngineServiceService } from '#protocol/internal';
import { createAuthority } from '../support/certificates';
import { rhythm } from '../support/cli';
import { failureOf } from '../support/failure';
import { callRaw, httpCall } from '../support/probe-service';
import { type Stack, startStack } from '../support/stack';
import { exercise, TASKS } from './exercise';

const ROLES = ['read-only', 'client', 'worker', 'admin'];
const secret = (role: string) => `the-secret-of-${role}`;

/** Whom each RPC admits, besides admins. */
const READERS = /^(Get|List|WaitForResult|WatchResults|Query|ReadStream)/;
const CLIENTS =
  /^(Start(Workflows?|Task)|Send(Signal|Request)|CreateShareToken|Cancel|Terminate|Pause|Resume|Retry|TriggerCron)$/;
const admitted = (rpc: string) =>
  READERS.test(rpc) ? ['read-only', 'client'] : CLIENTS.test(rpc) ? ['client'] : rpc === 'Work' ? ['worker'] : [];

const authority = createAuthority();
const caller = authority.issue('caller');
const [ca, key, cert] = [authority.ca, caller.key, caller.cert].map((path) => readFileSync(path));

let stack: Stack;
beforeAll(async () => {
  const server = authority.issue('server');
  stack = await startStack({
    env: {
      RHYTHM_TOKENS: ROLES.map((role) => `${role}:${secret(role)}`).join(),
      RHYTHM_TLS_CERT: server.cert,
      RHYTHM_TLS_KEY: server.key,
      RHYTHM_TLS_CA: authority.ca,
      RHYTHM_TLS_CLIENT_CA: authority.ca,
      RHYTHM_TLS_SERVER_NAME: 'localhost',
      RHYTHM_LOG_LEVEL: 'debug',
    },
    access: { token: secret('admin'), tls: { ca, key, cert, serverName: 'localhost' } },
  });
});
afterAll(async () => {
  await stack.close();
  authority.remove();
  expect(stack.logs).not.toContain('the-secret');
});

test('flows run under tokens and mutual TLS', async () => {
  await stack.worker(TASKS, { token: secret('worker') });
  await exercise(stack);
});

test.each([
  ['gateway', GatewayServiceService],
  ['worker-host', WorkerServiceService],
  ['engine', EngineServiceService],
] as const)('each RPC of the %s admits the roles that docs/security.md names', async (service, definition) => {
  const address = `localhost:${stack.services[service].port}`;
  const channel = credentials.createSsl(ca, key, cert);
  for (const { path } of Object.values(definition)) {
    const codes = await Promise.all(
      [undefined, ...ROLES.map(secret)].map(async (token) => (await callRaw(address, path, { token, channel })).code),
    );
    expect([path, codes[0]]).toEqual([path, 'UNAUTHENTICATED']);
    const passed = ROLES.filter((_, index) => codes[index + 1] !== 'PERMISSION_DENIED');
    expect([path, passed]).toEqual([path, [...(service === 'engine' ? [] : admitted(path.split('/')[2])), 'admin']]);
  }
});

test('every service guards its metrics and not its health', async () => {
  for (const { httpPort } of stack.copies) {
    const statusOf = async (path: string, options = {}) =>
      (await httpCall(`https://localhost:${httpPort}${path}`, { ca, ...options })).status;
    expect(await statusOf('/healthz')).toBe(200);
    expect(await statusOf('/metrics', { key, cert })).toBe(401);
    expect(await statusOf('/metrics', { key, cert, auth: `:${secret('read-only')}` })).toBe(200);
  }
});

test('the SDK gives up at once on a token that is refused', async () => {
  expect(await failureOf(stack.newClient({ token: 'wrong' }).start('any'))).toMatchObject({ type: 'UNAUTHENTICATED' });
  expect(await failureOf(stack.worker(TASKS, { token: secret('client') }))).toMatchObject({
    type: 'PERMISSION_DENIED',
  });
});

test('the command line takes its credentials from the environment', async () => {
  const env = {
    RHYTHM_ADDRESS: `localhost:${stack.services.gateway.port}`,
    RHYTHM_TOKEN: secret('read-only'),
    RHYTHM_TLS_CA: authority.ca,
    RHYTHM_TLS_CERT: caller.cert,
    RHYTHM_TLS_KEY: caller.key,
  };
  expect(await rhythm(['list'], { env })).toMatchObject({ status: 0 });
  expect(await rhythm(['start', 'any'], { env })).toMatchObject({ status: 1, stderr: expect.stringMatching(/role/) });
});

test('a service refuses to listen beyond loopback without tokens', async () => {
  const exit = await rhythm(['serve', 'all'], { env: { RHYTHM_HOST: '0.0.0.0' } });
  expect(exit.status).not.toBe(0);
  expect(exit.stderr).toMatch(/^.*set RHYTHM_TOKENS, or RHYTHM_INSECURE=true.*\n$/);
});
