import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_LIMITS } from '#common';
import { checkServable, loadConfig } from './config';

const ADMIN = 'admin:0123456789abcdef';

test('reads ordinary spellings, and overrides win', () => {
  const env = {
    RHYTHM_AUTO_MIGRATE: 'No',
    RHYTHM_LEASE: '1m30s',
    RHYTHM_RETENTION: '30 days',
    RHYTHM_MAX_PAYLOAD_BYTES: '2 MiB',
    RHYTHM_MAX_WORK: '1_000',
    RHYTHM_GATEWAY_PORT: ' 0\r',
    RHYTHM_WORKER_PORT: '',
    RHYTHM_ENGINE_PORT: '9',
    RHYTHM_TOKENS: `${ADMIN}, read-only:with:colons#and-signs`,
  };
  expect(loadConfig(env, { enginePort: 1, leaseMs: undefined, limits: { nesting: 5 } })).toMatchObject({
    autoMigrate: false,
    leaseMs: 90_000,
    retentionMs: 30 * 86_400_000,
    gatewayPort: 0,
    workerPort: 7401,
    enginePort: 1,
    limits: { ...DEFAULT_LIMITS, payloadBytes: 2 ** 21, work: 1000, nesting: 5 },
    tokens: [{ role: 'admin' }, { role: 'read-only', secret: 'with:colons#and-signs' }],
  });
});

test.each([
  ['RHYTHM_GATEWAY_PORT', 'gateway:7400', /whole number from 0 to 65535/],
  ['RHYTHM_ADVERTISE_HOST', 'engine:7402', /with no port/],
  ['RHYTHM_PUBLIC_URL', 'example.com/rhythm', /an http:\/\/ or https:\/\/ URL/],
  ['RHYTHM_PUBLIC_URL', 'https://me:hunter2@example.com', /no user/],
  ['RHYTHM_PUBLIC_URL', 'https://example.com/?a=1', /query/],
  ['RHYTHM_CORS_ORIGINS', '*', /origins such as/],
  ['RHYTHM_CORS_ORIGINS', 'https://*.example.com', /origins such as/],
  ['RHYTHM_CORS_ORIGINS', 'https://example.com,https://example.org/app', /no path/],
  ['RHYTHM_LEASE', '30', /add a unit/],
  ['RHYTHM_LEASE', '30d', /from 100ms to 24h/],
  ['RHYTHM_RETENTION', '0s', /from 1ms/],
  ['RHYTHM_INSECURE', 'maybe', /true or false/],
  ['RHYTHM_LOG_LEVEL', 'loud', /one of debug/],
  ['RHYTHM_MAX_STATE_BYTES', '3 constructor', /a size/],
  ['RHYTHM_TLS_CERT', '/absent.pem', /cannot be read/],
  ['RHYTHM_TLS_KEY', '-----BEGIN hunter2', /not its content/],
  ['RHYTHM_TLS_CA', __dirname, /cannot be read/],
  ['RHYTHM_TOKENS', 'hunter2-hunter2-hunter2', /role:secret/],
  ['RHYTHM_TOKENS', 'admin:hunter2', /at least 16/],
  ['RHYTHM_TOKENS', 'client:hunter2-hunter2-hunter2', /needs an admin token/],
  ['RHYTHM_TOKENS', ',', /needs an admin token/],
  ['RHYTHM_TOKENS', 'admin:hunter2-hunter2-hunter2,worker:hunter2-hunter2-hunter2', /Entry 2 .* repeats/],
])('refuses %s=%s by name', (name, value, reason) => {
  const load = () => loadConfig({ [name]: value });
  expect(load).toThrow(reason);
  expect(load).toThrow(name);
  expect(load).not.toThrow(/hunter2/);
});

test('writes URLs and origins as browsers do', () => {
  const env = {
    RHYTHM_PUBLIC_URL: 'https://Example.com:443/rhythm/',
    RHYTHM_CORS_ORIGINS: 'https://App.example.com/, http://localhost:3000',
  };
  expect(loadConfig(env)).toMatchObject({
    publicUrl: 'https://example.com/rhythm',
    corsOrigins: ['https://app.example.com', 'http://localhost:3000'],
  });
});

test('names the variables that it does not know, but not their values', () => {
  const env = {
    RHYTHM_TOKNES: ADMIN,
    RHYTHM_DATABASE_URL: 'x',
    RHYTHM_COLOUR: 'x',
    RHYTHM_EMPTY: '',
    RHYTHM_TOKEN: 'x',
  };
  expect(loadConfig({ ...env, RHYTHM_MAX_NESTING: '9' }).warnings).toEqual([
    expect.stringMatching(
      /^RHYTHM_TOKNES is no setting of this release, and is ignored. Did you mean RHYTHM_TOKENS\?$/,
    ),
    expect.stringMatching(/^RHYTHM_DATABASE_URL .* Did you mean DATABASE_URL\?$/),
    'RHYTHM_COLOUR is no setting of this release, and is ignored.',
  ]);
});

test('ignores what Kubernetes sets for Services with the names of ours', () => {
  const env = {
    RHYTHM_PORT: 'tcp://192.0.2.1:7400',
    RHYTHM_GATEWAY_PORT: 'tcp://192.0.2.1:7400',
    RHYTHM_GATEWAY_PORT_7400_TCP_ADDR: '192.0.2.1',
    RHYTHM_GATEWAY_SERVICE_HOST: '192.0.2.1',
    RHYTHM_GATEWAY_SERVICE_PORT_GRPC: '7400',
  };
  expect(loadConfig(env)).toEqual(loadConfig({}));
});

test('only loopback is served without tokens or the insecure flag', () => {
  const check = (env: object) => () => checkServable(loadConfig({ DATABASE_URL: 'postgres://', ...env }));
  for (const RHYTHM_HOST of ['', 'localhost', '127.0.0.2', '[::1]']) expect(check({ RHYTHM_HOST })).not.toThrow();
  for (const RHYTHM_HOST of ['0.0.0.0', '::', '192.0.2.1', '127.example.com']) {
    expect(check({ RHYTHM_HOST })).toThrow(/set RHYTHM_TOKENS, or RHYTHM_INSECURE=true/);
    expect(check({ RHYTHM_HOST, RHYTHM_TOKENS: ADMIN })).not.toThrow();
    expect(check({ RHYTHM_HOST, RHYTHM_INSECURE: 'true' })).not.toThrow();
  }
});

test('docs/settings.md lists the variables that services read, with their true defaults', () => {
  const page = readFileSync(join(__dirname, '../../../docs/settings.md'), 'utf8').split('## Clients and workers')[0];
  const rows = [...page.matchAll(/^\| `(\w+)` +\| (?:`([^`]+)` +\|)?/gm)];
  const read = new Set<string>();
  const defaults = loadConfig(new Proxy({}, { get: (_, name: string) => void read.add(name) }));
  expect(rows.map(([, name]) => name).sort()).toEqual([...read].sort());
  expect(loadConfig(Object.fromEntries(rows.map(([, name, value]) => [name, value])))).toEqual(defaults);
});
