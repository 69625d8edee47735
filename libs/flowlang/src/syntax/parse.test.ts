import { createHash } from 'node:crypto';
import { DEFAULT_LIMITS } from '#common';
import { formatDiagnostic, parse } from '.';

const check = (source, limits?) => parse({ name: 'a.flow', source }, { ...DEFAULT_LIMITS, ...limits });
const said = ({ severity, message, hint }) => `${severity}: ${message} ${hint ?? ''}`;

describe('what is not supported is refused with a hint', () => {
  test.each([
    ['return arguments', /rest parameter/],
    ['new Proxy({}, {})', /`Proxy`.*getters/],
    ['@logged class A {}', /Decorators/],
    ['with (Inputs) {}', /`with`.*Destructure/],
    ['eval("1")', /text as code/],
    ['new Function("1")', /text as code/],
    ['Function("1")', /text as code/],
    ['{ import a from "a" }', /`import`.*top of the file/],
    ['export const a = 1', /`export`.*`return`/],
    ['require("fs")', /Write an import/],
    ['fetch("x")', /`fetch`.*Task.run/],
    ['process.env.A', /`process`.*Task.run/],
    ['setTimeout(() => {}, 1)', /Timer.sleep/],
    ['globalThis.a', /no global object/],
    ['const total = 1; return totl', /`totl` is not declared. Did you mean `total`/],
    ['typeof nothing', /not declared/],
    ['Task.runn("a")', /Did you mean `Task.run`/],
    ['const { runn } = Task', /Did you mean `Task.run`/],
    ['typeof console.table', /not available/],
    ['Set.nope()', /Set has no members/],
    ['Object.valuse({})', /Did you mean `Object.values`/],
    ['Array.prototype.last = () => 1', /`Array` cannot be changed/],
    ['[Array.prototype[Symbol.iterator]] = []', /`Array` cannot be changed/],
    ['delete Math.max', /`Math` cannot be changed/],
    ['function f() { await (1) }', /needs an async function/],
    ['function f() { yield 1 }', /line 1 a `function\*`/],
    ['class A { m() { this.#b } }', /declares `#b`/],
    ['Math.floor = 1', /cannot be changed/],
    ['Inputs = {}', /cannot be assigned/],
    ['new Intl.NumberFormat("de").format(1)', /`Intl`.*toLocaleString/],
    ['return <a/>', /JSX/],
  ])('%s', (source, expected) => {
    const { diagnostics, linked } = check(source);
    expect(linked).toBeUndefined();
    expect(diagnostics.map(said)).toEqual([expect.stringMatching(expected)]);
    expect(diagnostics[0]).toMatchObject({ severity: 'error', hint: expect.any(String) });
  });
});

test.each([
  ['Math.floor("3")', /must be a number, not a string. \(WRONG_ARG_TYPE\)/],
  ['Math.floor(1, 2)', /takes 1 argument, not 2. \(WRONG_ARG_COUNT\)/],
  ['Task.run()', /WRONG_ARG_COUNT/],
  ['Math.abs(1n)', /not a bigint/],
  ['/(/', /Invalid regular expression/],
  ['Workflow.id()', /NOT_A_FUNCTION/],
  ['Task.run("a", Task.run("b"))', /not a promise.*`await`/],
  ['await Timer.sleep("1 month")', /ambiguous/],
  ['await Timer.until("soon")', /must be a time/],
  ['Task.run("a", {}, { retries: 3 })', /did you mean "retry"/],
  ['Task.run("")', /must not be empty/],
  ['await Signal.when("a", { timeout: "5" })', /add a unit/],
])('a call that is sure to fail is refused: %s', (source, expected) => {
  expect(
    check(source)
      .diagnostics.filter(({ severity }) => severity === 'error')
      .map(said),
  ).toEqual([expect.stringMatching(expected)]);
});

