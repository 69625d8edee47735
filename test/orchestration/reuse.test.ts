/** `reuse`, as the gateway offers it. */
import { promisify } from 'node:util';
import { credentials } from '@grpc/grpc-js';
import { GatewayServiceClient, StartWorkflowRequest, type StartWorkflowResponse } from '#protocol';
import { purgeRuns, reuseAll } from '#store';
import { eventually } from '../support/eventually';
import { openTransaction, someoneWaitsForLock } from '../support/transaction';
import { atRest, gate, useStack } from './support';

const stack = useStack();
let gateway: GatewayServiceClient;

const handle = (id: string) => stack().client.handle(id);
const query = (text: string, ...values: unknown[]) => stack().database.query(text, values);
const deploy = (name: string, source: string) => stack().client.deploy({ name, source });
const request = (name: string, id: string, inputs: unknown, more = {}) =>
  StartWorkflowRequest.fromPartial({ name, id, inputs: JSON.stringify(inputs), reuse: true, ...more });
const reuse = (...given: Parameters<typeof request>) =>
  promisify(gateway.startWorkflow.bind(gateway))(request(...given)) as Promise<StartWorkflowResponse>;
const signal = (payload: unknown, idempotencyKey = '') => ({
  signal: { name: 's', payload: JSON.stringify(payload), idempotencyKey },
});
const runsOf = async (id: string) =>
  (await query(`select id from rhythm._runs where rhythm._original_id(id) = $1 order by created_at`, id)).map(
    (row) => row.id,
  );

/** Starts a run, and waits for its end. */
async function finish(...given: Parameters<typeof request>): Promise<string> {
  const { permanentId } = await reuse(...given);
  await handle(permanentId)
    .result()
    .catch(() => {});
  return permanentId;
}

beforeAll(async () => {
  gateway = new GatewayServiceClient(stack().address, credentials.createInsecure());
  await stack().worker({ echo: (args) => args });
  await deploy('plain', 'return Inputs');
  await deploy('listener', `return [Inputs, await Signal.when('s')]`);
});
afterAll(() => gateway.close());

test('the earlier run stays whole and listed under its permanent id', async () => {
  await deploy(
    'busy',
    `console.log('hello');
    await Task.run('echo', 1);
    await Workflow.run('plain', 2);
    return Signal.when('s')`,
  );
  const old = await finish('busy', 'whole', 'old', signal('bye'));
  const before = await handle('whole').export();
  expect(await reuse('listener', 'whole', 'new')).toMatchObject({ id: 'whole', created: true });

  expect((await handle(old).export()).timeline).toEqual(before.timeline);
  expect(await handle(old).describe()).toMatchObject({ inputs: 'old', output: 'bye' });
  const list = async (filter: object) => (await stack().client.list(filter)).executions.map(({ id }) => id).sort();
  expect([await list({ name: 'busy' }), await list({ parentId: old }), await list({ parentId: 'whole' })]).toEqual([
    [old],
    ['whole#1', 'whole#2'],
    [],
  ]);
  await handle('whole').signal('s', 'fresh');
  expect(await handle('whole').result()).toEqual(['new', 'fresh']);
});

test('an unfinished run is joined whatever its inputs were, unless it is of another workflow', async () => {
  const { permanentId } = await reuse('listener', 'joined', 1);
  expect(await reuse('listener', 'joined', 2)).toEqual({ id: 'joined', created: false, permanentId });
  await expect(reuse('plain', 'joined', 1)).rejects.toThrow('another workflow');
});

test('a start that is refused leaves the id where it was', async () => {
  await finish('plain', 'kept', 1);
  await expect(reuse('absent', 'kept', 2)).rejects.toThrow('No workflow named');
  await expect(reuse('plain', 'kept', 2, { options: { version: 'abcdef' } })).rejects.toThrow('no version');
  await expect(reuse('plain', 'kept', 2, { reuse: false, idempotencyKey: 'key' })).rejects.toThrow('needs reuse');
  expect(await runsOf('kept')).toEqual(['kept']);
});

