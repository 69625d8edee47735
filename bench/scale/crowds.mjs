/** What other work in the same database costs the 5-task workload. */
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { sustain } from '../lib/load.mjs';
import { query } from '../lib/postgres.mjs';
import { residentMb } from '../lib/processes.mjs';

const loaded = (rhythm, seconds = 10) => sustain(rhythm.chain, { inFlight: 500, seconds });
const alone = (rhythm, seconds = 3) => sustain(rhythm.chain, { inFlight: 1, seconds });

export const memory = (rhythm) =>
  Object.fromEntries(Object.entries(rhythm.pids()).map(([name, pid]) => [`${name} MB`, residentMb(pid)]));

export async function repeat(count, action) {
  let begun = 0;
  const lane = async () => {
    while (begun++ < count) await action();
  };
  await Promise.all(Array.from({ length: 1000 }, lane));
}

export async function million(rhythm, url) {
  const { client } = rhythm;
  const look = async () => {
    await query(url, 'checkpoint');
    return { 'a second': (await loaded(rhythm, 30)).perSecond, ...memory(rhythm) };
  };
  const table = { empty: await look() };
  await client.deploy({ name: 'dormant', source: `return await Signal.when('go', { timeout: '90 days' })` });
  await repeat(1e6, () => client.start('dormant'));
  await repeat(1e6, () => rhythm.chain(1));
  return { ...table, 'a million suspended, a million finished': await look() };
}

export async function timers(rhythm, url) {
  const { client } = rhythm;
  const calm = await alone(rhythm);
  await client.deploy({ name: 'alarm', source: 'await Timer.until(Inputs)' });
  const dueAt = Date.now() + 60_000;
  await repeat(100_000, () => client.start('alarm', dueAt));
  if (Date.now() > dueAt) throw new Error('The timers fell due before all of them were set.');
  await sleep(dueAt - Date.now());
  const during = await alone(rhythm, 5);
  const unfinished = `select from rhythm.executions where status = 'suspended' limit 1`;
  while ((await query(url, unfinished)).length > 0) await sleep(500);
  const [{ last }] = await query(
    url,
    `select max(finished_at) as last from rhythm.executions where target_name = 'alarm'`,
  );
  return {
    before: { 'p50 ms': calm.p50, 'p99 ms': calm.p99 },
    'while 100,000 timers drain': { 'p50 ms': during.p50, 'p99 ms': during.p99, 'drained in s': (last - dueAt) / 1000 },
  };
}

export async function backlog(rhythm) {
  const { client } = rhythm;
  const look = async () => ({ 'idle p50 ms': (await alone(rhythm)).p50, 'a second': (await loaded(rhythm)).perSecond });
  const before = await look();
  const source = `for (let i = 0; i < 10000; i++) Task.run(Inputs.name, i, { queue: Inputs.queue })`;
  await client.deploy({ name: 'flood', source });
  for (const target of [
    { name: 'unserved', queue: 'default' },
    { name: 'inc', queue: 'unserved' },
  ]) {
    for (let i = 0; i < 20; i++) await (await client.start('flood', target)).result();
  }
  return { before, '200,000 for another name, 200,000 on another queue': await look() };
}

export async function transaction(rhythm, url) {
  const look = async () => ({ 'a second': (await loaded(rhythm, 20)).perSecond });
  const table = { before: await look() };
  const holder = new pg.Client(url);
  await holder.connect();
  await holder.query('begin isolation level repeatable read; select pg_current_xact_id()');
  for (const seconds of [20, 40, 60]) table[`open for ${seconds} s`] = await look();
  await holder.end();
  return { ...table, after: await look() };
}
