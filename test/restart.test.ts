import { eventually } from './support/eventually';
import { startStack } from './support/stack';

const source = (version) => `
const hold = await Task.run("reserve", Inputs)
const { by } = await Signal.when("approve", { timeout: "1h" })
const receipt = await Task.run("charge", { hold, by })
return { version: "${version}", hold, receipt }
`;

let stack;
afterAll(() => stack?.close());

test('a suspended run survives SIGKILL of all four services, and finishes on its own version', async () => {
  stack = await startStack({ processes: true });
  const { client, database } = stack;
  const calls = [];
  const record =
    (result) =>
    (_, { name, workflowId }) => (calls.push(`${workflowId} ${name}`), result);
  await stack.worker({ reserve: record('hold-1'), charge: record('paid') });

  const old = await client.deploy({ name: 'order', source: source('old') });
  const run = await client.start('order', { sku: 'mug' }, { id: 'first' });
  const result = run.result();
  await eventually(async () => (await database.query(`select from rhythm.scheduled_queue`)).length > 0);
  expect(await run.status()).toBe('suspended');

  const pids = stack.copies.map(({ pid }) => pid);
  await stack.kill();
  for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
  await stack.start();

  expect((await client.deploy({ name: 'order', source: source('new') })).version).not.toBe(old.version);
  await run.signal('approve', { by: 'desk' });
  expect(await result).toEqual({ version: 'old', hold: 'hold-1', receipt: 'paid' });
  expect((await run.describe()).version).toBe(old.version);

  const next = await client.signalWithStart('order', {}, { id: 'second', signal: { name: 'approve', payload: {} } });
  expect(await next.result()).toMatchObject({ version: 'new' });
  expect(calls).toEqual(['first reserve', 'first charge', 'second reserve', 'second charge']);

  for (const copy of stack.copies) await copy.stop();
  expect(stack.copies.map(({ logs }) => logs.includes('"stopped"'))).toEqual([true, true, true, true]);
});
