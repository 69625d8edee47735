/** What modules set up is made once, at deploy, and each run has only its own changes to it. */
import { DEFAULT_LIMITS } from '#common';
import { compile, restoreFlow, startFlow } from '.';
import { Driver, programOf } from '../test/driver';

const withModule = (module: string, source: string) => programOf(source, 'flow', { './m.js': module });
const diagnosticsOf = (module: string) =>
  compile({ name: 'test', source: 'import "./m.js"', files: [{ path: './m.js', source: module }] }).diagnostics;

/** Every kind of cell, with a way to change it and a way to read it. */
const KINDS: [string, string, string, string][] = [
  ['a variable', '(() => { let n = 0; return (by = 0) => (n += by) })()', 'it(1)', 'it()'],
  ['an object', '{ a: 1, b: 2, c: 3, d: 4, e: 5, f: 6 }', 'it.a++; delete it.b; it[`k${it.a}`] = {}', 'it'],
  [
    'attributes',
    '{ a: 1 }',
    'Object.freeze(Object.setPrototypeOf(it, null))',
    '[Object.isFrozen(it), it instanceof Object]',
  ],
  ['an array', '[3, 1, 2, 5, 4, 6]', 'it.push(it.shift(), 0); it.sort(); it[1]++; it.length--', 'it'],
  ['a sparse array', 'Object.assign([], { 4e9: 1 })', 'it.push(it.length)', '[it.length, Object.entries(it)]'],
  ['a Map', 'new Map([[1, 1], [2, 2], [3, 3]])', 'it.set(1, it.get(1) + 1).set({}, 0).delete(2)', '[...it]'],
  ['a WeakMap', '[new WeakMap(), {}]', 'it[0].set(it[1], (it[0].get(it[1]) ?? 0) + 1).set({}, 1)', 'it[0].get(it[1])'],
  ['a private field', 'new (class { #n = 0; n(by = 0) { return (this.#n += by) } })()', 'it.n(1)', 'it.n()'],
  ['a function', 'function () {}', 'it.prototype.n = (it.prototype.n ?? 0) + 1', 'new it().n'],
  ['a date', 'new Date(0)', 'it.setTime(+it + 1)', 'it'],
  ['a regular expression', '/a/g', 'it.test("aaaaaa")', 'it.lastIndex'],
  ['a generator', '(function* () { for (const n of [1, 2, 3, 4, 5, 6, 7, 8]) yield n })()', 'it.next()', 'it.next()'],
  [
    'an async generator',
    '(async function* () { for (let n = 0; ;) yield n++ })()',
    'await it.next()',
    'await it.next()',
  ],
  ['an iterator', '[1, 2, 3, 4, 5, 6, 7, 8].values().map((n) => -n)', 'it.next()', 'it.next()'],
  ['bytes', 'new Uint8Array(3)', 'it[1]++', '[...it]'],
  ['a URL', 'new URL("https://example.com")', 'it.searchParams.append("a", 1)', 'it'],
  [
    'an async call',
    '(() => { const it = Promise.withResolvers(); (async () => { it.got = await it.promise })(); return it })()',
    'it.resolve(1); await it.promise',
    'it.got',
  ],
];

describe.each(KINDS)('%s of a module', (_, made, change, read) => {
  const body = `const seen = [];
    for (let i = 0; i < 3; i++) { seen.push(JSON.stringify(${read})); ${change}; await Task.run('step', Inputs) }
    return seen`;
  const expected = () => new Driver(`const it = ${made}; ${body}`).echo().output;

  test.each([
    ['in memory', false, ''],
    ['restored', true, ''],
    ['restored from deltas', true, 'const ballast = Array(1500).fill(Inputs.n);'],
  ])('is changed by each of two runs for itself alone, %s', (_, restores, ballast) => {
    const program = withModule(`export const it = ${made}`, `import { it } from './m.js'; Inputs; ${ballast} ${body}`);
    const start = () => new Driver(program, { restores: () => restores });
    const [first, second] = [start().complete('step'), start()];
    for (const run of [second, first, second, first, second]) run.complete('step');
    expect([first.output, second.output, start().echo().output]).toEqual(Array(3).fill(expected()));
  });
});

