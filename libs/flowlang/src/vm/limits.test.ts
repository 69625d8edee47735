import { Driver, programOf } from '../../test/driver';
import { startFlow } from '..';

const limits = { work: 200_000, stateBytes: 2 ** 18, pendingChildren: 100 };

test.each([
  ['while (true) {}', 'work'],
  ['while (true) await null', 'work'],
  ['const again = () => { Promise.resolve().then(again) }; again(); await Timer.sleep(1)', 'work'],
  ['while (true) try { null.x } catch {}', 'work'],
  ['let s = "x"; while (true) s += s', 'state'],
  ['const a = []; while (true) a.push({})', 'state'],
  ['let a = [1]; while (true) a = [...a, ...a]', 'state'],
  ['let f = () => 1; while (true) { const g = f; f = () => g() }', 'state'],
  ['const kept = []; for (let i = 0; i < 20; i++) kept.push(await Task.run("a", i + "x".repeat(1e5)))', 'state'],
  ['const f = () => f(); f()', 'call depth'],
  ['const o = { toString: () => `${o}` }; String(o)', 'call depth'],
  ['const f = () => [1].map(f); f()', 'call depth'],
  ['const o = { get a() { return this.a } }; o.a', 'call depth'],
  ['class A { a = new A() } new A()', 'call depth'],
  ['function* g() { yield* g() } g().next()', 'call depth'],
  ['const f = async () => f(); await f()', 'call depth'],
  ['const o = {}; Object.defineProperty(o, "a", { get: Reflect.get.bind(null, o, "a") }); o.a', 'call depth'],
  ['[...(function* () { while (true) yield {} })()]', 'state'],
  ['(() => { let list; while (true) list = { list } })()', 'state'],
  ['const f = (n) => { const own = "x".repeat(1e4) + n; return [f(n + 1), own] }; f(0)', 'state'],
  ['let o = {}; for (let i = 0; i < 2000; i++) o = Object.create(o); while (true) o.a', 'work'],
  ['let n = 3n ** 100000n; while (true) n = (n * n) % (n + 7n)', 'work'],
  ['const o = { toJSON: () => Task.run("a", o) }; Task.run("a", o)', 'state'],
  ['const a = []; for (let i = 0; i < 999; i++) a["k" + i] = undefined; Task.run("a", Array(999).fill(a))', 'work'],
  ['while (true) Task.run("a")', 'pending children'],
])('%s cannot catch the %s limit', (code, name) => {
  const room = name === 'call depth' && { stateBytes: 2 ** 26, work: 5e6 };
  const run = new Driver(`try { ${code} } finally { return "escaped" }`, { limits: { ...limits, ...room } }).echo();
  expect(run.status).toBe('failed');
  expect(run.output).toMatchObject({ type: 'LimitExceeded', message: expect.stringContaining(name) });
});

test('the tasks that broke the limit are not started', () => {
  expect(new Driver('while (true) Task.run("a")', { limits }).tasks).toEqual([]);
});

test('a text that every branch holds counts once', () => {
  const source = `const all = await Promise.all(new Array(50).fill("x".repeat(1e5)).map(async (text) => {
    for (let i = 0; i < 500; i++) [{ i }]
    await Task.run("a"); return text.length })); return all.length`;
  expect(new Driver(source, { limits: { ...limits, work: 5e6 } }).echo().output).toBe(50);
});

test('garbage does not count as state, nor earlier suspensions as work', () => {
  const source = `for (let i = 0; i < 10; i++) { for (let j = 0; j < 2000; j++) [{ j }]; await Task.run("a") } return 1`;
  expect(new Driver(source, { limits, restores: () => false }).echo().output).toBe(1);
});

test('nor does the garbage of calls that return one after another', () => {
  const source = 'const f = (n) => (n === 0 ? [] : [...f(n - 1), n]); return f(2000).length';
  expect(new Driver(source, { limits: { stateBytes: 2 ** 22 } }).output).toBe(2000);
});

test.each([
  'let c = 0; const f = (n) => { if (n) f(n - 1); ' + 'c++;'.repeat(50) + '}; f(2000)',
  'for (let i = 0; i < 1e5; i++);',
  'for (let i = 0; i < 1e4; i++) await i',
  'new Array(2e4).fill(1).map((x) => x)',
  'return new Array(3e4).fill(1)',
  '({ get a() { for (let i = 0; i < 1e5; i++); } }).a',
  '({ set a(v) { for (let i = 0; i < 1e5; i++); } }).a = 1',
  'Math.abs(+{ [Symbol.toPrimitive]() { for (let i = 0; i < 1e5; i++); } })',
  'const [a] = (function* () { for (let i = 0; i < 1e5; i++); })()',
  'new (class { a = (() => { for (let i = 0; i < 1e5; i++); })() })()',
  'await { get then() { for (let i = 0; i < 1e5; i++); } }',
  'const f = (n) => n && f(n - 1) + f(n - 1); f(14)',
  '/(a+)+\\1b/.test("a".repeat(15))',
])('%s gives way between time slices', (source) => {
  const { context, host } = new Driver('');
  const flow = startFlow(programOf(source), context, host);
  let slices = 1;
  while (!flow.run(1000)) slices++;
  expect(slices).toBeGreaterThan(50);
  expect(flow.outcome!.status).toBe('completed');
});

test('no value leads to the host', () => {
  const source = `const key = (text) => text
    return [{}, [], "", 1, () => 1, Task, Task.run, Inputs, new Error("m"), Promise.resolve(), Object].flatMap((value) =>
      ["constructor", "__proto__", "props", "code"].filter((name) => value[key(name)] !== undefined))`;
  expect(new Driver(source).output).toEqual([]);
});

test('a run cannot change the built-ins that all runs share', () => {
  const source = 'return [Task, Task.run, [].map].map((it) => { try { it.leak = 1 } catch (err) { return err.type } })';
  expect(new Driver(source).output).toEqual(['TypeError', 'TypeError', 'TypeError']);
});
