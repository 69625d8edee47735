/** The cost of a step in a run that grows. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, time } from '../lib/load.mjs';
import { query, walPosition } from '../lib/postgres.mjs';

const KEEPING = `const kept = []
  for (let i = 0; i < Inputs.n; i++) kept.push({ i, result: await Task.run('inc', i) })
  return kept.length`;

export async function growth(rhythm, url) {
  const flows = { loop: await rhythm.deploy('keeping', KEEPING), 'fan-out': rhythm.fanout, branches: rhythm.branches };
  // Random, so that Postgres cannot compress it.
  const megabyte = { document: randomBytes(750_000).toString('base64') };
  const table = {};
  for (const [suffix, more] of [
    ['', {}],
    [', 1 MB of inputs', megabyte],
  ]) {
    for (const [name, flow] of Object.entries(flows)) {
      const row = (table[name + suffix] = {});
      await flow(1000, more);
      for (const n of [1000, 10_000]) {
        const samples = [];
        for (let i = 0; i < 3; i++) {
          const wal = await walPosition(url);
          const ms = await time((size) => flow(size, more), n);
          samples.push({ micros: (ms * 1000) / n, bytes: ((await walPosition(url)) - wal) / n });
        }
        row[`µs a step at ${n}`] = median(samples.map(({ micros }) => micros));
        row[`WAL bytes at ${n}`] = median(samples.map(({ bytes }) => bytes));
      }
    }
  }
  return table;
}

/** From a signal to the result, on an engine that has never seen the run. */
export async function cold(rhythm, url) {
  const { client } = rhythm;
  const source = `let x = 0
    for (let i = 0; i < Inputs; i++) x = await Task.run('inc', x)
    await Signal.when('go')
    return x`;
  await client.deploy({ name: 'waiting', source });
  const startMany = (steps, count) => Promise.all(Array.from({ length: count }, () => client.start('waiting', steps)));
  const [warmUps, short, long] = [await startMany(1, 100), await startMany(10, 15), await startMany(10_000, 15)];
  while ((await query(url, 'select from rhythm.work_queue limit 1')).length > 0) await sleep(500);
  await rhythm.restartEngine();

  const resume = (run, steps) => time(() => run.signal('go').then(() => run.result()), steps);
  for (const run of warmUps) await resume(run, 1);
  const times = { 10: [], 10_000: [] };
  for (let i = 0; i < short.length; i++) {
    times[10].push(await resume(short[i], 10));
    times[10_000].push(await resume(long[i], 10_000));
  }
  return Object.fromEntries(Object.entries(times).map(([steps, ms]) => [`after ${steps} steps`, { ms: median(ms) }]));
}
