/** Runs the examples of docs/orchestration.md. */
import { testFlow } from '#testing';
import { examplesIn } from '../language/support/docs';
import { eventually } from '../support/eventually';
import { DAY, errorOf, setClock, useStack } from './support';

const [retries, signals, drain, branch, flowControl, ...moreFlows] = examplesIn('orchestration.md', 'js');
const [cron, ...moreClients] = examplesIn('orchestration.md', 'ts');
const [sql, ...moreSql] = examplesIn('orchestration.md', 'sql');

test('no example is left out', () => expect([...moreFlows, ...moreClients, ...moreSql]).toEqual([]));

test.each([
  ['Busy', { output: { failed: 'Busy' }, elapsed: 1000 + 2000 + 4000 + 8000 }],
  ['CardDeclined', { output: { failed: 'CardDeclined' }, elapsed: 0 }],
])('a charge that fails with %s', async (type, outcome) => {
  const charge = () => Promise.reject(errorOf(type));
  expect(await testFlow({ source: retries, tasks: { charge } })).toMatchObject(outcome);
});

test('a decision is returned, or escalated after three days', async () => {
  const escalate = jest.fn();
  const flow = { source: signals, tasks: { escalate } };
  const decided = await testFlow({ ...flow, signals: [{ name: 'decision', payload: 'yes', after: '2 days' }] });
  expect([decided.output, escalate.mock.calls.length]).toEqual(['yes', 0]);
  expect(await testFlow(flow)).toMatchObject({ output: null, elapsed: 3 * DAY });
  expect(escalate).toHaveBeenCalledTimes(1);
});

test('a drain counts the items that are there', async () => {
  const signals = [
    { name: 'item', payload: 1 },
    { name: 'item', payload: 2 },
  ];
  expect(await testFlow({ source: drain, signals })).toMatchObject({ output: 2, elapsed: 0 });
});

test('the first quote wins, and the others are cancelled', async () => {
  const tasks = { quote: (minutes, { sleep }) => sleep(`${minutes}m`).then(() => minutes) };
  const { output, timeline } = await testFlow({ source: branch, inputs: { carriers: [3, 1, 2] }, tasks });
  expect([output, timeline.filter(({ event }) => event === 'cancelled').length]).toEqual([1, 2]);
});

test.each([
  ['one account syncs once at a time', ['a', 'a', 'b'], 2000],
  ['the 101st sync waits for the next minute', Array.from({ length: 101 }, (_, n) => n), 61_000],
])('%s', async (_, accounts, elapsed) => {
  const tasks = { sync: (_account, { sleep }) => sleep('1s') };
  const result = await testFlow({ source: flowControl, inputs: { accounts }, tasks });
  expect(result).toMatchObject({ status: 'completed', elapsed });
});

describe('on the services', () => {
  const stack = useStack();
  beforeAll(() => stack().client.deploy({ name: 'report', source: 'return [Inputs, await Signal.when("go")]' }));

  test('the transaction starts and signals a report', async () => {
    await stack().database.query(sql);
    expect(await stack().client.handle('report-2027-01').result()).toEqual([{ month: '2027-01' }, { by: 'billing' }]);
  });

  test('the schedule fires at half past two in New York', async () => {
    await setClock(stack(), Date.parse('2040-01-10T07:00Z'));
    await new Function('client', `return (async () => { ${cron} })()`)(stack().client);
    await setClock(stack(), Date.parse('2040-01-10T07:30Z'));
    await eventually(async () => {
      const { executions } = await stack().client.list({ labels: { cron: 'nightly' } });
      expect(executions).toMatchObject([{ id: 'nightly@2040-01-10T07:30:00Z', name: 'report' }]);
    });
  });
});
