/** How quick the dashboard and the SDK's views are with 100,000 runs, and with runs of 10,000 tasks. */
import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { median } from '../lib/load.mjs';
import { repeat } from './crowds.mjs';

const TASKS = 10_000;

async function seed({ client, deploy }) {
  await client.deploy({ name: 'order', source: `await Task.run(Inputs.task, 1)` });
  let count = 0;
  await repeat(100_000, async () => {
    const n = count++;
    // A fifth of them wait for a task that no worker has.
    const task = n % 5 === 0 ? 'absent' : 'inc';
    const run = await client.start('order', { task }, { id: `order-${n}`, labels: { customer: `c${n % 5000}` } });
    if (task === 'inc') await run.result();
  });
  await deploy('wide', `await Promise.all(Array.from({ length: Inputs.n }, async (_, i) => Task.run(Inputs.task, i)))`);
  await (await client.start('wide', { n: TASKS, task: 'inc' }, { id: 'finished' })).result();
  const waiting = await client.start('wide', { n: TASKS, task: 'absent' }, { id: 'waiting' });
  while ((await waiting.status()) === 'pending') await sleep(100);
}

async function timeEach(looks) {
  const table = {};
  for (const [name, look] of Object.entries(looks)) {
    const times = [];
    for (let round = 0; round < 6; round++) {
      const began = performance.now();
      await look();
      times.push(performance.now() - began);
    }
    table[name] = { 'first ms': times[0], 'then ms': median(times.slice(1)) };
  }
  return table;
}

export async function inspection(rhythm) {
  await seed(rhythm);
  const get = (path) => async () => {
    const response = await fetch(`${rhythm.httpUrl}/api/${path}`);
    const body = await response.text();
    if (!response.ok) throw new Error(body);
  };
  const looks = {
    'runs: the newest': get('runs'),
    'runs: a status that none has': get('runs?status=failed'),
    'runs: search for one id': get('runs?q=order-12345'),
    'runs: search that all match': get('runs?q=order'),
    'runs: search that none matches': get('runs?q=nothing'),
    'runs: search for a label': get('runs?q=customer=c7'),
    'tasks: the newest': get('runs?type=task'),
    'tasks: search for one id': get('runs?type=task&q=order-12346'),
    'a small run': get('run?id=order-5'),
    'a run that waits on 10,000 tasks': get('run?id=waiting'),
    'its timeline, first page': get('timeline?id=waiting'),
    'timeline of 10,000 finished tasks, last page': get(`timeline?id=finished&from=${TASKS - 100}`),
    versions: get('versions'),
    queues: get('queues'),
    'state() with 10,000 waits': () => rhythm.client.handle('waiting').state(),
    'export() of 10,000 tasks': () => rhythm.client.handle('finished').export(),
  };
  const table = await timeEach(looks);

  const executablePath = spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout?.trim();
  if (!executablePath) return table;
  const browser = await chromium.launch({ executablePath });
  try {
    const page = await browser.newPage({ baseURL: rhythm.httpUrl });
    const load = (path, selector) => () => page.goto(path).then(() => page.waitForSelector(selector));
    const pages = {
      'in Chromium: the list of runs': load('/', 'tbody tr'),
      'in Chromium: the run that waits on 10,000 tasks': load('/run?id=waiting', '.chart tbody tr'),
    };
    return { ...table, ...(await timeEach(pages)) };
  } finally {
    await browser.close();
  }
}
