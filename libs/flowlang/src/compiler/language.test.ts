import { compile, startFlow } from '..';
import { BALLAST, Driver } from '../../test/driver';
import { runInNode } from '../../test/node';

/** `t(x)` is a task that gives x back, and `log` is what each script returns unless it returns something itself. */
const PRELUDE = `const log = [], say = (x) => (log.push(x), x), t = (x) => Task.run("echo", x);
  const why = (f) => { try { f() } catch (err) { return err.name + ": " + err.message } };`;

const SCRIPTS: Record<string, string[]> = {
  bindings: [
    'const fs = []; for (let i = 0; i < 3; i++) { fs.push(() => i); await t() } return fs.map((f) => f())',
    'const fs = []; for (var i = 0; i < 3; i++) fs.push(() => i); await t(); return fs.map((f) => f())',
    'const fs = []; for (let i = 0; i < 2; fs.push(() => i), i++); return fs.map((f) => f())',
    'const f = () => x; say(why(f)); await t(); say(why(f)); let x = 1; say(f())',
    'say(f()); say(v); var v = 1; function f() { return "hoisted" } { function f() { return "inner" } say(f()) }',
    'const f = (a, b = () => a) => { var a = 2; return [a, b()] }; return f(1)',
    'const f = function self(n) { return n ? self(n - 1) + 1 : 0 }; await t(); return [f(5), f.name, f.length]',
    'let n = 0; const up = () => ++n, get = () => n; up(); await t(); up(); return [get(), n]',
  ],
  destructuring: [
    'const { a = await t(1), b: [c, , ...d] = "wxyz", ...rest } = { e: 2, b: undefined }; return [a, c, d, rest]',
    'const o = {}; [o.a, o[await t("b")] = 3] = new Set([1]); return o',
    'let a = 1, b = 2; [a, b] = [b, a]; ({ [say("k")]: a = say("d") } = {}); say([a, b])',
    'say(why(() => { const { a } = Inputs.none })); for (const [k, { v }] of new Map([[1, { v: 2 }]])) say([k, v])',
  ],
  operators: [
    'return [1 + "2", "3" * "4", [] + {}, null + 1, [2] > 1, "a" < "b", null == 0, "" == 0, -7 % 3, 2 ** -1, -1 >>> 28]',
    'const o = (n) => ({ valueOf: () => say(n) }); say(o(1) + o(2)); say(o(3) > o(4)); say(`${o(5)}`)',
    'let x = 1; x += await t((x = 5)); const o = { n: "1" }; return [x, o.n++, ++o["n"], o]',
    'const o = { a: 0 }; o.a ||= await t(1); o.a &&= 2; o.b ??= 3; o.b ??= say("no"); say(o)',
    'const o = { f: () => 1 }; return [o.x?.y.z, o.x?.[say(1)], o.g?.(say(2)), o?.f(), delete o.x?.y, delete o.f, "f" in o]',
    'const tag = (s, ...v) => [s, s.raw, v], f = () => ((s) => s)`a`, s = f(); return [tag`a\\n${await t(1)}`, s === f()]',
    'return [say(1), await t(say(2)), ...[say(3), await t(4)], { b: await t(5), 1: 6, ...{ a: 7 } }]',
    'const xs = [-0, NaN, undefined, -Infinity]; await t(); return [Object.is(xs[0], -0), xs.map(String)]',
  ],
  control: [
    'a: for (const i of [1, 2, 3]) for (const j in { x: 1, y: 2 }) { say(await t(i + j)); if (i < 2) continue a; break a }',
    'for (const x of [1, 2, 3, 4]) switch (x) { case await t(1): say("a"); default: say("d"); case 2: say("b"); break; case 3: continue }',
    'let i = 0; do { if (await t(i) === 1) continue; say(i) } while (++i < 3); b: { say("in"); break b }',
    'const f = async () => { try { return await t(1) } finally { say(await t(2)) } }; say(await f())',
    'const f = async () => { for (const x of [1]) try { throw x } finally { return await t("wins") } }; return f()',
    'for (const x of [1, 2]) try { try { continue } finally { say(await t(x)) } } finally { if (x > 1) break; say("outer") }',
    'try { try { await Task.run("fail", "a") } catch ({ message }) { throw message + "b" } finally { await t() } } catch (e) { return e }',
    'const xs = [1, 2]; for (const x of xs) { if (x < 3) xs.push(x + 2); say(await t(x)) }',
    'const s = new Set([1, 2, 3]); for (const x of s) { s.delete(2); if (x === 1) s.add(9); say(await t(x)) }',
    'for await (const x of [t(1), 2, t(3)]) { say(x); if (x === 2) break }',
  ],
  promises: [
    `const ticks = async () => { for (let i = 0; i < 8; i++) say(await i) }, p = Promise.resolve()
      const all = [ticks(), (async () => p)().then(() => say("return")), p.finally(() => {}).then(() => say("finally")),
        Promise.all([p]).then(() => say("all")), Promise.race([p]).then(() => say("race")),
        Promise.resolve({ then: (go) => go() }).then(() => say("thenable")), (async () => { for await (const x of [p]) say("each") })()]
      await Promise.all(all)`,
    'return Promise.all([3, 1, 2].map(async (n) => { for (let i = 0; i < n; i++) say(await t(`${n}.${i}`)); return log.length }))',
    `const queue = [1, 2, 3, 4, 5], work = async (w) => { while (queue.length) say([w, await t(queue.shift())]) }
      await Promise.all([work("a"), work("b")])`,
    `const undo = []; try { for (const n of ["echo", "echo", "fail"]) { const r = await Task.run(n, "r" + undo.length); undo.push(() => t(r)) } }
      catch { for (const f of undo.reverse()) say(await f()) }`,
    'let open; const gate = new Promise((go) => (open = go)); t(1).then(open); return [await gate, await gate]',
    'return (await Promise.allSettled([t(1), Task.run("fail", "x")])).map((r) => [r.status, r.value, r.reason?.message])',
    'try { await Promise.any([Task.run("fail", "x")]) } catch (e) { return [e.name, e.errors.map(String)] }',
    'const down = async (n) => (n ? (await down(n - 1)) + 1 : t(0)); return down(500)',
  ],
};

