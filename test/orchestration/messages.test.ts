import { postCallback } from '#store';
import { eventually } from '../support/eventually';
import { failureOf } from '../support/failure';
import { atRest, gate, HOUR, skip, useStack } from './support';

const stack = useStack();

const CART = `const items = []; let done = false
  Signal.on('add', (item) => { items.push(item) })
  Workflow.onRequest('push', (item) => { if (!item) throw new RangeError('empty'); return items.push(item) })
  Workflow.onRequest('checkout', () => { done = true; return items })
  Workflow.onQuery('items', () => items)
  while (!done) { const n = items.length; if (!(await Workflow.until(() => done || items.length > n, { timeout: '1h' }))) break }
  return items`;

const deploy = (name: string, source: string) => stack().client.deploy({ name, source });
const rowsOf = (table: string, id: string) =>
  stack().database.query(`select * from rhythm.${table} where run_id = $1`, [id]);

describe('requests', () => {
  test('run once for each key, in order with signals, and their errors leave the run alone', async () => {
    const run = await stack().run(CART);
    await run.signal('add', 'a');
    const repeats = Array.from({ length: 5 }, () => run.request('push', 'b', { idempotencyKey: 'k' }));
    expect(await Promise.all(repeats)).toEqual([2, 2, 2, 2, 2]);
    await run.signal('add', 'c', { idempotencyKey: 'k' });
    expect(await failureOf(run.request('push', ''))).toMatchObject({ type: 'RangeError', message: 'empty' });
    expect(await failureOf(run.request('checkout', null, { idempotencyKey: 'k' }))).toMatchObject({
      type: 'ALREADY_EXISTS',
    });
    expect(await run.request('checkout')).toEqual(['a', 'b', 'c']);
    await run.result();
    expect(await run.request('push', 'z', { idempotencyKey: 'k' })).toBe(2);
    expect(await failureOf(run.request('push', 'z'))).toMatchObject({ type: 'RunEnded' });

    const requests = (await run.export()).timeline!.filter(({ kind }) => kind === 'request');
    expect(requests).toMatchObject([
      { name: 'push', status: 'completed', inputs: 'b', output: 2 },
      { name: 'push', status: 'failed', error: { type: 'RangeError' } },
      { name: 'checkout', status: 'completed' },
      { name: 'push', status: 'failed', error: { type: 'RunEnded' } },
    ]);
    const sql = 'select signal_name from rhythm.signals where workflow_id = $1';
    expect(await stack().database.query(sql, [run.id])).toEqual([{ signal_name: 'add' }, { signal_name: 'add' }]);
  });

  test('keep their answers when the id is reused, where a repeat runs nothing', async () => {
    await deploy('cart', CART);
    const start = () => stack().client.start('cart', {}, { id: 'reused-cart', reuse: true });
    const first = await start();
    await first.request('push', 'a', { idempotencyKey: 'k' });
    await first.request('checkout');
    const second = await start();
    expect([second.created, await second.query('items')]).toEqual([true, []]);
    expect([await second.request('push', 'a', { idempotencyKey: 'k' }), await second.query('items')]).toEqual([1, []]);
  });

  test('wait for their handler, and through a pause', async () => {
    const run = await stack().run(
      `await Signal.when('go'); Workflow.onRequest('r', (n) => n + 1); await Signal.when('end')`,
    );
    const early = run.request('r', 1);
    await eventually(async () => (await rowsOf('_signals', run.id)).length === 1);
    await run.signal('go');
    expect(await early).toBe(2);
    await run.pause();
    const paused = run.request('r', 2);
    await eventually(async () => (await rowsOf('_signals', run.id)).length === 3);
    await run.resume();
    expect(await paused).toBe(3);
  });

  test('are refused for good when the run ends first, even if it is retried', async () => {
    const [flaky, slow] = [gate(), gate()];
    await stack().worker({ flaky: flaky.handler, slow: slow.handler });
    const run = await stack().run(`let calls = 0
      Workflow.onRequest('begun', () => Task.run('slow'))
      await Task.run('flaky'); Workflow.onRequest('later', () => calls++); await Signal.when('end'); return calls`);
    const ask = (name: string) => failureOf(run.request(name, null, { idempotencyKey: name }));
    const asked = [ask('begun'), ask('later')];
    await slow.call(1);
    await eventually(async () => (await rowsOf('_signals', run.id)).length === 2);
    (await flaky.call(1)).reject(new Error('down'));
    expect(await Promise.all(asked)).toMatchObject([
      { type: 'RunEnded', details: { handlerBegan: true } },
      { type: 'RunEnded', details: { handlerBegan: false } },
    ]);
    const askLate = () => failureOf(run.request('later', null, { idempotencyKey: 'after the end' }));
    const late = await askLate();
    expect(late).toMatchObject({ type: 'RunEnded', details: { handlerBegan: false } });
    await run.retry();
    expect(await askLate()).toEqual(late);
    slow.calls[0].resolve();
    (await flaky.call(2)).resolve();
    await run.signal('end');
    expect([await run.result(), (await ask('begun')).type]).toEqual([0, 'RunEnded']);
  });
});

