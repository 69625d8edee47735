import { BALLAST, Driver } from '../../test/driver';

const closes = (run: Driver) => run.commands.flatMap((command) => (command.kind === 'close' ? [command.of] : []));

test.each(['', BALLAST])(
  'an abort rejects each kind of operation with its reason, and tells the host (%#)',
  (ballast) => {
    const run = new Driver(`${ballast} const abort = new AbortController(), { signal } = abort
    const all = Promise.allSettled([
      Task.run('a', 1, { signal }), Workflow.run('b', 1, { signal }), Timer.sleep('1h', { signal }),
      Timer.until('2040-01-01', { signal }), Signal.when('c', { signal }), Workflow.until(() => false, { signal }),
      Task.run('done', 1, { signal }),
    ])
    await Task.run('first')
    abort.abort()
    return (await all).map(({ reason, value }) => reason?.type ?? value)`);
    expect(run.complete('done', 'kept').complete('first').output).toEqual([...Array(6).fill('AbortError'), 'kept']);
    expect(closes(run)).toEqual(['task', 'workflow', 'timer', 'timer', 'signal', 'condition']);
  },
);

test('nothing begins with a signal that is aborted already', () => {
  const run = new Driver(`const signal = AbortSignal.abort('why')
    return Promise.all([Task.run('a', 1, { signal }), Signal.callback({ signal })].map((p) => p.catch((e) => e)))`);
  expect([run.output, run.commands]).toEqual([['why', 'why'], []]);
});

test('AbortSignal.timeout is a durable timer, and any passes it on', () => {
  const run = new Driver(`const signal = AbortSignal.any([new AbortController().signal, AbortSignal.timeout('5m')])
    return Task.run('a', 1, { signal }).catch((e) => [e.type, e === signal.reason])`);
  expect(run.flow.pending()[0]).toMatchObject({ kind: 'timer', dueAt: run.now + 300_000 });
  expect(run.expire(1).output).toEqual(['TimeoutError', true]);
});

test('a wait that is renewed after its deadline can still be aborted', () => {
  const run =
    new Driver(`const abort = new AbortController(), wait = Signal.when('a', { timeout: 1, signal: abort.signal })
    await Task.run('first'); const outcome = wait.catch((e) => e.type)
    await Task.run('second'); abort.abort(); return outcome`);
  expect(run.expire(1).complete('first').complete('second').output).toBe('AbortError');
});

test('the clean-up of a cancelled run can abort its child, and waits for that child no more', () => {
  const run = new Driver(`const abort = new AbortController(), child = Workflow.run('a', 1, { signal: abort.signal })
    try { await child } catch { await Task.run('first'); abort.abort(); await child.catch(({ type }) => Task.run(type)) }
    await new Promise(() => {})`);
  expect(run.cancel().flow.pending()).toMatchObject([{ name: 'first' }]);
  expect([run.complete('first').tasks, closes(run)]).toEqual([['first', 'CancelledError'], ['workflow']]);
  const stuck = new Driver(`const { signal } = new AbortController()
    await Workflow.run('a', 1, { signal }).catch(() => new Promise(() => {}))`);
  expect(stuck.cancel().status).toBe('cancelled');
});

test('a loop that combines a lasting signal with a new one does not grow', () => {
  const run = new Driver(`const { signal: lasting } = new AbortController()
    for (;;) {
      const signal = AbortSignal.any([lasting, new AbortController().signal]), listener = () => {}
      signal.addEventListener('abort', listener)
      await Task.run('a', 1, { signal })
      signal.removeEventListener('abort', listener)
    }`);
  const size = () => run.pieces.join('').length;
  const early = (run.complete('a'), size());
  for (let round = 0; round < 50; round++) run.complete('a');
  expect(size()).toBeLessThan(early + 20);
});

test("a module's controller is each run's own", () => {
  const source = `import { abort } from './a.js'; const was = abort.signal.aborted; abort.abort(); await Task.run('a'); return [was, abort.signal.aborted]`;
  const first = new Driver(source, { files: { 'a.js': 'export const abort = new AbortController()' } });
  expect([new Driver(first.program), first].map((run) => run.complete('a').output)).toEqual([
    [false, true],
    [false, true],
  ]);
});

test("a listener's error fails the run", () => {
  const run = new Driver(`const abort = new AbortController()
    abort.signal.onabort = () => { throw new RangeError('no') }
    await Task.run('a'); abort.abort(); await Task.run('b')`);
  expect(run.complete('a').output.type).toBe('RangeError');
});

test.each([
  ['{ signal: abort }', /pass \{ signal: controller.signal \}/],
  ['abort.signal', /pass it as \{ signal \}/],
  ['{ signal: Inputs }', /signal must be an AbortSignal/],
])('the options %s are refused', (options, message) => {
  const { output } = new Driver(`const abort = new AbortController(); await Task.run('a', 1, ${options})`);
  expect(output.message).toMatch(message);
});