describe.each(Object.entries(SCRIPTS))('%s', (_, scripts) => {
  test.each(scripts)('%s', async (script) => {
    const source = `${PRELUDE}\n{ ${script} }\nreturn log`;
    const expected = await runInNode(source);
    expect(new Driver(source).echo().output).toEqual(expected);
    expect(new Driver(source, { restores: () => false, slice: 1 }).echo().output).toEqual(expected);
    expect(new Driver(BALLAST + source).echo().output).toEqual(expected);
  });
});

test('the longest chains that the checks allow compile', () => {
  expect(new Driver(`const f = () => f; f${'()'.repeat(1190)}; return Inputs${'?.a'.repeat(1190)}`).output).toBeNull();
});

test('a source whose program would be huge is refused', () => {
  const source = `for (;;) { ${'try {'.repeat(100)} ${'break;'.repeat(5100)} ${'} finally {}'.repeat(100)} }`;
  const { program, diagnostics } = compile({ name: 'huge', source });
  expect(program).toBeUndefined();
  expect(diagnostics.at(-1)).toMatchObject({ severity: 'error', message: expect.stringContaining('too large') });
});

test('a function with too many instructions is refused', () => {
  const { diagnostics } = compile({ name: 'huge', source: `async function* g(a) { ${'yield* a;'.repeat(40_000)} }` });
  expect(diagnostics).toMatchObject([{ severity: 'error', message: expect.stringContaining('too many instructions') }]);
});

test('jumps, exceptions and suspensions cross the parts of a long function', () => {
  const filler = 'n++;'.repeat(1700);
  const source = `${PRELUDE} let n = 0;
    for (const step of [0, 1, 2]) {
      try {
        ${filler}
        if (step === 0) continue;
        if (step === 1) null.x;
        await t();
        ${filler}
        await Task.run("fail");
      } catch { say("caught " + n) } finally { ${filler} say(await t(n)) }
    }
    return log`;
  const expected = [3400, 'caught 5100', 6800, 'caught 10200', 11_900];
  expect(new Driver(source).echo().output).toEqual(expected);
  expect(new Driver(source, { restores: () => false, slice: 1 }).echo().output).toEqual(expected);
});

test('translating shortens the time slice', () => {
  const { program, context, host } = new Driver(`await Task.run("a"); let n = 0; ${'n++;'.repeat(6000)}`);
  const slices = () => {
    const flow = startFlow(program, context, host);
    flow.run(100_000);
    flow.settle(1, true, 'null');
    let count = 1;
    while (!flow.run(100_000)) count++;
    return count;
  };
  expect(slices()).toBeGreaterThan(1);
  expect(slices()).toBe(1);
});