describe('queries', () => {
  test('see what was sent before, and write nothing', async () => {
    const run = await stack().run(CART);
    expect(await run.query('items')).toEqual([]);
    await run.signal('add', 'x'.repeat(100_000));
    expect(await run.query('items')).toEqual(['x'.repeat(100_000)]);
    const state = () => stack().database.query('select xmin::text, * from rhythm._states where id = $1', [run.id]);
    const before = await state();
    expect((await failureOf(run.query('itms'))).message).toMatch(/no query handler named "itms". It has "items"/);
    expect(await state()).toEqual(before);
  });

  test.each([
    ['completed', (run) => run.signal('end', 'return'), 'last'],
    ['failed', (run) => run.signal('end', 'throw'), 'last'],
    ['been cancelled', (run) => run.cancel(), 'last'],
    ['been terminated', (run) => run.terminate(), 'waiting'],
    ['passed a limit', (run) => run.signal('end', 'recurse'), 'waiting'],
  ])('are answered after the run has %s', async (_, end, stage) => {
    const run = await stack().run(`let stage = 'waiting', how; const deep = () => deep() + 1
      Workflow.onQuery('stage', () => stage)
      try { how = await Signal.when('end') } finally { stage = 'last' }
      if (how === 'throw') throw new Error('no')
      if (how === 'recurse') deep()`);
    await atRest(stack(), run);
    await end(run);
    await run.result().catch(() => {});
    expect(await run.query('stage')).toBe(stage);
  });

  test('see the id that the run had, after another has reused it', async () => {
    await deploy('named', `Workflow.onQuery('id', () => [Workflow.id, Inputs])`);
    const start = (n: number) => stack().client.start('named', n, { id: 'reused-name', reuse: true });
    const first = await start(1);
    await first.result();
    await start(2);
    expect(await first.query('id')).toEqual(['reused-name', 1]);
  });

  test('keep the state of a run that never waits, and of no run without a handler at its end', async () => {
    const kept = await stack().run(`Workflow.onQuery('q', () => 7); return 1`);
    const removed = await stack().run(`const off = Workflow.onQuery('q', () => 7); await Timer.sleep(1); off()`);
    await Promise.all([kept.result(), removed.result()]);
    expect([await kept.query('q'), await rowsOf('_snapshots', removed.id)]).toEqual([7, []]);
    expect((await failureOf(removed.query('q'))).message).toMatch(/no query handler/);
  });
});

describe('conditions', () => {
  test('leave no timer once they are met', async () => {
    const run = await stack().run(CART);
    for (const item of ['a', 'b', 'c']) await run.request('push', item);
    expect(await rowsOf('_timers', run.id)).toHaveLength(1);
    expect((await run.state()).waitingOn).toMatchObject([{ kind: 'condition' }]);
  });

  test('in a loop do not end a run over a signal that came after the timeout, and alone they do', async () => {
    const single = `let n = 0; Signal.on('add', () => n++); return Workflow.until(() => n > 0, { timeout: '1h' })`;
    const runs = [await stack().run(CART), await stack().run(single)];
    for (const run of runs) await atRest(stack(), run).then(() => run.pause());
    await skip(stack(), 1.5 * HOUR);
    for (const run of runs) await run.signal('add', 'late').then(() => run.resume());
    expect(await runs[0].request('checkout')).toEqual(['late']);
    expect(await runs[1].result()).toBe(false);
  });
});

