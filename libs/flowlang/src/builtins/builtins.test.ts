/** What cannot be compared with Node 20. For all else, see test/language. */
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { Driver } from '../../test/driver';

const outputOf = (source: string, inputs?: unknown) => new Driver(source, { inputs }).echo().output;

test.each([
  ['Object.groupBy([1, 2, 3], (n, i) => (n % 2 ? "odd" : i))', { 1: [2], odd: [1, 3] }],
  [
    '[...Map.groupBy("aba", (char) => char === "a")]',
    [
      [true, ['a', 'a']],
      [false, ['b']],
    ],
  ],
  ['(({ promise, resolve }) => (Task.run("a", 1).then(resolve), promise))(Promise.withResolvers())', 1],
  [
    '[Date.now(), Date(), Math.random(), crypto.randomUUID()]',
    [1893456000000, expect.stringMatching(/^Tue Jan 01 2030/), 0.5, 'uuid'],
  ],
  ['Math.max(...Array.from({ length: 2e5 }, (_, i) => i))', 199_999],
  ['Object.keys(JSON.parse(JSON.stringify(new Error("m", { cause: 1 }))))', ['type', 'message', 'cause', 'stack']],
  ['structuredClone(Object.assign(new Error("m"), { name: "Declined" })).type', 'Declined'],
  ['RegExp.escape("a1.-\\n \\u2028\\ud800😀_")', '\\x611\\.\\x2d\\n\\x20\\u2028\\ud800😀_'],
  [
    '[1.337, 2049, 2051, -65519.9, 65520, 2 ** -25, 2 ** -25 * 1.01].map(Math.f16round).map(String)',
    [1.3369140625, 2048, 2052, -65504, Infinity, 0, 2 ** -24].map(String),
  ],
  ['[new (class extends TypeError {})(), Object.create(Error.prototype)].map(Error.isError)', [true, false]],
  ['["a", "b"].map((text) => text.replace(/(?<x>a)|(?<x>b)/, "[$<x>]"))', ['[a]', '[b]']],
  ['Promise.try((a, b) => Task.run("a", a + b), 1, 2)', 3],
  ['Promise.try(() => { throw 1 }).catch((reason) => ["caught", reason])', ['caught', 1]],
  ['(class Sub extends Promise {}).race_kv({ a: new Promise(() => {}), b: Task.run("b", 1) })', { key: 'b', value: 1 }],
  ['(class Sub extends Promise {}).all({ a: 1, b: Task.run("b", 2) })', { a: 1, b: 2 }],
  [
    '[Reflect.get({}, "constructor"), Reflect.has({}, "constructor"), Reflect.get({ constructor: 1 }, "constructor")]',
    [null, false, 1],
  ],
  ['[Object.isExtensible(Math), Object.isFrozen(Array.prototype), Object.freeze(Math) === Math]', [true, false, true]],
  ['[new RangeError().type, { ...Object.assign(new Error(), { type: "own" }) }]', ['RangeError', { type: 'own' }]],
])('%s', (expression, expected) => expect(outputOf(`return ${expression}`)).toEqual(expected));

test.each(['() => {}', 'async () => {}', 'function* () {}', 'async function* () {}'])(
  'the constructor of %s runs no text',
  (fn) => {
    const source = `const type = (${fn}).constructor
      return Promise.all([() => type("1"), () => new type("1")].map((make) => Promise.try(make).catch(String)))`;
    expect(outputOf(source)).toEqual(Array(2).fill('EvalError: A flow cannot run text as code'));
  },
);

