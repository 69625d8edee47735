import { testFlow } from 'rhythm-flow/testing';
import { Launched } from '../../test/support/cli';
import { startStack } from '../../test/support/stack';
import * as tasks from './tasks.mjs';

const HOUR = 3_600_000;
const path = `${__dirname}/cart.flow`;
const cart = (options) => testFlow({ path, inputs: { customer: 'guest' }, tasks, ...options });
const hourly = (...requests) => requests.map(([name, payload], hour) => ({ name, payload, after: hour * HOUR }));
const said = ({ responses }) => responses.map(({ result, error }) => error?.message ?? result.cents);

test('answers each request, and outlives those that it refuses', async () => {
  const result = await cart({
    requests: hourly(
      ['checkout', { card: 'visa-4242' }],
      ['add', { sku: 'lamp' }],
      ['add', { sku: 'piano' }],
      ['add', { sku: 'bulb', quantity: -1 }],
      ['add', { sku: 'bulb', quantity: 2 }],
      ['checkout', { card: 'visa-0002' }],
      ['remove', { sku: 'lamp' }],
      ['checkout', { card: 'visa-4242' }],
    ),
  });
  expect(said(result)).toEqual([
    'The cart is empty.',
    4900,
    'We do not sell "piano".',
    'The quantity must be a whole number above 0.',
    5500,
    'The card was declined.',
    600,
    600,
  ]);
  expect(result).toMatchObject({ output: { stage: 'paid' }, labels: { outcome: 'paid' } });
});

test('is abandoned a week after its last edit, and can still be read', async () => {
  const { elapsed, answers } = await cart({
    requests: [{ name: 'add', payload: { sku: 'lamp' }, after: '3 days' }],
    queries: [{ name: 'cart', after: '9 days' }, { name: 'cart' }],
  });
  expect(elapsed).toBe(10 * 24 * HOUR);
  expect(answers).toMatchObject([{ result: { stage: 'open' } }, { result: { stage: 'abandoned', cents: 4900 } }]);
});

test('takes no edit and no second checkout during a payment, however long that takes', async () => {
  const result = await cart({
    tasks: { ...tasks, charge: (args, { sleep }) => sleep('8 days').then(() => args) },
    requests: hourly(['add', { sku: 'lamp' }], ['checkout', {}], ['add', { sku: 'bulb' }], ['checkout', {}]),
  });
  expect(said(result)).toEqual([4900, 4900, 'The cart is being paid.', 'The cart is being paid.']);
  expect(result.output).toMatchObject({ stage: 'paid' });
});

test("the shop fills a new cart under the same id, with a payment key of that cart's own", async () => {
  const stack = await startStack();
  try {
    await stack.client.deploy({ path });
    await stack.worker({ ...tasks });
    const shop = async () => {
      const { stdout, ...exit } = await new Launched(process.execPath, [`${__dirname}/shop.mjs`], { env: stack.env })
        .exited;
      expect(exit).toEqual({ status: 0, stderr: '' });
      expect(stdout).toMatch(/In the cart:.*cents: 5500.*Refused:.*declined.*Paid:.*cents: 5500/s);
      return /payment: '(.*)'/.exec(stdout)[1];
    };
    expect(await shop()).not.toBe(await shop());
  } finally {
    await stack.close();
  }
});
