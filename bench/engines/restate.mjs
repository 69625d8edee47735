/** Restate, which has a log of its own and leaves Postgres alone. Its handlers run inside the caller's process. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:http2';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createEndpointHandler, RestatePromise, service } from '@restatedev/restate-sdk';

const BINARY = fileURLToPath(import.meta.resolve('@restatedev/restate-server-linux-x64/bin/restate-server'));

const handlers = {
  async chain(ctx, n) {
    let x = 0;
    while (x < n) x = await ctx.run(() => x + 1);
    return x;
  },
  async fanout(ctx, n) {
    const steps = [];
    for (let i = 0; i < n; i++) steps.push(ctx.run(() => i + 1));
    return (await RestatePromise.all(steps)).length;
  },
};

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function freeAddress() {
  const probe = createServer();
  const port = await listening(probe);
  await new Promise((resolve) => probe.close(resolve));
  return `127.0.0.1:${port}`;
}

async function persist(attempt) {
  for (let tries = 0; tries < 150; tries++, await sleep(200)) if (await attempt().catch(() => false)) return;
  throw new Error('Restate did not start.');
}

export async function open() {
  const [admin, ingress, node] = [await freeAddress(), await freeAddress(), await freeAddress()];
  const folder = mkdtempSync(join(tmpdir(), 'restate-'));
  const flags = {
    'base-dir': folder,
    'advertised-host': '127.0.0.1',
    'default-num-partitions': availableParallelism(),
  };
  const server = spawn(
    BINARY,
    Object.entries(flags).flatMap(([name, value]) => [`--${name}`, String(value)]),
    {
      stdio: 'ignore',
      env: {
        ...process.env,
        RESTATE_BIND_ADDRESS: node,
        RESTATE_ADMIN__BIND_ADDRESS: admin,
        RESTATE_INGRESS__BIND_ADDRESS: ingress,
        RESTATE_DISABLE_TELEMETRY: 'true',
        DO_NOT_TRACK: '1',
      },
    },
  );
  process.on('exit', () => server.kill('SIGKILL'));

  const services = [service({ name: 'bench', handlers })];
  const port = await listening(createServer(createEndpointHandler({ services, logger() {} })));
  const json = { 'content-type': 'application/json' };
  const post = async (url, body) =>
    (await fetch(url, { method: 'POST', headers: json, body: JSON.stringify(body) })).ok;
  await persist(() => post(`http://${admin}/deployments`, { uri: `http://127.0.0.1:${port}` }));
  await persist(() => post(`http://${ingress}/bench/chain`, 1));

  const session = connect(`http://${ingress}`);
  const invoke = (handler, n) =>
    new Promise((resolve, reject) => {
      const chunks = [];
      const request = session.request({ ':method': 'POST', ':path': `/bench/${handler}`, ...json });
      request.on('error', reject).on('data', (chunk) => chunks.push(chunk));
      request.on('end', () => resolve(JSON.parse(chunks.join('')))).end(String(n));
    });
  return {
    chain: (n) => invoke('chain', n),
    fanout: (n) => invoke('fanout', n),
    async close() {
      session.destroy();
      server.kill('SIGKILL');
      await once(server, 'exit');
      rmSync(folder, { recursive: true });
    },
  };
}
