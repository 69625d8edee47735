import { join } from 'node:path';
import { GLOBALS } from '#flowlang/testing';
import { testFlow } from '#testing';
import { Launched } from '../support/cli';
import { HOSTILE } from './support/hostile';

const limits = { work: 300_000, stateBytes: 2 ** 20, callDepth: 500, pendingChildren: 100 };

test.each(HOSTILE)('a limit stops %s', async (code) => {
  const source = `const N = ${limits.stateBytes}; try { ${code} } finally { return "escaped" }`;
  expect((await testFlow({ source, limits })).error).toMatchObject({
    type: 'LimitExceeded',
    message: expect.stringMatching(/^The (work limit|state limit|call depth limit|limit on pending children)/),
  });
});

test('with the default limits, greedy flows fail within a capped heap while another run keeps moving', async () => {
  const greedy = HOSTILE.filter((code) =>
    /s \+= s|a\.concat|N \* 4\)$|split\(""\)|JSON\.parse\("\["|replaceAll|\.test\("|Date\.parse\("\(/.test(code),
  );
  const runner = join(__dirname, 'support/side-by-side.js');
  const { status, stdout, stderr } = await new Launched(process.execPath, ['--max-old-space-size=400', runner], {
    input: JSON.stringify(['while (true) {}', ...greedy]),
  }).exited;
  expect([status, stderr]).toEqual([0, '']);
  const results = JSON.parse(stdout);
  expect(results.map(({ type }) => type)).toEqual(Array(greedy.length + 1).fill('LimitExceeded'));
  expect(results[0].othersFinished).toBeGreaterThan(100);
});

test('no property, prototype, accessor or error leads from any value to the host', async () => {
  const names =
    `props items proto kind construct scope target index compiled lock path reactions arity family frame fields
    process mainModule binding`.split(/\s+/);
  const source = `import { given } from "given"
    const values = [${GLOBALS.join(', ')}, given, {}, [], Object(""), Object(1n), Object(Symbol()), () => 1, async () => 1,
      function* () {}, async function* () {}, class {}, isNaN.bind(null), (function () { return arguments })(), new Error("m"),
      [].keys(), new Map().keys(), new Set().keys(), ""[Symbol.iterator](), "".matchAll(""), [].keys().map(isNaN),
      Iterator.from({ next() {} }), new URL("a:b").searchParams.keys(), Promise.withResolvers(), new TextEncoder().encode("a"),
      await Task.run("echo", { a: 1 }), await Task.run("fail").catch((err) => err)]
    for (const fail of [() => null.a, () => 1n / 0n, () => new URL(""), () => atob("*"), () => RegExp("("), () => JSON.parse(""),
      () => (1).toLocaleString("-"), () => new TextDecoder("-"), () => structuredClone(isNaN), () => new Uint8Array(-1)]) {
      try { fail() } catch (error) { values.push(error) }
    }
    const reached = new Set(values), leaks = [], makers = []
    for (const value of reached) {
      if (Object(value) !== value) continue
      reached.add(Object.getPrototypeOf(value))
      for (const key of Reflect.ownKeys(value)) {
        for (const part of Object.values(Object.getOwnPropertyDescriptor(value, key))) reached.add(part)
      }
      leaks.push(...Inputs.names.filter((name) => name in value && !(value === Reflect && name === "construct")))
      if (value === Function || Object.getPrototypeOf(value) === Function || value === given.eval) {
        try { leaks.push(value("return process")) } catch (error) { makers.push(value.name + " " + error.name) }
      }
    }
    return [reached.size, leaks, makers.sort()]`;
  const { output } = await testFlow({
    source,
    files: {
      'node_modules/given/index.js': 'exports.given = { eval, global, self: (function () { return this })(), module }',
    },
    inputs: { names },
    tasks: { echo: (args) => args, fail: () => Promise.reject(new Error('m')) },
  });
  const makers = ['AsyncFunction', 'AsyncGeneratorFunction', 'Function', 'GeneratorFunction', 'eval'];
  expect(output).toEqual([expect.any(Number), [], makers.map((name) => `${name} EvalError`)]);
  expect(output![0]).toBeGreaterThan(800);
});

test('names and texts of a flow stay data when it is translated for the host', async () => {
  const text = '"\'`]); globalThis.escaped = 1; /* ${(globalThis.escaped = 1)} */ //\n\u2028';
  const quoted = JSON.stringify(text);
  const source = `const vm = { ${quoted}: ${quoted}, ${quoted.slice(0, -1)}m"() {} }, PENDING = vm[${quoted}]
    try { vm[${quoted}]() } catch { return [PENDING, Object.keys(vm)] }`;
  expect((await testFlow({ source })).output).toEqual([text, [text, `${text}m`]]);
  expect(globalThis).not.toHaveProperty('escaped');
});

test('words from data are ordinary keys, and lead to no prototype', async () => {
  const source = `import { merge, count } from "naive"
    class Account {}
    const counts = {}, account = new Account()
    for (const word of Inputs.words) counts[word] = word in counts ? counts[word] + 1 : 1
    for (const target of [{}, [], account]) for (const attack of Inputs.attacks) merge(target, attack)
    return [counts, count(Inputs.words), [{}, [], new Account()].map((it) => "polluted" in it), account.constructor]`;
  const naive = `exports.count = (words) => words.reduce((all, word) => ((all[word] = (all[word] || 0) + 1), all), {})
    exports.merge = function merge(to, from) {
      for (const key in from) to[key] = typeof from[key] === "object" ? merge(to[key] || {}, from[key]) : from[key]
      return to
    }`;
  const words = ['constructor', '__proto__', 'constructor'];
  const attacks = JSON.parse('[{"__proto__": {"polluted": 1}}, {"constructor": {"prototype": {"polluted": 1}}}]');
  const { output } = await testFlow({
    source,
    files: { 'node_modules/naive/index.js': naive },
    inputs: { words, attacks },
  });
  const counts = '{"constructor":2,"__proto__":1}';
  expect(JSON.stringify(output)).toBe(`[${counts},${counts},[false,false,false],{"prototype":{"polluted":1}}]`);
});

test('__proto__ is an ordinary key, from inputs to result', async () => {
  const source = `const key = "__proto__", parsed = JSON.parse('{"__proto__": {"polluted": 1}}')
    const copies = [Inputs, parsed, { ...parsed }, Object.assign({}, parsed), structuredClone(parsed),
      Object.fromEntries([[key, { polluted: 1 }]]), await Task.run("echo", parsed), await Promise.all(parsed)]
    console.log(parsed)
    return copies.map((copy) => [Object.keys(copy), copy.polluted, ({}).polluted].join())`;
  const inputs = JSON.parse('{"__proto__": {"polluted": 1}}');
  const { output } = await testFlow({ source, inputs, tasks: { echo: (args) => args } });
  expect(output).toEqual(Array(8).fill('__proto__,,'));
  expect({}).not.toHaveProperty('polluted');
});

test('no run can change a built-in for the next', async () => {
  const source = `const seen = []
    for (const shared of [Math, Object, [].map, JSON.parse, Object.prototype, Array.prototype, Function.prototype]) {
      seen.push(shared.leak ?? shared.stack ?? shared[0] ?? false)
      for (const change of [
        () => Object.assign(shared, { leak: 1 }),
        () => [].push.call(shared, 1),
        () => Object.defineProperty(shared, "leak", { value: 1 }),
        () => Reflect.set({}, "leak", 1, shared),
        () => Object.setPrototypeOf(shared, { leak: 1 }),
        () => Error.captureStackTrace(shared),
        () => new (class extends (function () { return shared }) { leak = 1 })(),
        () => Array.of.call(function () { return shared }, 1),
        () => delete shared[Object.getOwnPropertyNames(shared).at(-1)],
        () => JSON.parse("[0, 0]", (key, value) => (key === "0" ? shared : value)),
      ]) try { change() } catch {}
    }
    return [seen, Object.getOwnPropertyNames(Math).length]`;
  const first = (await testFlow({ source })).output;
  expect(first).toEqual([Array(7).fill(false), 44]);
  expect((await testFlow({ source })).output).toEqual(first);
});