test('two runs that take turns in the middle of changing a module do not see each other', () => {
  const program = withModule(
    'export const list = Array.from({ length: 300 }, (_, i) => i)',
    `import { list } from './m.js'; const { by } = Inputs
    list.forEach((n, i) => { list[i] = n * by }); list.sort((a, b) => b - a); return [list[0], list.length, list.push(1)]`,
  );
  const { context, host } = new Driver('');
  const flows = [2, -1].map((by) => startFlow(program, { ...context, inputs: JSON.stringify({ by }) }, host));
  while (flows.filter((flow) => !flow.run(7)).length > 0);
  expect(flows.map(({ outcome }) => outcome!.output)).toEqual(['[598,300,301]', '[0,300,301]']);
});

test('a run stores only its differences', () => {
  const program = withModule(
    'export const table = new Map(Array.from({ length: 5000 }, (_, i) => [i, { i }])), list = [...table.values()]',
    `import { list, table } from './m.js'; const held = table.get(Inputs.n)
    await Task.run('read'); table.set('new', 1); list[2500] = 0; list.pop(); held.i = 0; await Task.run('changed')`,
  );
  const run = new Driver(program, { inputs: { n: 7 } });
  const read = run.written;
  expect([read, run.complete('read').written - read].map((bytes) => bytes < 350)).toEqual([true, true]);
});

test("the flow's own statements are shared up to the first that belongs to a run", () => {
  const sizeWith = (before: string) =>
    new Driver(
      withModule('', `import './m.js'; ${before}; const list = Array(500).fill('shared'); await Task.run('a')`),
    ).written;
  expect(sizeWith('')).toBeLessThan(300);
  for (const before of ['Inputs', 'Date.now()', 'Workflow.id', 'Promise.resolve().then(() => {})']) {
    expect(sizeWith(before)).toBeGreaterThan(4000);
  }
});

test.each([
  'const got = table().get(Inputs.n)',
  'const got = table().get(await Task.run("n", Inputs.n))',
  'let got; try { got = table().get(Inputs.n); throw 0 } catch {}',
  'const [got] = [...[], table().get(Inputs.n)]',
])('so is the start of that statement: %s', (statement) => {
  const program = withModule(
    'let kept; export const table = () => (kept = new Map(Array.from({ length: 500 }, (_, i) => [i, -i])))',
    `import { table } from './m.js'; ${statement}; await Task.run('a'); return got`,
  );
  const runs = [1, 2].map((n) => new Driver(program, { inputs: { n } }));
  expect(runs[0].written).toBeLessThan(400);
  expect(runs.map((run) => run.echo().output)).toEqual([-1, -2]);
});

test.each(['Date.now()', 'Math.random()', 'crypto.randomUUID()', 'Inputs.n', 'Workflow.id'])(
  'a module that takes %s as it loads does so in each run, with a warning',
  (expression) => {
    const module = `\nexport const value = ${expression}`;
    expect(diagnosticsOf(module)).toMatchObject([
      { severity: 'warning', file: 'm.js', line: 2, message: expect.stringContaining('each run loads') },
    ]);
    const program = withModule(module, `import { value } from './m.js'; await Task.run('a'); return value`);
    const { context, host } = new Driver('');
    const outputs = [1, 2].map((n) => {
      const own = { ...host, now: () => n, random: () => n, uuid: () => n as never };
      const run = { ...context, id: n as never, inputs: `{"n":${n}}` };
      const flow = startFlow(program, run, own);
      flow.run(Infinity);
      const restored = restoreFlow(program, run, host, [flow.save()!.data]);
      restored.settle(1, true, 'null');
      restored.run(Infinity);
      return restored.outcome!.output;
    });
    expect(outputs).toEqual(['1', '2']);
  },
);

test.each([
  ['Date.now()', [1000, 3e12]],
  ['Math.floor(Date.now() / 864e5) % 7 === 0', [true, false]],
])("a package's %s is each run's own too", (expression, expected) => {
  const source = `import value from 'clocked'; return { value, inputs: Inputs }`;
  const [path, module] = ['node_modules/clocked/index.js', `module.exports = ${expression}`];
  const { diagnostics } = compile({ name: 'test', source, files: [{ path, source: module }] });
  expect(diagnostics).toMatchObject([{ severity: 'warning', file: path }]);
  const { program, context, host } = new Driver(source, { files: { [path]: module } });
  const values = [1000, 3e12].map((time) => {
    const flow = startFlow(program, context, { ...host, now: () => time });
    flow.run(Infinity);
    return JSON.parse(flow.outcome!.output).value;
  });
  expect(values).toEqual(expected);
});

