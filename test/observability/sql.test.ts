/** Runs docs/sql.md, as a role with no more rights than it names. */
import { Connection, parseConnectionString } from '#store';
import { page } from '../language/support/docs';
import { atRest, errorOf, useStack } from '../orchestration/support';
import { uniqueName } from '../support/database';
import { eventually } from '../support/eventually';

const stack = useStack();
const sections = page('sql.md')
  .split(/^### /m)
  .slice(1)
  .map((text) => ({ title: text.split('\n')[0], text, query: /```sql\n([^]*?)```/.exec(text)?.[1] }));
const relations = sections.filter(({ query }) => !query);
const reader = uniqueName();

const ORDER = `await Task.run('charge', Inputs, { retry: { initialInterval: 1, nonRetryableTypes: ['Declined'] } });
  if (Inputs.wait) await Promise.all([Signal.when('approve', { timeout: '30m' }), Task.run('print', {}, { queue: 'paper' })]);
  await Workflow.run('ship');`;

beforeAll(async () => {
  const { client } = stack();
  await stack().worker({
    charge({ error }, { attempt }) {
      if (error && attempt === 1) throw errorOf(error);
    },
    pack() {},
  });
  await client.deploy({ name: 'order', source: ORDER });
  await client.deploy({ name: 'ship', source: 'await Task.run("pack")' });
  await (await client.start('order', { customer: 'c-1', error: 'Busy' }, { id: 'order-1' })).result();
  await expect((await client.start('order', { error: 'Declined' }, { id: 'order-2' })).result()).rejects.toThrow();
  const waiting = await client.start('order', { wait: true }, { id: 'order-3' });
  await client.handle('order-3').signal('aprove', { by: 'desk' });
  await eventually(async () => (await client.list({ type: 'task', queue: 'paper' })).executions.length > 0);
  await atRest(stack(), waiting);
  await waiting.pause();
  await client.deploy({ name: 'order', source: 'return 2' });
});

test('the page lists every public relation with its columns and their types', async () => {
  const columns = await stack().database.query(`select table_name || '.' || column_name || ' ' ||
      replace(data_type, 'timestamp with time zone', 'timestamptz') as name
    from information_schema.columns where table_schema = 'rhythm' and table_name !~ '^_'`);
  const listed = relations.flatMap(({ title, text }) =>
    Array.from(text.matchAll(/^\| `(\w+)` +\| (\w+)/gm), ([, column, type]) => `${title}.${column} ${type}`),
  );
  expect(listed.sort()).toEqual(columns.map(({ name }) => name).sort());
});

const ANSWERS = {
  'Runs of the last day, by outcome': [
    { target_name: 'order', status: 'completed', count: 1 },
    { target_name: 'order', status: 'failed', count: 1 },
    { target_name: 'order', status: 'suspended', count: 1 },
    { target_name: 'ship', status: 'completed', count: 1 },
  ],
  'Why things fail': [
    { target_name: 'charge', error: 'Declined', example: 'order-2#1' },
    { target_name: 'order', error: 'Declined', example: 'order-2' },
  ],
  'How long runs take': ['order', 'ship'].map((name) => ({ target_name: name, p99: expect.stringMatching(/^00:00:/) })),
  "A customer's runs": [{ id: 'order-1', status: 'completed' }],
  'Every run that has had an id': [{ id: 'order-1', status: 'completed' }],
  'A run with all its tasks and children': [
    { id: 'order-1', depth: 0 },
    { target_name: 'charge', depth: 1 },
    { target_name: 'ship', depth: 1 },
    { target_name: 'pack', depth: 2 },
  ],
  'Tasks that needed more than one attempt': [{ id: 'order-1#1', attempts: 2 }],
  'What waits in each queue': [{ queue: 'paper', target_name: 'print', state: 'ready', count: 1 }],
  'What falls due in the next hour': [{ kind: 'signal_timeout', id: 'order-3' }],
  'Signals that nothing has taken': [{ workflow_id: 'order-3', signal_name: 'aprove', payload: { by: 'desk' } }],
  'Runs that wait for a person': [{ id: 'order-3', halt_reason: null }],
  'Old versions that still have runs': [{ name: 'order', count: 1 }],
};

test.each(sections.filter(({ query }) => query))('$title', async ({ title, query }) => {
  // The role is made and lost within one transaction, since roles outlive the test's database.
  const views = relations.map(({ title }) => `rhythm.${title}`);
  const connection = await Connection.open(parseConnectionString(stack().database.url), 'rhythm-test');
  try {
    await connection.query(`begin; create role ${reader}; grant ${reader} to current_user;
      grant usage on schema rhythm to ${reader}; grant select on ${views} to ${reader}; set role ${reader}`);
    const { rows } = await connection.query(`select json_agg(answer) from (${query.replace(/;\s*$/, '')}) answer`);
    expect(rows[0].json_agg).toMatchObject(ANSWERS[title]);
  } finally {
    await connection.close();
  }
});
