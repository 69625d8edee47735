import { requestChannel } from '#common';
import { startQuery } from '..';
import { BALLAST, Driver } from '../../test/driver';

const signal = (run: Driver, name: string, payload: unknown = null) => {
  run.flow.handleSignal(name, JSON.stringify(payload));
  return run.advance();
};

const request = (run: Driver, name: string, payload: unknown = null, key = 'key') => {
  run.flow.handleRequest(requestChannel(name), JSON.stringify(payload), key);
  return run.advance();
};

const answers = (run: Driver) =>
  run.commands.flatMap((command) => (command.kind === 'answer' ? [[command.key, JSON.parse(command.payload)]] : []));

function query(run: Driver, name: string, args: unknown = null, pieces = run.pieces) {
  const started = startQuery(run.program, run.context, run.host, pieces, { name, args: JSON.stringify(args) });
  if (Array.isArray(started)) return { names: started };
  while (!started.run(1000));
  return JSON.parse(started.outcome!.output);
}

describe.each(['', BALLAST])('with a state of %#', (ballast) => {
  const start = (source: string) => new Driver(`${ballast}\n${source}`);

  test('each handler gets its own copy of each signal, until it is removed', () => {
    const run = start(`const log = []
      const off = Signal.on('n', (item) => { log.push('a' + item.n++); if (item.n > 2) off() })
      Signal.on('n', (item) => log.push('b' + item.n))
      await Workflow.until(() => log.length === 5)
      return log`);
    for (const n of [1, 2, 3]) signal(run, 'n', { n });
    expect(run.output).toEqual(['a1', 'b1', 'a2', 'b2', 'b3']);
  });

  test('an async handler goes on through suspensions, and its error fails the run at its task', () => {
    const run = start(`Signal.on('go', async (name) => { await Task.run(name) }); await new Promise(() => {})`);
    signal(signal(run, 'go', 'first'), 'go', 'second').complete('first');
    expect(run.status).toBe('suspended');
    run.fail('second', { type: 'Broken', message: 'no' });
    expect([run.status, run.output.type, run.flow.outcome!.failedOp]).toEqual(['failed', 'Broken', 3]);
  });

  test('a request is answered with the result or the error, and the run goes on', () => {
    const run = start(`Workflow.onRequest('half', async (n) => {
        if (n % 2) throw new RangeError('odd')
        return n === 0 ? new Map() : await Task.run('divide', n)
      })
      await Signal.when('never')`);
    request(request(request(run, 'half', 4, 'a'), 'half', 3, 'b'), 'half', 0, 'c').complete('divide', 2);
    expect(answers(run)).toEqual([
      ['b', expect.objectContaining({ type: 'RangeError', message: 'odd' })],
      ['c', expect.objectContaining({ message: expect.stringContaining('The answer must be JSON, but it is a Map') })],
      ['a', 2],
    ]);
    expect(run.status).toBe('suspended');
  });

  test('a query sees the state in full, and leaves it as it was', () => {
    const run = start(`const items = ['x'.repeat(50000)]
      Workflow.onQuery('take', async (n) => items.splice(0, n))
      await Task.run('a')
      return items.length`);
    expect([query(run, 'take', 1), query(run, 'take', 1)]).toEqual([['x'.repeat(50000)], ['x'.repeat(50000)]]);
    expect(run.complete('a').output).toBe(1);
  });

  test.each(['return 1', 'throw new Error("no")'])('a query works on the last state after "%s"', (end) => {
    const run = new Driver(
      `${ballast} let stage = 'new'; Workflow.onQuery('stage', () => stage)
      Timer.sleep('1h'); await Task.run('a'); stage = 'done'; ${end}`,
      { restores: () => false },
    ).complete('a');
    expect(query(run, 'stage', null, [run.flow.saveForQueries()!.data])).toBe('done');
  });
});

test.each([
  ['resolves what the body awaits', `async () => { finish(); await null; await null; return 'bye' }`],
  ['waits for what the body does last', `async () => { finish(); await Workflow.until(() => done); return 'bye' }`],
])('a handler that %s still answers', (_, handler) => {
  const run = new Driver(`const { promise, resolve: finish } = Promise.withResolvers(); let done = false
    Workflow.onRequest('end', ${handler})
    await promise; done = true`);
  expect([answers(request(run, 'end')), run.status]).toEqual([[['key', 'bye']], 'completed']);
});

test('callers who all wait for one large value do not fail the run', () => {
  const source = `const report = Task.run('report'); Workflow.onRequest('get', () => report); await Signal.when('never')`;
  const run = new Driver(source, { limits: { stateBytes: 1_000_000 } });
  for (let n = 0; n < 20; n++) request(run, 'get', null, `${n}`);
  run.complete('report', 'x'.repeat(100_000));
  const kinds = answers(run).map(([, answer]) => answer.type ?? answer.length);
  expect([run.status, kinds.length, ...new Set(kinds)]).toEqual(['suspended', 20, 100_000, 'LimitExceeded']);
});