describe('callbacks', () => {
  const open = async (rest: string) => {
    const run = await stack().run(`const abort = new AbortController()
      const { url, result } = await Signal.callback({ timeout: '1h', signal: abort.signal })
      Workflow.onQuery('url', () => url); ${rest}`);
    const token = /\/v1\/callbacks\/([\w-]{43})$/.exec(await run.query('url'))![1];
    return { run, post: (payload = '1') => postCallback(stack().database.db, token, payload) };
  };

  test('take one POST, also before the result is awaited', async () => {
    const { run, post } = await open(`await Signal.when('go'); return await result`);
    expect([await post('"first"'), await post('"second"')]).toEqual(['taken', 'repeat']);
    await run.signal('go');
    expect([await run.result(), await post()]).toEqual(['first', 'repeat']);
  });

  test('keep a POST through their timeout, also after they have lost a race', async () => {
    const { run, post } = await open(`const answer = result.then((body) => body)
      await Promise.race([answer, null]); await Signal.when('go'); return await answer`);
    expect(await post('"in time"')).toBe('taken');
    await skip(stack(), 2 * HOUR);
    await atRest(stack(), run);
    await run.signal('go');
    expect(await run.result()).toBe('in time');
  });

  test.each([
    ['TimeoutError', '', () => skip(stack(), 2 * HOUR)],
    ['AbortError', `Signal.on('go', () => abort.abort());`, (run) => run.signal('go')],
    ['CancelledError', '', (run) => run.cancel()],
  ])('take none after a %s', async (type, before, end) => {
    const { run, post } = await open(`${before} let type; Workflow.onQuery('type', () => type)
      try { await result } catch (error) { type = error.type } await Signal.when('end')`);
    expect((await run.state()).waitingOn).toMatchObject([{ kind: 'callback', name: '' }]);
    await end(run);
    await eventually(async () => (await run.query('type')) === type);
    expect(await post()).toBe('closed');
  });
});

test('an abort stops the task, the child with its own children, and the timer', async () => {
  const held = gate();
  await stack().worker({ held: held.handler });
  await deploy('inner', `await Signal.when('never')`);
  await deploy('outer', `await Workflow.run('inner')`);
  const run = await stack().run(`const abort = new AbortController(), { signal } = abort
    const all = Promise.allSettled([Task.run('held', 1, { signal }), Workflow.run('outer', 1, { signal }), Timer.sleep('1h', { signal })])
    await Signal.when('go')
    Task.run('held', 'never begun', { signal }); abort.abort()
    await all; await Signal.when('end')`);
  const { signal } = await held.call(1);
  const grandchild = stack().client.handle(`${run.id}#2#1`);
  await atRest(stack(), grandchild);
  await run.signal('go');
  await eventually(() => signal.aborted);
  expect(await failureOf(grandchild.result())).toMatchObject({ type: 'CancelledError' });
  await failureOf(stack().client.handle(`${run.id}#2`).result());
  const lasting = (await run.export()).timeline!.filter(({ kind }) => ['task', 'workflow', 'sleep'].includes(kind));
  expect(lasting.map(({ status }) => status)).toEqual(['cancelled', 'cancelled', 'cancelled']);
  expect(await rowsOf('_timers', run.id)).toEqual([]);
});

test('a flow changes its labels, and gives a child its own', async () => {
  await deploy(
    'labelled',
    `Workflow.label({ stage: 'new', gone: null }); await Workflow.run('leaf', 1, { labels: { of: 'x' } })
    Workflow.label({ stage: 'paid' })`,
  );
  await deploy('leaf', 'return 1');
  const run = await stack().client.start('labelled', {}, { labels: { kept: 'a', gone: 'b' } });
  await run.result();
  expect((await run.describe()).labels).toEqual({ kept: 'a', stage: 'paid' });
  expect((await stack().client.handle(`${run.id}#1`).describe()).labels).toEqual({ of: 'x' });
});
