import { eventually } from '../support/eventually';
import { atRest, DAY, gate, HOUR, skip, useStack } from './support';

const stack = useStack();

test('signals sent right after the start are buffered in order for each name, and consumed once', async () => {
  const run = await stack().run(`
    await Signal.when('go')
    const got = []
    for (let i = 0; i < 3; i++) got.push(await Signal.when('n'))
    return got`);
  for (const n of [1, 2, 3, 4]) await run.signal('n', n);
  await run.signal('go');
  expect(await run.result()).toEqual([1, 2, 3]);
  const sql = 'select payload from rhythm.signals where workflow_id = $1 and consumed_at is null';
  expect(await stack().database.query(sql, [run.id])).toEqual([{ payload: 4 }]);
});

test('more buffered signals than one page holds all arrive, in order', async () => {
  const run = await stack().run(`
    await Signal.when('go')
    const got = []
    while (got.length < 250) got.push(await Signal.when('n'))
    return got`);
  await stack().database.query(`select rhythm.send_signal($1, 'n', n::text) from generate_series(0, 249) n`, [run.id]);
  await run.signal('go');
  expect(await run.result()).toEqual([...Array(250).keys()]);
});

test('an idempotency key records one signal, and still answers after the end', async () => {
  const run = await stack().run(`return [await Signal.when('n'), await Signal.when('n')]`);
  const first = await run.signal('n', 1, { idempotencyKey: 'a' });
  expect(await run.signal('n', 1, { idempotencyKey: 'a' })).toEqual(first);
  await run.signal('n', 2);
  expect(await run.result()).toEqual([1, 2]);
  expect(await run.signal('n', 1, { idempotencyKey: 'a' })).toEqual(first);
  await expect(run.signal('n', 3)).rejects.toMatchObject({ message: expect.stringContaining('has finished') });
  await expect(stack().client.handle('nobody').signal('n')).rejects.toThrow('no run with the id "nobody"');
});

test('every wait of a loop times out, and then one gets a null payload', async () => {
  const run = await stack().run(`
    const seen = []
    for (let i = 0; i < 3; i++) await Signal.when('n', { timeout: 5 }).catch((err) => seen.push(err.type))
    await Task.run('timed-out')
    return [...seen, await Signal.when('n', { timeout: '1h' })]`);
  await stack().worker({ 'timed-out': () => run.signal('n', null) });
  expect(await run.result()).toEqual(['TimeoutError', 'TimeoutError', 'TimeoutError', null]);
});

test('a wait that lost its race takes no signal', async () => {
  const run = await stack().run(`
    const first = await Promise.race([Signal.when('a'), Signal.when('b')])
    return [first, await Signal.when('a')]`);
  await run.signal('b', 'won');
  await atRest(stack(), run);
  await run.signal('a', 'later');
  expect(await run.result()).toEqual(['won', 'later']);
});

test('a signal that came before a result wins the race against it', async () => {
  const task = gate();
  await stack().worker({ racer: task.handler });
  const run = await stack().run(`return await Promise.race([Task.run('racer'), Signal.when('stop')])`);
  const call = await task.call(1);
  await run.signal('stop', 'signal');
  call.resolve('task');
  expect(await run.result()).toBe('signal');
});

test('while no engine runs, a signal before the deadline wins and one after it loses', async () => {
  const source = `return await Signal.when('n', { timeout: '1 day' }).catch((err) => err.type)`;
  const [early, late] = [await stack().run(source), await stack().run(source)];
  await Promise.all([atRest(stack(), early), atRest(stack(), late)]);
  await stack().services.engine.stop();
  await skip(stack(), DAY - HOUR);
  await early.signal('n', 'in time');
  await skip(stack(), 2 * HOUR);
  await late.signal('n', 'too late');
  await stack().services.engine.start();
  expect(await Promise.all([early.result(), late.result()])).toEqual(['in time', 'TimeoutError']);
});

test('a wait that is awaited only after its deadline takes a signal from before it, and none from after', async () => {
  const source = `const wait = Signal.when('n', { timeout: '1h' })
    await Signal.when('go')
    return await wait.catch((err) => err.type)`;
  const runs = [await stack().run(source), await stack().run(source)];
  await Promise.all(runs.map((run) => atRest(stack(), run)));
  await runs[0].signal('n', 'in time');
  await skip(stack(), 2 * HOUR);
  await runs[1].signal('n', 'too late');
  for (const run of runs) await run.signal('go');
  expect(await Promise.all(runs.map((run) => run.result()))).toEqual(['in time', 'TimeoutError']);
});

test('Signal.send reaches another run, and rejects for an unknown one', async () => {
  const target = await stack().run(`return await Signal.when('ping')`);
  const sender = await stack().run(
    `await Signal.send(Inputs.id, 'ping', { from: Workflow.id })
     return await Signal.send('nobody', 'ping').catch((err) => err.type)`,
    { id: target.id },
  );
  expect(await sender.result()).toBe('NotFound');
  expect(await target.result()).toEqual({ from: sender.id });
});

test('concurrent signals-with-start make one run that gets them all', async () => {
  const { client } = stack();
  await client.deploy({
    name: 'cart',
    source: `let sum = 0; for (let i = 0; i < 10; i++) sum += await Signal.when('add'); return sum`,
  });
  const add = (n: number) => client.signalWithStart('cart', { n }, { id: 'cart', signal: { name: 'add', payload: n } });
  const [run] = await Promise.all([1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map(add));
  expect(await run.result()).toBe(55);
  await expect(add(11)).rejects.toThrow('has finished');
});

test('SQL starts and signals inside a transaction, and both vanish with its rollback', async () => {
  const { client, database } = stack();
  await client.deploy({ name: 'by-sql', source: `return [Inputs, await Signal.when('go')]` });
  const calls = (id: string) => `select rhythm.start_workflow('by-sql', '{"z":1,"a":2}', '${id}');
    select rhythm.send_signal('${id}', 'go', jsonb_build_object('n', 1))`;
  await database.query(`begin; ${calls('undone')}; rollback`);
  await database.query(`begin; ${calls('kept')}; commit`);
  expect(JSON.stringify(await client.handle('kept').result())).toBe('[{"z":1,"a":2},{"n":1}]');
  await expect(client.handle('undone').result()).rejects.toThrow('no execution');
  await expect(database.query(`select rhythm.start_workflow('missing')`)).rejects.toThrow(
    'No workflow named "missing"',
  );
  await expect(database.query(`select rhythm.start_workflow('by-sql', '{')`)).rejects.toThrow('json');
});

test('an unsafe integer that came through SQL is never rounded', async () => {
  const { client, database } = stack();
  await client.deploy({ name: 'exact', source: `return await Signal.when('go')` });
  const big = '{"id": 712345678901234567}';
  await database.query(`select rhythm.start_workflow('exact', $1, 'big-input')`, [big]);
  const run = await client.start('exact');
  await database.query(`select rhythm.send_signal($1, 'go', $2)`, [run.id, big]);
  for (const handle of [client.handle('big-input'), run]) {
    await expect(handle.result()).rejects.toMatchObject({ type: 'UnsafeInteger' });
  }
  await eventually(async () => (await database.query('select from rhythm.work_queue')).length === 0);
});
