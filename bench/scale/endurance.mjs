import { setTimeout as sleep } from 'node:timers/promises';
import { sustain } from '../lib/load.mjs';
import { query } from '../lib/postgres.mjs';
import { cpuMeter, difference } from '../lib/processes.mjs';
import { memory } from './crowds.mjs';

export async function soak(rhythm) {
  const table = {};
  for (let minute = 1; minute <= 10; minute++) {
    const { perSecond, p99 } = await sustain(rhythm.chain, { inFlight: 500, seconds: 60 });
    table[`minute ${minute}`] = { 'a second': perSecond, 'p99 ms': p99, ...memory(rhythm) };
  }
  return table;
}

/** With a worker connected, once the collectors and vacuum have dealt with the warm-up. */
export async function idle(rhythm, url) {
  const seconds = 60;
  const cpu = await cpuMeter(rhythm.pids(), url);
  await query(url, 'vacuum analyze');
  await query(url, 'checkpoint');
  await sleep(60_000);
  const before = cpu();
  await sleep(seconds * 1000);
  const shares = difference(cpu(), before, seconds * 10);
  return { '% of a core': { ...shares, all: Object.values(shares).reduce((sum, share) => sum + share) } };
}
