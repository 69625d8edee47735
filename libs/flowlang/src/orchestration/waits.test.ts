import { BALLAST, Driver, START } from '../../test/driver';

test.each([
  ['await Signal.when("a")', ['a']],
  ['Signal.when("a"); await Signal.when("b")', ['b']],
  ['await Promise.all([Signal.when("b"), Signal.when("a"), Signal.when("b")])', ['b', 'a', 'b']],
  ['Signal.when("a").then(() => {}); await Task.run("t")', ['a']],
  ['(async () => { await Signal.when("a") })(); await Task.run("t")', ['a']],
])('%s listens for %j', (source, names) => {
  expect(new Driver(source).listening).toEqual(names);
});

describe.each([
  ['from memory', false, ''],
  ['from bases', true, ''],
  ['from deltas', true, BALLAST],
])('%s', (_, restoring, prefix) => {
  const settings = { restores: () => restoring };
  const LOSERS = [
    'Signal.when("a")',
    'Signal.when("a").then((x) => x)',
    'Signal.when("a").finally(() => {})',
    '(async () => await Signal.when("a"))()',
    '(async () => Signal.when("a"))()',
    'Promise.any([Signal.when("a")])',
    'new Promise((resolve) => Signal.when("a").then(resolve))',
    'new Promise((resolve, reject) => Signal.when("a").then(resolve).catch(reject))',
    '(class extends Promise {}).resolve(Signal.when("a"))',
    '(class extends Promise {}).race([Signal.when("a")]).then((x) => x)',
    'Array.fromAsync([Signal.when("a")]).then(([x]) => x)',
    '(async function* () { yield Signal.when("a") })().next().then(({ value }) => value)',
  ];

  test.each(LOSERS)('%s takes no signal once its race is over, until it is awaited again', (loser) => {
    const run = new Driver(
      `${prefix} const loser = ${loser}; await Promise.race([loser, Task.run("win")])
      return [await Signal.when("a"), await loser]`,
      settings,
    );
    expect(run.flow.listeners()).toEqual(new Map([['a', [{ op: 1, name: 'a' }]]]));
    expect(run.complete('win').flow.listeners()).toEqual(new Map([['a', [{ op: 3, name: 'a' }]]]));
    expect(run.signal('a', 1).signal('a', 2).output).toEqual([1, 2]);
  });

  test.each([...LOSERS, 'Timer.sleep("30d")'])('a loop does not collect the losing %s', (loser) => {
    const source = `${prefix} for (let i = 0; i < 40; i++) await Promise.race([${loser}, Task.run("win")]); return "done"`;
    expect(new Driver(source, { ...settings, limits: { pendingChildren: 10 } }).echo().output).toBe('done');
  });

  test.each(['resolve(Task.run("slow"))', '(resolve(), Task.run("slow"))'])(
    'a race written by hand is over at %s',
    (winning) => {
      const source = `${prefix} await new Promise((resolve, reject) => {
        Signal.when("a").then(resolve).catch(reject); Signal.when("b").then(resolve); Task.run("win").then(() => ${winning})
      }); await Task.run("rest")`;
      const run = new Driver(source, settings);
      expect(run.listening).toEqual(['a', 'b']);
      expect(run.complete('win').listening).toEqual([]);
    },
  );

  test.each([
    ['forgotten', '', []],
    ['kept', 'kept =', ['undo']],
  ])('whether a cancel wakes the %s loser of a race does not depend on the saves', (_, keep, undone) => {
    const source = `${prefix} let kept; const wait = async () => { try { await Signal.when("a") } finally { Task.run("undo") } }
      await Promise.race([${keep} wait(), Task.run("win")]); try { await Task.run("rest") } finally { await Task.run("end") }`;
    const run = new Driver(source, settings).complete('win').cancel();
    expect(run.tasks).toEqual(['win', 'rest', ...undone, 'end']);
  });

  test('an async generator that has lost a race listens again for the sake of a later request', () => {
    const source = `${prefix} const it = (async function* () { for (;;) yield Signal.when("a") })()
      await Promise.race([it.next(), Task.run("win")]); await Task.run("rest"); return (await it.next()).value`;
    const run = new Driver(source, settings).complete('win');
    expect(run.listening).toEqual([]);
    expect(run.complete('rest').signal('a', 1).signal('a', 2).output).toBe(2);
  });

  test('a deadline that passes while nothing awaits the wait is put to the host again', () => {
    const source = `${prefix} const wait = Signal.when("a", { timeout: 5 }); await Task.run("slow")
      return await wait.catch((err) => err.type)`;
    const lapsed = () => new Driver(source, settings).expire(1).complete('slow');
    expect(lapsed().commands.at(-1)).toEqual({ kind: 'wait', op: 3, line: 1, name: 'a', dueAt: START + 5 });
    expect(lapsed().flow.listeners()).toEqual(new Map([['a', [{ op: 3, name: 'a', dueAt: START + 5 }]]]));
    expect(lapsed().signal('a', 'in time').output).toBe('in time');
    expect(lapsed().expire(3).output).toBe('TimeoutError');
  });

  test('timed waits in a loop time out, and then one gets null', () => {
    const source = 'for (let n = 0; ; n++) try { return [await Signal.when("a", { timeout: 1 }), n] } catch {}';
    expect(new Driver(source, settings).expire(1).expire(2).signal('a').output).toEqual([null, 2]);
  });
});
