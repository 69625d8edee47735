/** Inside a package, the deviations that protect a flow's author do not apply. */
import { execFileSync } from 'node:child_process';
import { testFlow } from '#testing';

async function inPackage(code: string) {
  const files = { 'node_modules/p/index.js': `exports.run = function () { ${code} }` };
  const { output, error } = await testFlow({
    source: 'import { run } from "p"; await Timer.sleep(1); return run()',
    files,
  });
  return error?.type ?? output;
}

const AS_IN_NODE = [
  'return [Math.max("1", [2]), Math.floor(), Math.abs(-1, 2), ["1.5"].map(Math.round), Math.min(new Date(5))].map(String)',
  'return [typeof window, typeof global, global === globalThis, globalThis.Map === Map, typeof self]',
  'return [Function("return this")(), new Function("return this;")()].map((found) => found === globalThis)',
  'var limit = Error.stackTraceLimit; Error.stackTraceLimit = 0; Error.stackTraceLimit = limit; return limit',
  'if (false) missing; try { missing } catch (error) { return error.name }',
  'made = 1; globalThis.other = 2; return [globalThis.made, other, typeof other]',
  '"use strict"; try { undeclared = 1 } catch (error) { return error.name }',
  'return [(function () { return this === globalThis })(), (function () { return typeof this }).call(1)]',
  'var o = Object.freeze({ a: 1 }); o.a = 2; o.b = 2; o["a"] = 3; "text".a = 1; return [o, delete o.a]',
  'function f(a, b) { a = 2; b = 3; (function () { a += arguments.length })(0); return [...arguments] } return [f(1), f()]',
  'function f(a, b = 0) { a = 2; return arguments[0] } function g(a) { "use strict"; a = 2; return arguments[0] } return [f(1), g(1)]',
  'return (function (n) { return n ? n * arguments.callee(n - 1) : 1 })(4)',
  'if (true) { function late() { return 1 } } return late()',
  'var base = { a: 1 }, o = { __proto__: base }, p = {}; p.__proto__ = o; return [o.a, p.a, p.__proto__ === o, Object.keys(p)]',
  'return [({})["constructor"] === Object, "constructor" in {}, "a"["constructor"].name]',
];

test('sloppy and host-probing code gives what it gives in Node', async () => {
  const script = `console.log(JSON.stringify([${AS_IN_NODE.map((code) => `(function () { ${code} })()`)}]))`;
  const expected = JSON.parse(String(execFileSync(process.execPath, ['--eval', script])));
  expect(await Promise.all(AS_IN_NODE.map(inPackage))).toEqual(expected);
});

test.each([
  ['Function("return 1")', 'EvalError'],
  ['Function("return this.process")()', 'EvalError'],
  ['(0, eval)("1")', 'EvalError'],
  ['new Proxy({}, {})', 'ReferenceError'],
  ['process.exit()', 'ReferenceError'],
  ['Array.prototype.last = 1', 'TypeError'],
])('%s still throws', async (code, type) => {
  expect(await inPackage(code)).toBe(type);
});

test('a build for browsers finds the global object in `self`', async () => {
  expect(await inPackage('var globalThis; self.made = 1; return [made, { self }.self === global]')).toEqual([1, true]);
});

test('only a package may pretend to set Error.stackTraceLimit', async () => {
  expect(await inPackage('Error.stackTraceLimit = 0; return Error.stackTraceLimit')).toBe(10);
  const { error } = await testFlow({ source: 'const errors = Error; errors.stackTraceLimit = 0' });
  expect(error?.message).toMatch('a built-in cannot be changed');
});

test("Math stays strict in the flow's own callback", async () => {
  const files = { 'node_modules/p/index.js': 'exports.apply = (fn) => fn("1")' };
  const source = 'import { apply } from "p"; return [apply(Math.abs), apply((text) => Math.abs(text))]';
  expect((await testFlow({ source, files })).error).toMatchObject({
    type: 'WRONG_ARG_TYPE',
    stack: expect.stringContaining('flow:1'),
  });
});

test('a package is told that it cannot change a built-in', async () => {
  expect(await inPackage('return [Object.isExtensible(Math), Object.isFrozen(String)]')).toEqual([false, true]);
});