test.each([
  ['const a = Task.run("a"); return a.id', /promise, used without `await`/],
  ['if (Task.run("a")) return', /without `await`/],
  ['return { a: Task.run("a") }', /without `await`/],
  ['Timer.sleep("1s")', /goes on at once/],
  ['Workflow.until(() => Inputs.a)', /goes on at once/],
  ['async function f() {} f()', /goes on at once/],
  ['[].forEach(async () => {})', /`forEach` does not wait/],
  ['[].filter(async () => {})', /`filter` does not wait/],
  ['await [].map(async () => {})', /Promise.all/],
  ['return 1; Inputs.a', /unreachable/],
  ['if (Inputs.a) return; else throw 1; Inputs.b', /unreachable/],
  ['const a = 1; a = 2', /constant/],
  ['Math.PI()', /NOT_A_FUNCTION/],
  ['JSON()', /NOT_A_FUNCTION/],
  ['return Math.Pi', /Did you mean `Math.PI`/],
  ['class A { a() {} } new A().bee()', /defines none/],
  ['Inputs.name.toUppercase()', /No built-in has a method `toUppercase`.*Did you mean `toUpperCase`/],
  ['// Nothing yet', /flow is empty/],
  ['return { __proto__: null }', /sets no prototype/],
  ['Inputs.a.__proto__ = {}', /sets no prototype/],
  ['const limit = 1; async function main() { return limit }', /never called.*return main/],
  ['async function main() {} main().catch(console.error)', /ends here/],
  ['try {} catch (e) { e.type === "Timeout" }', /Write "TimeoutError"/],
])('warns of %s', (source, expected) => {
  const { diagnostics, linked } = check(source);
  expect(linked).toBeDefined();
  expect(diagnostics.map(said)).toEqual([expect.stringMatching(expected)]);
});

test.each([
  'Task.run("a"); Workflow.run("b"); void Timer.sleep(1)',
  'const a = Task.run("a"); a.catch(() => {}); return a',
  'return f(); function f() {}',
  'const Math = { floor: (a) => a }, fetch = () => 1; Math.floor("3"); fetch()',
  'await Promise.all([1].map(async (a) => a))',
  '[1.5].map(Math.round)',
  'const api = { link() {}, keys: () => [] }; api.take = () => {}; api.link(); api.take(); api.keys().map(String)',
  'const api = Object.fromEntries(["charge"].map((name) => [name, () => {}])); api.charge(); api.refund?.()',
  'Object.keys(Inputs).map(String); Promise.withResolvers().resolve()',
  'const fail = (type) => new type("m"); fail(RangeError)',
  'new RegExp(`^(${Inputs.a})+[${Inputs.b}]{${Inputs.n}}$`); const a = a + a; RegExp(a)',
  'return { ["__proto__"]: 1 }',
  'async function main() { await Task.run("a").catch(() => {}) }',
  'const limit = 1; async function main() { return limit } return main()',
  'Task.run("a", {}, { timeout: Inputs.t, concurrency: { key: Inputs.k, limit: Inputs.n }, ...Inputs.more })',
  'class A extends Error { #n = 0; static of = () => new A(); get n() { return this.#n } add() { this.#bump() } #bump() {} } A.of().add()',
  'class List { async forEach(visit) { await visit() } } await new List().forEach(async () => {})',
  'function A() { this.a = arguments[0] } A.prototype.b = function () {}; new A().b(); return A.prototype instanceof Function',
  'async function* pages() { yield 1 } for await (const page of pages()); pages().next()',
  'Task.run("a", {}, { get timeout() { return "1s" } })',
  'new Math.max(); new (() => {})(); new RegExp("("); if (Object.nope) Object.nope?.()',
  'return [this, Inputs.constructor.name, Array.prototype.slice.call("a"), { get __proto__() {} }]',
  'return ({}).constructor ?? ({}).__proto__',
])('has nothing to say about %j', (source) => expect(check(source).diagnostics).toEqual([]));

