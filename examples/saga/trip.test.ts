import { readFileSync } from 'node:fs';
import { testFlow } from 'rhythm-flow/testing';
import * as tasks from './tasks.mjs';

const read = (file) => readFileSync(`${__dirname}/${file}`, 'utf8');

async function trip(city, { book = tasks.book, stuck, cancel } = {}) {
  const undone = [];
  const cancelBooking = ({ kind }) => {
    if (kind === stuck) throw new Error(`The ${kind} does not answer.`);
    undone.push(kind);
  };
  const alertStaff = ({ problem }) => void undone.push(problem.message);
  const result = await testFlow({
    source: read('trip.flow'),
    inputs: { city },
    tasks: { book, cancelBooking, alertStaff },
    cancel,
  });
  return { ...result, undone };
}

test('books all three', async () => {
  const { output, undone } = await trip('Lisbon');
  expect([Object.keys(output), undone]).toEqual([['flight', 'hotel', 'car'], []]);
});

test('undoes the bookings, last first, when one fails', async () => {
  expect(await trip('Venice')).toMatchObject({ error: { type: 'SoldOut' }, undone: ['car', 'hotel', 'flight'] });
});

test('goes on past an undo that keeps failing', async () => {
  expect((await trip('Venice', { stuck: 'hotel' })).undone).toEqual(['car', 'The hotel does not answer.', 'flight']);
});

test('undoes what it has begun when it is cancelled', async () => {
  const book = (_, { sleep }) => sleep('10s');
  expect(await trip('Lisbon', { book, cancel: { after: '15s' } })).toMatchObject({
    status: 'cancelled',
    undone: ['hotel', 'flight'],
  });
});
