/** What processes cost, from Linux's /proc. */
import { readdirSync, readFileSync } from 'node:fs';
import { query } from './postgres.mjs';

const MS_PER_TICK = 10;

function stat(pid) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ').map(Number);
    return { parent: fields[1], cpuMs: (fields[11] + fields[12] + fields[13] + fields[14]) * MS_PER_TICK };
  } catch {
    return { parent: 0, cpuMs: 0 };
  }
}

export function residentMb(pid) {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

/** Makes a function that reads the CPU time so far of these processes, of this one, and of a local Postgres. */
export async function cpuMeter(pids, url) {
  const [{ pid }] = await query(url, `select pid from pg_stat_activity where backend_type = 'checkpointer'`);
  const postmaster = stat(pid).parent;
  return () => {
    const family = readdirSync('/proc').filter((name) => /^\d+$/.test(name) && stat(name).parent === postmaster);
    return {
      ...Object.fromEntries(Object.entries(pids).map(([name, id]) => [name, stat(id).cpuMs])),
      postgres: [postmaster, ...family].reduce((sum, id) => sum + stat(id).cpuMs, 0),
      'client and worker': stat(process.pid).cpuMs,
    };
  };
}

export function difference(after, before, divisor) {
  return Object.fromEntries(Object.keys(after).map((name) => [name, (after[name] - before[name]) / divisor]));
}
