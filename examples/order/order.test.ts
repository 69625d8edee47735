import { readFileSync } from 'node:fs';
import { testFlow } from 'rhythm-flow/testing';
import * as tasks from './tasks.mjs';

const read = (file) => readFileSync(`${__dirname}/${file}`, 'utf8');
const inputs = JSON.parse(read('order.json'));
const order = (options) =>
  testFlow({ source: read('order.flow'), workflows: { ship: read('ship.flow') }, inputs, tasks, ...options });
const done = ({ timeline }) =>
  timeline.filter(({ kind, event }) => kind === 'task' && event === 'completed').map(({ name }) => name);

test('pays with the second card, and ships once it is packed', async () => {
  const result = await order({ signals: [{ name: 'packed', payload: { by: 'station 7' }, after: '3h' }] });
  expect(result.output).toEqual({
    cents: 7300,
    paidWith: 'amex-1005',
    packedBy: 'station 7',
    tracking: 'TRACK-2-4711',
  });
  expect(done(result)).toEqual(['reserve', 'reserve', 'charge', 'bookCourier', 'email']);
});

test('refunds and releases the stock if nobody packs it', async () => {
  const result = await order();
  expect(result.error.type).toBe('TimeoutError');
  expect(done(result)).toEqual(['reserve', 'reserve', 'charge', 'refund', 'release', 'release']);
});

test('releases the stock if every card is declined', async () => {
  const result = await order({ inputs: { ...inputs, cards: ['visa-0002'] } });
  expect(result.error.message).toBe('Every card was declined.');
  expect(done(result)).toEqual(['reserve', 'reserve', 'release', 'release']);
});

test('releases what it holds if one line cannot be reserved', async () => {
  const result = await order({ inputs: { ...inputs, lines: [{ sku: 'piano', quantity: 1 }, ...inputs.lines] } });
  expect(result.error.type).toBe('UnknownProduct');
  expect(done(result)).toEqual(['reserve', 'reserve', 'release', 'release']);
});
