import { readFileSync } from 'node:fs';
import { testFlow } from 'rhythm-flow/testing';

const read = (file) => readFileSync(`${__dirname}/${file}`, 'utf8');
const DAY = 86_400_000;

async function approval(...decisions) {
  const notified = [];
  const { output, elapsed } = await testFlow({
    source: read('approval.flow'),
    inputs: JSON.parse(read('approval.json')),
    tasks: { notify: ({ to }) => void notified.push(to) },
    signals: decisions.map(([after, by, approved]) => ({ name: 'decision', after, payload: { by, approved } })),
  });
  return { ...output, notified, days: elapsed / DAY };
}

test('takes the answer of the first approver, and not of one who was not asked yet', async () => {
  expect(await approval(['1h', 'director', true], ['12h', 'lead', false])).toEqual({
    status: 'rejected',
    by: 'lead',
    notified: ['lead'],
    days: 0.5,
  });
});

test('reminds, then escalates', async () => {
  expect(await approval(['3.5 days', 'director', true])).toEqual({
    status: 'approved',
    by: 'director',
    notified: ['lead', 'lead', 'director'],
    days: 3.5,
  });
});

test('expires if nobody answers', async () => {
  expect(await approval()).toEqual({ status: 'expired', notified: ['lead', 'lead', 'director', 'director'], days: 6 });
});
