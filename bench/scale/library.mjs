/** What an imported package costs a run: the same 5-task flow, checking its inputs by hand and with zod. */
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median, sustain } from '../lib/load.mjs';
import { walPosition } from '../lib/postgres.mjs';

const LOOP = `let x = 0
  for (let i = 0; i < order.n; i++) x = await Task.run('inc', x)
  return x`;

const withZod = (specifier) => `import { z } from '${specifier}'
  const Order = z.object({ n: z.number().int().positive(), note: z.string().max(100).default('') })
  const order = Order.parse(Inputs)
  ${LOOP}`;

const FLOWS = {
  'no import': `const order = { n: Inputs.n, note: Inputs.note ?? '' }
    if (!Number.isInteger(order.n) || order.n <= 0) throw new TypeError('n')
    ${LOOP}`,
  'zod 3': withZod('zod/v3'),
  'zod 4': withZod('zod/v4'),
};

async function deployAll(client) {
  const folder = mkdtempSync(join(tmpdir(), 'rhythm-bench-'));
  try {
    mkdirSync(join(folder, 'flows'));
    symlinkSync(
      process.env.BENCH_PACKAGES ?? fileURLToPath(new URL('../../node_modules', import.meta.url)),
      join(folder, 'node_modules'),
    );
    const flows = {};
    for (const [label, source] of Object.entries(FLOWS)) {
      const path = join(folder, 'flows', `${label.replace(' ', '-')}.flow`);
      writeFileSync(path, source);
      const { name } = await client.deploy({ path });
      flows[label] = async (n) => (await client.start(name, { n })).result();
    }
    return flows;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** `BENCH_PACKAGES` names another `node_modules` folder, to measure another release of zod. */
export async function library({ client }, url) {
  const flows = Object.entries(await deployAll(client));
  const samples = Object.fromEntries(flows.map(([label]) => [label, []]));
  for (const [, flow] of flows) await sustain(flow, { inFlight: 500, seconds: 3 });
  for (let round = 0; round < 5; round++) {
    for (const [label, flow] of flows) {
      const wal = await walPosition(url);
      const { count, perSecond } = await sustain(flow, { inFlight: 500, seconds: 4 });
      samples[label].push({ perSecond, bytes: ((await walPosition(url)) - wal) / count / 5 });
    }
  }
  const row = (list) => ({
    'workflows a second': median(list.map(({ perSecond }) => perSecond)),
    'WAL bytes a task': median(list.map(({ bytes }) => bytes)),
  });
  return Object.fromEntries(Object.entries(samples).map(([label, list]) => [label, row(list)]));
}