test.each([
  [
    '"%s has %d", "a", 2.5, { b: [1, , new Map([[1, new Set("x")]])] }',
    "a has 2.5 { b: [ 1, <1 empty item>, Map(1) { 1 => Set(1) { 'x' } } ] }",
  ],
  [
    '((a) => ((a.self = a), a))({}), isNaN, /a/g, new Date(0), -0',
    '<ref *1> { self: [Circular *1] } [Function: isNaN] /a/g 1970-01-01T00:00:00.000Z -0',
  ],
  ['new (class Point { #id; x = 1; get y() { throw 1 } })()', 'Point { x: 1 }'],
  ['{ get a() { throw 1 }, set b(_) {}, [Symbol("c")]: 1n }', '{ a: [Getter], b: [Setter], [Symbol(c)]: 1n }'],
  [
    'class A extends Map {}, async function f() {}, function* () {}',
    '[class A extends Map] [AsyncFunction: f] [GeneratorFunction (anonymous)]',
  ],
  ['new (class Bag extends Set {})([1]), (class List extends Array {}).of(1)', 'Bag(1) [Set] { 1 } List(1) [ 1 ]'],
  [
    'Object.create(null), Object.setPrototypeOf(new Map([[1, 2]]), null)',
    '[Object: null prototype] {} [Map(1): null prototype] { 1 => 2 }',
  ],
  ['(function* () {})(), new WeakSet(), Math', 'Object [Generator] {} WeakSet { <items unknown> } Object [Math] {}'],
  ['new Uint8Array([1, 2]), 2n ** 9999n', 'Uint8Array(2) [ 1, 2 ] <a large BigInt>'],
  ['new URLSearchParams("a=1&b=2")', "URLSearchParams { 'a' => '1', 'b' => '2' }"],
  ['new URL("https://a.example/b")', expect.stringMatching(/^URL {\s+href: 'https:\/\/a.example\/b',\s+origin/)],
  ['{ [Symbol.for("nodejs.util.inspect.custom")]: 1 }', '{ [Symbol(nodejs.util.inspect.custom)]: 1 }'],
  ['new (class LateError extends Error {})("m")', 'LateError: m\n    at test:1:13'],
  ['Object.assign(new Error("m"), { name: Object.create(null) })', expect.stringContaining('Error: m')],
  ['Object.defineProperty(new Set([1]), "size", { value: Symbol(), enumerable: true })', 'Set(1) { 1 }'],
  ['new Array(1e6).fill("x")', expect.stringContaining('... 999900 more items')],
  ['new RangeError("m")', 'RangeError: m\n    at test:1:13'],
  ['"%d", { valueOf: 1, toString: 1 }', '%d { valueOf: 1, toString: 1 }'],
  ['"x".repeat(1e6)', `${'x'.repeat(16_384)}…`],
])('console.log(%s)', (args, message) => {
  const [{ message: logged }] = new Driver(`console.log(${args})`).commands;
  expect(typeof message === 'string' && !message.includes('\n') ? logged.replace(/\s+/g, ' ') : logged).toEqual(
    message,
  );
});

test('long texts are found where the host finds them', () => {
  const text = (most: number) => fc.string({ unit: fc.constantFrom('a'.repeat(17), 'a', 'b'), maxLength: most });
  const cases = fc.sample(fc.tuple(text(30), text(5), fc.nat(200)), { seed: 1, numRuns: 2000 });
  const search = ([whole, part, from]) => [whole.indexOf(part, from), whole.lastIndexOf(part, from)];
  const source =
    'return Inputs.map(([whole, part, from]) => [whole.indexOf(part, from), whole.lastIndexOf(part, from)])';
  expect(outputOf(source, cases)).toEqual(cases.map(search));
});

test.each(['(a, b) => a[0] - b[0]', '(a, b) => (a[0] > b[0] ? 1 : -1)', '(a, b) => a[0] > b[0]', 'undefined'])(
  'a long array sorts by %s as in Node',
  (compare) => {
    const pairs = fc.sample(fc.nat(50), { seed: 1, numRuns: 700 }).map((n, i) => [n, i]);
    expect(outputOf(`return Inputs.sort(${compare})`, pairs)).toEqual(pairs.toSorted(eval(compare)));
  },
);

test("dates and locales do not depend on the host's", () => {
  const texts = [
    '2020-03-08T02:30',
    '2020-03-08',
    '2020-03-08 02:30',
    'March 8, 2020',
    '8 Mar 2020 2:30 PM (x)',
    '3/8/2020',
  ].concat(
    '2020-03-08T02:30+01:00',
    '2020-03-08 02:30 -0330',
    'Sun, 08 Mar 2020 02:30:00 EST',
    '2020-03-08 02:30Z',
    '02:30 Mar 8 2020 -0500',
    '02:30 8-Mar-2020',
    'Mar 8 2020 02:30 (a (b) UTC)',
    'soon',
  );
  const body = `return [${JSON.stringify(texts)}.map(Date.parse).join(), new Date(2020, 2, 8, 2).getTime(), String(new Date(0)),
    new Date(0).toLocaleString(), new Date(0).setHours(5), (1234.5).toLocaleString("zz"), "ä".localeCompare("z")]`;
  const inFlow = `const { compile, loadProgram, startFlow } = require("#flowlang"), limits = require("#common").DEFAULT_LIMITS;
    const flow = startFlow(loadProgram(compile({ name: "a", source: process.argv[1] }).program), { inputs: "{}" }, { limits });
    flow.run(1e7), flow.outcome.output`;
  const print = (env, ...args) => execFileSync(process.execPath, ['-p', ...args], { env, encoding: 'utf8' });
  expect(print({ TZ: 'America/New_York', LC_ALL: 'sv_SE' }, inFlow, body)).toBe(
    print({ TZ: 'UTC', LC_ALL: 'en_US' }, `JSON.stringify((() => { ${body} })())`),
  );
});
