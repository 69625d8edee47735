/** Rhythm as it is deployed: four processes with default settings, and the public SDK. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Client, Worker } from '../../dist/libs/sdk-typescript/src/index.js';

const CLI = fileURLToPath(new URL('../../dist/cli/src/main.js', import.meta.url));
const FREE_PORTS = Object.fromEntries(
  ['GATEWAY', 'WORKER', 'ENGINE', 'HTTP'].map((name) => [`RHYTHM_${name}_PORT`, '0']),
);

const FLOWS = {
  chain: `let x = 0
    for (let i = 0; i < Inputs.n; i++) x = await Task.run('inc', x)
    return x`,
  fanout: `return (await Promise.all(Array.from({ length: Inputs.n }, (_, i) => Task.run('inc', i)))).length`,
  branches: `const results = await Promise.all(Array.from({ length: Inputs.n }, async (_, i) => {
      const next = await Task.run('inc', i)
      return { i, next }
    }))
    return results.length`,
};

async function serve(name, databaseUrl) {
  const child = spawn(process.execPath, [CLI, 'serve', name], {
    env: { ...process.env, ...FREE_PORTS, DATABASE_URL: databaseUrl },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  const exited = once(child, 'exit').then(() => process.off('exit', kill));
  const { addresses, http } = await new Promise((resolve, reject) => {
    void exited.then(() => reject(new Error(`The ${name} did not start.`)));
    createInterface(child.stdout).on('line', (line) => {
      if (line.includes('"ready"')) resolve(JSON.parse(line));
      else if (/"level":"(warn|error)"/.test(line)) console.error(line);
    });
  });
  return { pid: child.pid, address: addresses[name], http, stop: () => child.kill('SIGTERM') && exited };
}

export async function open(databaseUrl) {
  const services = {};
  for (const name of ['engine', 'scheduler', 'worker-host', 'gateway']) services[name] = await serve(name, databaseUrl);
  const client = new Client({ address: services.gateway.address });
  // As many slots as the peers have, which run every step that is ready.
  const worker = new Worker({
    address: services['worker-host'].address,
    concurrency: Number(process.env.SLOTS ?? 2000),
  });
  worker.task('inc', (x) => x + 1);
  await worker.start();

  async function deploy(name, source) {
    await client.deploy({ name, source });
    return async (n, more) => (await client.start(name, { n, ...more })).result();
  }
  const workloads = {};
  for (const [name, source] of Object.entries(FLOWS)) workloads[name] = await deploy(name, source);

  return {
    ...workloads,
    client,
    deploy,
    httpUrl: services.gateway.http,
    workerAddress: services['worker-host'].address,
    pids: () => Object.fromEntries(Object.entries(services).map(([name, { pid }]) => [name, pid])),
    async restartEngine() {
      await services.engine.stop();
      services.engine = await serve('engine', databaseUrl);
    },
    async close() {
      await worker.stop();
      await client.close();
      await Promise.all(Object.values(services).map((service) => service.stop()));
    },
  };
}