test('a later handler of a request or query replaces the earlier, whose off then does nothing', () => {
  const run = new Driver(`const offs = [Workflow.onRequest('r', () => 1), Workflow.onQuery('q', () => 1)]
    Workflow.onRequest('r', () => 2); Workflow.onQuery('q', () => 2)
    for (const off of offs) off()
    await Task.run('a')`);
  expect([answers(request(run, 'r')), query(run, 'q')]).toEqual([[['key', 2]], 2]);
  expect(query(run, 'r')).toEqual({ names: ['q'] });
  expect(run.flow.inspect().handlers).toEqual([
    { kind: 'request', name: 'r', line: 2 },
    { kind: 'query', name: 'q', line: 2 },
  ]);
});

test.each([
  ["Task.run('a')", /only reads/],
  ['Timer.sleep(1)', /only reads/],
  ['Workflow.emit(1)', /only reads/],
  ["Workflow.label({ a: 'b' })", /only reads/],
  ['abort.abort()', /only reads/],
  ['pending', /cannot wait/],
  ['{ for (;;); }', /work limit/],
])('a query of %s is refused', (body, message) => {
  const source = `const abort = new AbortController(), pending = Task.run('a', 1, { signal: abort.signal })
    Workflow.onQuery('q', () => ${body}); await pending`;
  expect(query(new Driver(source, { limits: { work: 100_000 } }), 'q').message).toMatch(message);
});

test('a query leaves the state that all runs share as it was', () => {
  const run = new Driver(
    `import { list } from './a.js'; Workflow.onQuery('q', () => list.push(1)); await Task.run('a')`,
    {
      files: { 'a.js': 'export const list = []' },
    },
  );
  expect([query(run, 'q'), query(run, 'q'), query(new Driver(run.program), 'q')]).toEqual([1, 1, 1]);
});

test('a cancel interrupts a handler without cutting the clean-up short, and handlers stay', () => {
  const run = new Driver(`let seen = 0
    Signal.on('go', async () => { seen++; await Task.run('work') })
    try { await new Promise(() => {}) } finally { await Workflow.until(() => seen === 2); await Task.run('undo') }`);
  signal(signal(run, 'go').cancel(), 'go');
  expect([run.tasks, run.status]).toEqual([['work', 'work', 'undo'], 'suspended']);
  expect(run.complete('undo').status).toBe('cancelled');
});

describe('Workflow.until', () => {
  test('is true at once if it holds, and false at its timeout', () => {
    const run = new Driver(`return [await Workflow.until(() => 1), await Workflow.until(() => 0, { timeout: '1h' })]`);
    expect(run.flow.pending()).toEqual([{ op: 2, kind: 'condition', name: '', line: 1, dueAt: run.now + 3_600_000 }]);
    expect(run.expire(2).output).toEqual([true, false]);
  });

  test('lets one waiter through at a time, so it can be a lock', () => {
    const run = new Driver(`let busy = false
      await Promise.all(['a', 'b'].map(async (name) => {
        await Workflow.until(() => !busy); busy = true
        await Task.run(name); busy = false
      }))`);
    expect(run.tasks).toEqual(['a']);
    expect(run.complete('a').complete('b').status).toBe('completed');
  });

  test('is kept for a handler that nothing else holds', () => {
    const run = new Driver(`let open = false
      Signal.on('wait', async () => { await Workflow.until(() => open); await Task.run('after') })
      Signal.on('open', () => (open = true)); await Signal.when('never')`);
    expect(signal(signal(run, 'wait'), 'open').tasks).toEqual(['after']);
  });

  test('is dropped once it has lost its race', () => {
    const run = new Driver(`for (;;) await Promise.race([Workflow.until(() => false), Task.run('a')])`);
    for (let round = 0; round < 20; round++) run.complete('a');
    expect(run.flow.pending().map(({ kind }) => kind)).toEqual(['condition', 'task']);
  });

  test.each([
    ['() => missing.length', 'TypeError', /undefined/],
    ['async () => true', 'WRONG_ARG_TYPE', /must not be async/],
    ['() => false', 'Deadlock', /nothing can settle/],
  ])('of %s fails', (condition, type, message) => {
    const { output } = new Driver(`let missing; Workflow.onQuery('q', () => 1); await Workflow.until(${condition})`);
    expect(output).toMatchObject({ type, message: expect.stringMatching(message) });
  });
});

test.each([
  ["Workflow.emit('é'.repeat(600000))", /over the limit of 1048576 bytes/],
  ['Workflow.emit([new Set()])', /The emitted value must be JSON/],
  ['for (let i = 0; i < 33; i++) Workflow.label({ [i]: "x" })', /at most 32 labels, not 33/],
  ['Workflow.label({ n: Inputs.n })', /labels.n must be a string/],
  ['Workflow.label({ cron: null })', /belongs to schedules/],
  ["Signal.on('a', Inputs.n)", /the handler must be a function, not 1/],
])('%s is refused', (source, message) => {
  expect(new Driver(source, { inputs: { n: 1 } }).output.message).toMatch(message);
});
