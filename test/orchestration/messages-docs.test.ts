/** Runs the examples of docs/messages.md. */
import { format } from 'node:util';
import { examplesIn } from '../language/support/docs';
import { gate, useStack } from './support';

const [cart, lock, callback, ...moreFlows] = examplesIn('messages.md', 'js');
const [client, ...moreClients] = examplesIn('messages.md', 'ts');
const stack = useStack();

test('no example is left out', () => expect([...moreFlows, ...moreClients]).toEqual([]));

test('the client of the cart prints what its comments say', async () => {
  await stack().client.deploy({ name: 'cart', source: cart });
  await stack().worker({ charge: () => 'receipt-1' });
  const printed: string[] = [];
  const log = (value) => printed.push(format(value));
  await new Function('client', 'console', `return (async () => { ${client} })()`)(stack().client, { log });
  expect(printed).toEqual(Array.from(client.matchAll(/; \/\/ (.*)/g), ([, line]) => line));
});

test('withdrawals take turns, and the run waits for the last', async () => {
  const pay = gate();
  await stack().worker({ pay: pay.handler });
  const run = await stack().run(lock);
  for (const amount of [60, 60, 30]) await run.signal('withdraw', amount);
  await run.signal('close');
  for (const n of [1, 2]) await pay.call(n).then(({ args, resolve }) => resolve(args));
  expect([await run.result(), pay.calls.map(({ args }) => args)]).toEqual([10, [60, 30]]);
});

test('a form answers the callback', async () => {
  const body = new URLSearchParams({ decision: 'approved' });
  await stack().worker({ askManager: async ({ url }) => (await fetch(url, { method: 'POST', body })).status });
  expect(await (await stack().run(callback)).result()).toBe('approved');
});