test("what a module logs as it loads is in each run's timeline", () => {
  const program = withModule('\nconsole.warn("loaded")', `import './m.js'; console.log('own')`);
  const logs = [
    { kind: 'log', file: 'm.js', line: 2, level: 'warn', message: 'loaded' },
    { kind: 'log', line: 1, level: 'info', message: 'own' },
  ];
  expect([new Driver(program).commands, new Driver(program).commands]).toEqual([logs, logs]);
});

test.each([
  ['\n\nnull.x', 3, 'TypeError: Cannot read properties of null'],
  ['\nwhile (true);', 2, 'work limit'],
])('a module that fails as it loads is refused at deploy: %j', (module, line, cause) => {
  expect(diagnosticsOf(module)).toMatchObject([
    { severity: 'error', file: 'm.js', line, message: expect.stringContaining(cause) },
  ]);
});

test.each([
  ['export const at = Date.now()', 'warning', 'reads the clock'],
  ['throw new Error("late")', 'error', 'late'],
])('what a module does after a top-level await is reported too: %s', (rest, severity, cause) => {
  expect(diagnosticsOf(`await 0;\n${rest}`)).toMatchObject([
    { severity, line: 2, message: expect.stringContaining(cause) },
  ]);
});

test('a module that throws something without a stack is refused at its import', () => {
  const files = ['', 'throw "no"', ''].map((source, i) => ({ path: `./${i}.js`, source }));
  const source = files.map(({ path }) => `import "${path}"`).join('\n');
  expect(compile({ name: 'test', source, files }).diagnostics).toMatchObject([
    { line: 2, message: expect.stringContaining('no') },
  ]);
});

test("a flow's own statement that fails does so in the run", () => {
  expect(new Driver(withModule('', `import './m.js'; const a = 1;\nthrow new RangeError(a)`)).output).toMatchObject({
    type: 'RangeError',
    stack: expect.stringContaining('test:2'),
  });
});

test("a symbol of a module is the same in every run's snapshot", () => {
  const program = withModule(
    'export const key = Symbol("key"), read = (object) => [object[key], object[Symbol.for("all")]]',
    `import { key, read } from './m.js'; const object = { [key]: Inputs.n, [Symbol.for('all')]: 2 }; await Task.run('a'); return read(object)`,
  );
  expect(new Driver(program, { inputs: { n: 1 } }).echo().output).toEqual([1, 2]);
});

test('an async call that waits in the image is shown, and hears of a cancel before later ones', () => {
  const program = withModule(
    'export const gate = new Promise(() => {})',
    `import { gate } from './m.js'; async function guard(name) { try { await gate } finally { await Task.run(name) } }
    const first = guard('first'); Inputs; await Promise.allSettled([first, guard('second'), Timer.sleep(1)])`,
  );
  const run = new Driver(program);
  expect(run.flow.inspect().branches.map(({ variables }) => variables.name)).toEqual(['first', 'second']);
  expect(run.cancel().tasks).toEqual(['first', 'second']);
});

test("a run's weight includes its copies of what it has changed", () => {
  const program = withModule(
    'export const list = Array(1e5).fill(0)',
    `import { list } from './m.js'; const ballast = Array(500).fill(Inputs); await Task.run('a'); list.push(1); await Task.run('b')`,
  );
  const run = new Driver(program);
  expect(run.flow.weight).toBeLessThan(1e5);
  expect(run.complete('a').flow.weight).toBeGreaterThan(8e5);
});

test('a module that makes more than a snapshot could hold is refused', () => {
  const files = [{ path: './m.js', source: 'export const list = Array(4000).fill("\\0".repeat(100))' }];
  const { diagnostics } = compile(
    { name: 'test', source: 'import "./m.js"', files },
    { ...DEFAULT_LIMITS, stateBytes: 1e6 },
  );
  expect(diagnostics).toMatchObject([{ severity: 'error', message: expect.stringContaining('state limit') }]);
});
