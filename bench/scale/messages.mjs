/** The time of a request and of a query on an idle system, beside that of a run with one task. */
import { median, quantile, time } from '../lib/load.mjs';

const ROUNDS = 1000;
const WARM_UP = 200;

const COUNTER = `let count = 0
  Workflow.onRequest('add', (n) => ((count += n), n))
  Workflow.onQuery('echo', (n) => n)
  await new Promise(() => {})`;

export async function messages({ client, chain }) {
  await client.deploy({ name: 'counter', source: COUNTER });
  const run = await client.start('counter');
  const calls = {
    'a run with one task': chain,
    'a request': (n) => run.request('add', n),
    'a query': (n) => run.query('echo', n),
  };
  const times = Object.fromEntries(Object.keys(calls).map((label) => [label, []]));
  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    for (const [label, call] of Object.entries(calls)) times[label].push(await time(call, 1));
  }
  const row = (list) => ({ 'median ms': median(list), 'p99 ms': quantile(list, 0.99) });
  return Object.fromEntries(Object.entries(times).map(([label, list]) => [label, row(list.slice(WARM_UP))]));
}
