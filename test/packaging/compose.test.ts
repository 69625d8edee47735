// Runs docker-compose.yml without Docker: each container's command and environment, as a process on loopback.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { Client } from '#sdk';
import { loadConfig } from '#service';
import { Launched, MAIN, rhythm, ROOT } from '../support/cli';
import { createDatabase } from '../support/database';
import { freePort } from '../support/ports';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const SECRETS = Object.fromEntries(
  ['POSTGRES_PASSWORD', 'ADMIN_TOKEN', 'CLIENT_TOKEN', 'WORKER_TOKEN'].map((name) => [name, `secret-${name}`]),
);
const { services } = parse(
  read('docker-compose.yml').replace(/\$\{(\w+):[?-][^}]*\}/g, (_, name) => SECRETS[name] ?? "''"),
  { merge: true },
);
const imageEnv = Object.fromEntries(
  [
    ...read('Dockerfile')
      .match(/^ENV .*/m)[0]
      .matchAll(/(\w+)=(\S+)/g),
  ].map((match) => match.slice(1)),
);
const envOf = (name) => ({ ...imageEnv, ...services[name].environment });
const FOUR = ['engine', 'scheduler', 'worker-host', 'gateway'];

const containers = [];
let database;
afterAll(async () => {
  await Promise.all(containers.map(({ running }) => running.end('SIGKILL')));
  await database?.drop();
});

const exec = ([program, ...args], env) =>
  program === 'rhythm' ? new Launched(MAIN, args, { env }) : new Launched(program, args, { env });

/** What Docker's network would give it, a host and ports of its own and the others' names, is replaced. */
async function up(name, peers) {
  const [port, httpPort] = [await freePort(), await freePort()];
  const env = { ...envOf(name), ...peers, RHYTHM_HOST: '127.0.0.1', RHYTHM_HTTP_PORT: String(httpPort) };
  for (const role of ['GATEWAY', 'WORKER', 'ENGINE']) env[`RHYTHM_${role}_PORT`] = String(port);
  const container = { name, env, address: `127.0.0.1:${port}`, running: exec(services[name].command, env) };
  containers.push(container);
  await container.running.printed(/\bready\b/);
  return container;
}

const health = async ({ name, env }) => (await exec(services[name].healthcheck.test.slice(1), env).exited).status;

test('the names and ports in the file lead to its own services, and nothing in it keeps them from scaling', () => {
  const { POSTGRES_USER: user, POSTGRES_PASSWORD: password } = services.postgres.environment;
  for (const name of FOUR) {
    const databaseUrl = `postgres://${user}:${password}@postgres:5432/${user}`;
    expect(loadConfig(envOf(name))).toMatchObject({ host: '0.0.0.0', insecure: false, databaseUrl });
    expect(services[name]).not.toHaveProperty('container_name');
  }
  const { gatewayPort, workerPort, httpPort } = loadConfig(envOf('gateway'));
  expect(FOUR.flatMap((name) => services[name].ports ?? [])).toEqual(
    [workerPort, gatewayPort, httpPort].map((port) => `127.0.0.1::${port}`),
  );
  expect(envOf('worker').RHYTHM_WORKER_ADDRESS).toBe(`worker-host:${workerPort}`);
});

test('two copies of each service run the order flow with the example worker, and stop on SIGTERM', async () => {
  database = await createDatabase({ empty: true });
  const copies = await Promise.all([...FOUR, ...FOUR].map((name) => up(name, { DATABASE_URL: database.url })));
  const addresses = (service) => copies.filter(({ name }) => name === service).map(({ address }) => address);
  const worker = await up('worker', { RHYTHM_WORKER_ADDRESS: addresses('worker-host')[1] });
  expect(await Promise.all(copies.slice(0, 4).map(health))).toEqual([0, 0, 0, 0]);

  const [first, second] = addresses('gateway');
  const deploy = await rhythm(['deploy', 'examples/order', '--address', first], {
    env: { RHYTHM_TOKEN: SECRETS.ADMIN_TOKEN },
  });
  expect(deploy).toMatchObject({ status: 0, stderr: '' });
  await expect(new Client({ address: second, token: '' }).list()).rejects.toMatchObject({ type: 'UNAUTHENTICATED' });
  const client = new Client({ address: second, token: SECRETS.CLIENT_TOKEN });
  const run = await client.start('order', JSON.parse(read('examples/order/order.json')));
  await run.signal('packed', { by: 'station 7' });
  expect(await run.result()).toMatchObject({ cents: 7300, paidWith: 'amex-1005', packedBy: 'station 7' });
  await client.close();

  expect((await worker.running.end()).status).toBe(0);
  for (const { status } of await Promise.all(copies.map(({ running }) => running.end()))) expect(status).toBe(0);
  expect(await health(copies[0])).toBe(1);
});