describe('diagnostics', () => {
  test('cover all of a file’s problems, in order', () => {
    const { diagnostics } = check(
      'with (1);\nconst a = [1 2]\nfetch(a)\nlet c; let c\nbreak\nMath.floor("3")\nreturn super.a',
    );
    expect(diagnostics.map(({ line, column }) => `${line}:${column}`)).toEqual([
      '1:1',
      '2:14',
      '3:1',
      '4:12',
      '5:1',
      '6:12',
      '7:8',
    ]);
  });

  test('show file, line, column, excerpt, caret and hint', () => {
    expect(formatDiagnostic(check('const total = 1\n\treturn "😀" + totl').diagnostics[0]).split('\n')).toEqual([
      'a.flow:2:15: error: `totl` is not declared.',
      '  2 | \treturn "😀" + totl',
      '    | \t              ^^^^',
      '    = hint: Did you mean `total`?',
    ]);
  });

  test.each([
    ['const a = “b”', 1, /curly quote/],
    ['const a = ‘b c’', 1, /curly quote/],
    ['let a\na = 2 – 1', 2, /U\+2013.*minus/],
    ['let a\u200b = 1', 1, /invisible character U\+200B/],
    ['let a\na = "b\na', 2, /string is never closed/],
    ['let a\na = `b\n', 2, /template is never closed/],
    ['let a\n/* b', 2, /comment is never closed/],
    ['if (Inputs) {\n  if (Inputs) {\n    Inputs.a\n}', 2, /`{` is never closed/],
    ['return {\n a: 1\n b: 2\n}', 3, /comma/],
    ['const a: number = 1', 1, /\.flow\.ts/],
    ['function f() {\n await 1 }', 2, /Write `async` before the function on line 1/],
    ['let a\na /? 1 : 2', 2, /Unexpected/],
  ])('name the cause of %j', (source, line, expected) => {
    const [first] = check(source).diagnostics;
    expect([first.line, said(first)]).toEqual([line, expect.stringMatching(expected)]);
  });

  test('stay few, short and printable', () => {
    const { diagnostics } = check(`"\x1b[2J";${'nope;'.repeat(5000)}`);
    expect(diagnostics).toHaveLength(101);
    expect(diagnostics.at(-1).message).toMatch(/More than 100 errors/);
    expect(diagnostics.filter(({ excerpt }) => excerpt.length > 250 || excerpt.includes('\x1b'))).toEqual([]);
  });
});

describe('files as people save them', () => {
  const source = 'const café = `é\n😀`\n\treturn café\n';
  const crlf = source.replaceAll('\n', '\r\n');

  test.each([
    ['BOM', Buffer.from(`\uFEFF${source}`)],
    ['CRLF', crlf],
    ['CR', source.replaceAll('\n', '\r')],
    ['UTF-16LE', Buffer.from(`\uFEFF${crlf}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${crlf}`, 'utf16le').swap16()],
  ])('%s gives the same program and version', (_, saved) => {
    expect(check(saved)).toEqual(check(source));
    expect(check(saved).version).toBe(createHash('sha256').update(source).digest('hex'));
  });

  test('a legacy code page is named, with its place', () => {
    expect(check(Buffer.from('\nreturn "café"', 'latin1')).diagnostics).toMatchObject([
      { line: 2, column: 12, message: expect.stringMatching(/legacy code page/) },
    ]);
  });
});

describe('a leading YAML block', () => {
  test('is metadata, and the lines after it keep their numbers', () => {
    expect(check('```\nname: a\ntags: [b]\n```\nnope')).toMatchObject({
      metadata: { name: 'a', tags: ['b'] },
      diagnostics: [{ line: 5 }],
    });
  });

  test.each([
    ['```\na: 1\na: 2\n```', 3],
    ['```\na: 1', 1],
  ])('is refused if broken: %j', (source, line) => {
    expect(check(source).diagnostics).toMatchObject([{ line, message: expect.stringMatching(/YAML block/) }]);
  });
});

describe('limits', () => {
  test('source', () => {
    expect(check('1;'.repeat(5), { sourceBytes: 10 }).linked).toBeDefined();
    expect(check('"éééé" ', { sourceBytes: 10 }).diagnostics[0].message).toMatch(/source limit of 10 bytes/);
  });

  test('a BigInt literal', () =>
    expect(check(`${'9'.repeat(100_001)}n`).diagnostics[0].message).toMatch(/100000 digits/));

  test('nesting up to the limit is fine', () =>
    expect(check(`${'['.repeat(256)}${']'.repeat(256)}`).linked).toBeDefined());

  test.each([
    ['brackets', `${'['.repeat(257)}${']'.repeat(257)}`],
    ['blocks', `${'if (1) {'.repeat(3000)}${'}'.repeat(3000)}`],
    ['operators', `1${'+1'.repeat(10_000)}`],
    ['prefixes', `${'!'.repeat(10_000)}1`],
    ['arrows', `${'a=>'.repeat(5000)}1`],
    ['calls', `Inputs${'.a()'.repeat(5000)}`],
  ])('%s beyond it are refused', (_, source) => expect(check(source).diagnostics[0].message).toMatch(/nesting limit/));
});

test('an unknown language is refused', () => {
  expect(parse({ name: 'a', source: '', language: 'py' }).diagnostics[0].message).toMatch(/"py" is not supported/);
});
