import { readFileSync } from 'node:fs';
import { testFlow } from 'rhythm-flow/testing';

const read = (file) => readFileSync(`${__dirname}/${file}`, 'utf8');

async function subscribe(charge, signals) {
  const now = Date.parse('2030-01-31T12:00Z');
  const { output, timeline } = await testFlow({
    source: read('subscription.flow'),
    inputs: JSON.parse(read('subscription.json')),
    tasks: { charge, email() {} },
    signals,
    now,
  });
  const attempts = timeline.filter(({ name, event }) => name === 'charge' && event === 'started');
  return { ...output, chargedOn: attempts.map(({ at }) => new Date(now + at).toISOString().slice(5, 10)) };
}

test('charges on the same day of each month, or its last, until it is cancelled', async () => {
  expect(await subscribe(() => {}, [{ name: 'cancel', after: '70 days' }])).toEqual({
    ended: 'cancelled',
    monthsPaid: 3,
    paidUntil: '2030-04-30T12:00:00.000Z',
    chargedOn: ['01-31', '02-28', '03-31'],
  });
});

test('tries a failed charge daily, and then ends', async () => {
  let charges = 0;
  const charge = () => {
    if (++charges > 1) throw new Error('The card has expired.');
  };
  expect(await subscribe(charge)).toEqual({
    ended: 'unpaid',
    monthsPaid: 1,
    chargedOn: ['01-31', '02-28', '03-01', '03-02', '03-03'],
  });
});