test('each start of a stream is answered with its permanent id', async () => {
  await finish('plain', 'a#b', 1);
  const call = gateway.startWorkflows();
  call.end({ batch: 1, starts: [request('plain', 'a#b', 2), request('plain', 'other', 3, { reuse: false })] });
  const [{ permanentIds, joinedIds }] = await call.toArray();
  expect([permanentIds, joinedIds]).toEqual([[expect.stringMatching(/^a#b#0\d+$/)], []]);
  expect(await handle(permanentIds[0]).result()).toBe(2);
});

test.each(['a'.repeat(255), '😀'.repeat(200)])('an id and a key may be of the greatest length', async (id) => {
  const old = await finish('listener', id, 1, { idempotencyKey: id, ...signal(2) });
  await finish('plain', id, 3);
  expect([(await handle(old).describe()).output, await handle(id).result()]).toEqual([[1, 2], 3]);
});

test('runs that are created at the same time get different permanent ids', async () => {
  await finish('plain', 'instant', 0);
  const [{ at }] = await query(`select rhythm._ms(created_at) as at from rhythm._runs where id = 'instant'`);
  for (const inputs of ['1', '2']) {
    await query(
      'select rhythm._reuse($1, rhythm._time($2))',
      { id: 'instant', name: 'plain', queue: 'default', inputs },
      at,
    );
    await handle('instant').result();
  }
  expect(await Promise.all((await runsOf('instant')).map((id) => handle(id).result()))).toEqual([0, 1, 2]);
});

describe('a repeat', () => {
  test.each([
    ['its own key', { idempotencyKey: 'key', ...signal('once') }],
    ["its signal's key", signal('once', 'key')],
  ])('is known by %s, however many runs have followed', async (id, more) => {
    const permanentId = await finish('listener', id, 1, more);
    for (const later of [2, 3]) {
      expect(await reuse('listener', id, 1, more)).toEqual({ id, created: false, permanentId });
      await finish('listener', id, later, signal(later));
    }
    await reuse('listener', id, 4);
    expect(await reuse('listener', id, 1, more)).toEqual({ id, created: false, permanentId });
    expect(await runsOf(id)).toHaveLength(4);
    expect(await query('select from rhythm.signals where workflow_id = $1', id)).toEqual([]);
  });

  test('of a start that joined starts nothing', async () => {
    await reuse('listener', 'joiner', 1);
    const answer = await reuse('listener', 'joiner', 2, { idempotencyKey: 'key' });
    await finish('listener', 'joiner', 3, signal('end'));
    expect(await reuse('listener', 'joiner', 2, { idempotencyKey: 'key' })).toEqual(answer);
  });

  test('of a signal does not reach the next run', async () => {
    await reuse('listener', 'signalled', 1);
    const send = (name: string) => handle('signalled').signal(name, 'old', { idempotencyKey: 'key' });
    const first = await send('s');
    await handle('signalled').result();
    await reuse('listener', 'signalled', 2);
    expect(await send('s')).toEqual(first);
    await expect(send('other')).rejects.toThrow('another name');
    await handle('signalled').signal('s', 'new');
    expect(await handle('signalled').result()).toEqual([2, 'new']);
  });
});

describe("while an application's transaction reuses an id", () => {
  async function begin(id: string) {
    await finish('plain', id, 0);
    return openTransaction(stack().database, `select rhythm.start_workflow('listener', '1', '${id}', reuse => true)`);
  }

  test.each([
    ['commit', 1],
    ['rollback', 2],
  ] as const)('another waits, and one of them wins: %s', async (how, winner) => {
    const end = await begin(how);
    const rival = query(`select rhythm.start_workflow('listener', '2'::jsonb, $1, true)`, how);
    await someoneWaitsForLock(stack().database);
    await end(how);
    await rival;
    expect([(await handle(how).describe()).inputs, (await runsOf(how)).length]).toEqual([winner, 2]);
  });

  test('a service gives way, and then joins', async () => {
    const end = await begin('held');
    const start = { id: 'held', name: 'listener', queue: 'default', inputs: '2', options: {} };
    await expect(reuseAll(stack().database.db, [start])).rejects.toThrow();
    const joined = reuse('listener', 'held', 2);
    await end();
    expect(await joined).toMatchObject({ created: false });
  });

  test('a signal waits, and reaches the new run', async () => {
    const end = await begin('awaited');
    const sent = query(`select rhythm.send_signal('awaited', 's', '2')`);
    await someoneWaitsForLock(stack().database);
    await end();
    await sent;
    expect(await handle('awaited').result()).toEqual([1, 2]);
  });
});

test.each([
  ['direct', {}],
  ['queued', { priority: 1 }],
])('a wait stays with its run, though the id is taken in the commit that ends it: %s', async (id, options) => {
  const run = await stack().client.start('listener', 1, { id, ...options });
  const ended = run.result().catch((error) => error.message);
  // One stream carries both waits, in order.
  await finish('plain', 'marker', 0);
  await query(`select rhythm._stop($1, true, false, null), rhythm.start_workflow('plain', '2', $1, true)`, id);
  expect([await ended, await handle(id).result()]).toEqual([expect.stringContaining('terminated'), 2]);
});

test('the engines of 0.1.0 are not given the start of a run that has reused its id', async () => {
  await finish('plain', 'again', 0);
  const end = await openTransaction(
    stack().database,
    `select rhythm.start_workflow('plain', '1', id, true) from unnest('{again, first}'::text[]) id;
    create table claimed as select run_id from rhythm._claim_events(100, 0, 1, 0) where run_id in ('again', 'first')`,
  );
  await end();
  expect(await query('select run_id from claimed')).toEqual([{ run_id: 'first' }]);
});

test('what the earlier run has under way goes on, and never reaches the new one', async () => {
  const slow = gate();
  await stack().worker({
    async slow(args, context) {
      const result = await slow.handler(args, context);
      context.emit('chunk');
      await context.checkpoint(1);
      return result;
    },
  });
  await deploy('reporter', `await Signal.when('go'); return Signal.send(Workflow.parentId, 's').catch((e) => e.name)`);
  await deploy('leaver', `Task.run('slow'); Workflow.run('reporter')`);
  const old = await finish('leaver', 'left', 0);
  const call = await slow.call(1);
  await reuse('listener', 'left', 1);
  await atRest(stack(), handle('left'));
  await handle('left#2').signal('go');
  expect(await handle('left#2').result()).toBe('FailedPrecondition');
  const { executions } = await stack().client.list({ parentId: old, status: 'running' });
  expect(executions).toMatchObject([{ id: 'left#1' }]);
  call.resolve('late');
  expect([await handle('left#1').result(), (await handle('left#1').describe()).parentId]).toEqual(['late', old]);
  await handle('left').terminate();
  for await (const chunk of handle('left').stream()) expect(chunk).toBeUndefined();
  expect(await query('select from rhythm._checkpoints')).toEqual([]);
});

test("a task's id is never given twice, and its result reaches only its own run", async () => {
  const pay = gate();
  await stack().worker({ pay: (_, context) => pay.handler(context.id, context) });
  await deploy('payer', `const paid = Task.run('pay'); return Inputs ? paid : null`);
  await finish('payer', 'paid', false);
  const earlier = await pay.call(1);
  await finish('plain', 'paid', 0);
  await reuse('payer', 'paid', true);
  const later = await pay.call(2);
  expect([earlier.args, later.args]).toEqual(['paid#1', 'paid#3']);
  earlier.resolve('earlier');
  expect(await handle('paid#1').result()).toBe('earlier');
  later.resolve('later');
  expect(await handle('paid').result()).toBe('later');
});

test('the earlier run keeps its stream, its answers and its state for queries', async () => {
  await deploy(
    'talker',
    `Workflow.onQuery('inputs', () => Inputs);
    Workflow.onRequest('inputs', () => Inputs);
    Workflow.emit(Inputs);
    await Signal.when('s')`,
  );
  const ask = (idempotencyKey: string) => handle('talker').request('inputs', null, { idempotencyKey });
  const read = async (id: string, after?: string) => {
    for await (const chunk of handle(id).stream({ after })) return chunk;
  };
  await reuse('talker', 'talker', 'old');
  await ask('first');
  const old = await finish('talker', 'talker', null, signal(null));
  await reuse('talker', 'talker', 'new');
  expect([await ask('first'), await ask('second'), await handle(old).query('inputs')]).toEqual(['old', 'new', 'old']);
  const [before, after] = [await read(old), await read('talker')];
  expect([before?.value, after?.value]).toEqual(['old', 'new']);
  await expect(read('talker', before?.cursor)).rejects.toThrow('another run');
});

test('a failed run that has given up its id is not retried, by itself or through its parent', async () => {
  await stack().worker({ broken: () => Promise.reject(new Error('Down.')) });
  await deploy('failing', `let kept = 7; await Task.run('broken'); return kept`);
  const parent = await stack().run(`await Workflow.run('failing', null, { id: 'failed' })`);
  await expect(parent.result()).rejects.toThrow('Down.');
  await finish('plain', 'failed', 1);
  const [old] = await runsOf('failed');
  for (const id of [old, parent.id]) await expect(handle(id).retry()).rejects.toThrow('given its id to a later run');
  expect((await handle(old).state()).variables).toEqual({ kept: 7 });
});

test('retention deletes the run that has the id last, and the keys with their runs', async () => {
  const slow = gate();
  await stack().worker({ lasting: slow.handler });
  await deploy('lasting', `Task.run('lasting')`);
  await finish('lasting', 'purged', 1, { idempotencyKey: 'first' });
  await finish('listener', 'purged', 2, signal(2, 'second'));
  await finish('plain', 'purged', 3, { idempotencyKey: 'third' });
  const [first] = await runsOf('purged');
  const purge = async () => {
    await purgeRuns(stack().database.db, 'completed', -1000, 1000);
    return runsOf('purged');
  };
  expect([await purge(), await purge()]).toEqual([
    [first, 'purged'],
    [first, 'purged'],
  ]);
  (await slow.call(1)).resolve();
  await eventually(async () => (await purge()).length === 0);
  expect(await query(`select from rhythm._reuse_keys where id = 'purged'`)).toEqual([]);
});
