/** Streams: the time from a task's `emit` to a reader, alone and under load. Each chunk is a token with its time. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from '../../dist/libs/sdk-typescript/src/index.js';
import { median, quantile } from '../lib/load.mjs';
import { walPosition } from '../lib/postgres.mjs';
import { memory } from './crowds.mjs';

const SECONDS = Number(process.env.BENCH_SECONDS ?? 20);

/** Keeps to its rate by the clock, so that a late timer does not lower the load. */
async function speak({ perSecond, count }, { emit }) {
  const began = performance.now();
  for (let n = 0; n < count; n++) {
    const earlyMs = began + (1000 * n) / perSecond - performance.now();
    if (earlyMs > 0) await sleep(earlyMs);
    emit({ n, at: performance.now(), text: ' token' });
  }
}

async function listen(run, count, delays) {
  let next = 0;
  for await (const { value } of run.stream()) {
    if (value.n !== next++) throw new Error(`Chunk ${value.n} came in the place of ${next - 1}.`);
    delays.push(performance.now() - value.at);
  }
  if (next !== count) throw new Error(`A stream ended after ${next} of ${count} chunks.`);
}

async function measure(rhythm, url, { runs, readers = 1, perSecond, seconds = SECONDS }) {
  const count = perSecond * seconds;
  const delays = [];
  const wal = await walPosition(url);
  const began = performance.now();
  const converse = async () => {
    const run = await rhythm.client.start('speech', { perSecond, count });
    await Promise.all(Array.from({ length: readers }, () => listen(run, count, delays)));
  };
  await Promise.all(Array.from({ length: runs }, converse));
  return {
    'read a second': delays.length / ((performance.now() - began) / 1000),
    'p50 ms': median(delays),
    'p99 ms': quantile(delays, 0.99),
    'WAL bytes a chunk': ((await walPosition(url)) - wal) / (runs * count),
    'gateway MB': memory(rhythm)['gateway MB'],
  };
}

export async function streams(rhythm, url) {
  const worker = new Worker({ address: rhythm.workerAddress, concurrency: 200 }).task('speak', speak);
  await worker.start();
  try {
    await rhythm.client.deploy({ name: 'speech', source: `await Task.run('speak', Inputs)` });
    await measure(rhythm, url, { runs: 20, perSecond: 100, seconds: 2 });
    return {
      'idle: 1 run, 20 chunks a second': await measure(rhythm, url, { runs: 1, perSecond: 20 }),
      '200 runs, 100 a second each': await measure(rhythm, url, { runs: 200, perSecond: 100 }),
      '200 runs, 500 a second each': await measure(rhythm, url, { runs: 200, perSecond: 500 }),
      '1 run, 100 a second, 200 readers': await measure(rhythm, url, { runs: 1, readers: 200, perSecond: 100 }),
    };
  } finally {
    await worker.stop();
  }
}
