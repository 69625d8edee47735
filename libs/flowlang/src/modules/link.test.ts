import { createHash } from 'node:crypto';
import { DEFAULT_LIMITS } from '#common';
import { parse, parseInSteps } from '../syntax';

const MAIN = 'export default async () =>';

/** The files of the package `pure` are free of side effects. */
const given = (files) =>
  Object.entries(files).map(([path, source]) => ({ path, source, isSideEffectFree: path.includes('/pure/') }));
const input = (source, files = {}, more = {}) => ({
  name: 'a.flow',
  source,
  language: source.includes(MAIN) ? 'ts' : 'flow',
  files: given(files),
  ...more,
});
const link = (source, files?, more?, limits?) => parse(input(source, files, more), { ...DEFAULT_LIMITS, ...limits });
const said = ({ diagnostics }) =>
  diagnostics.map((it) => `${it.severity} ${it.file}:${it.line}:${it.column} ${it.message} ${it.hint ?? ''}`);
const inPackage = (code) => [`import 'p'`, { 'node_modules/p/index.js': code }] as const;

function used(source, files?, more?) {
  const result = link(source, files, more);
  expect(said(result)).toEqual([]);
  return result.files.map(({ path }) => path);
}

describe('errors', () => {
  test.each([
    [
      `import { totl } from './a.js'`,
      { 'a.js': 'export const total = 1' },
      /^error a.flow:1:10 `a.js` has no export named `totl`. Did you mean `total`/,
    ],
    [
      `import a from './a.js'`,
      { 'a.js': 'export const b = 1' },
      /has no default export. Import by name, as in \{ b \}/,
    ],
    [`import { a } from './a.js'`, { 'a.js': 'export default 1' }, /leave the braces out/],
    [`import { add } from './a.js'`, { 'a.js': 'function add() {}' }, /no export named `add`/],
    [`import { b } from './a.cjs'`, { 'a.cjs': 'exports.a = 1' }, /no export named `b`/],
    [`import { nmae } from './a.json'`, { 'a.json': '{"name":1}' }, /Did you mean `name`/],
    [
      `import './a.js'`,
      { 'a.js': `\nexport { b } from './b.js'`, 'b.js': 'export {}' },
      /^error a.js:2:10 `b.js` has no export/,
    ],
    [`import { a } from './a.ts'; a`, { 'a.ts': `export { a } from './a'` }, /no export named `a`/],
    [
      `import { a } from './a.js'`,
      { 'a.js': `export * from './b'; export * from './c'`, 'b.js': 'export let a', 'c.js': 'export let a' },
      /gets `a` from more than one `export \*`/,
    ],
    [
      `import * as a from './a.js'\na.totl`,
      { 'a.js': 'export let total' },
      /^warning a.flow:2:3 .*Did you mean `total`/,
    ],
    [`import { a } from './a.js'\n;[a] = [1]`, { 'a.js': 'export let a' }, /^error a.flow:2:3 `a` is an import/],
    [`import { a } from './a.js'\nlet a`, { 'a.js': 'export let a' }, /^error a.flow:2:5 `a` is already declared/],
    [`import './a.js'`, { 'a.js': 'export { a }' }, /`a` is exported, but not declared/],
    [`import './a.js'`, { 'a.js': 'export let a; export { a }' }, /`a` is exported twice/],
    [`import './a.js'`, { './a.js': 'export let a\r\nfetch("b")' }, /^error a.js:2:1 `fetch` is not available/],
    [`import './a.cjs'`, { 'a.cjs': 'export let a' }, /`export` cannot stand in a CommonJS file/],
    [`import './a.json'`, { 'a.json': '{\n  "a": 1,\n}' }, /^error a.json:3:1 This is not valid JSON/],
    [`import './a.js'`, { 'a.js': Buffer.from('\n"\xe9"', 'latin1') }, /^error a.js:2:2 .*not valid UTF-8/],
    [`import './a.css'`, { 'a.css': '' }, /`a.css` cannot be imported/],
    [`import './b.flow'`, { 'b.flow': '' }, /Workflow.run/],
    [`import a from './a.json' with { type: 'text' }`, { 'a.json': '1' }, /only import attribute/],
    [`import './a.js'`, {}, /^error a.flow:1:8 Cannot find `.\/a.js`.*`files`/],
    [`try { await import('./a.js') } catch {}`, {}, /^error .*Cannot find/],
    [`await import(Inputs.name)`, {}, /must be written out/],
    [`import './a.cjs'`, { 'a.cjs': 'require("./" + 1)' }, /must be written out/],
    [`import './a.js'`, { 'a.js': 'import.meta.url' }, /`import.meta` is not available/],
    [`import { a } from './a'\n${MAIN} a`, { 'a.ts': `export { a } from './b'` }, /^error a.ts:1:19 Cannot find/],
    [
      `import run from './a'\n${MAIN.slice(0, 15)}run // ${MAIN}`,
      { 'a.ts': `${MAIN} 1` },
      /async function of this file/,
    ],
    [
      `import './a.ts'`,
      { 'a.ts': `import { proxyTasks } from 'rhythm-flow/flow'\nexport const a = proxyTasks()` },
      /cannot be passed around/,
    ],
    [
      `import { proxyTasks } from './a.js'`,
      { 'a.js': `export * from 'rhythm-flow/flow'` },
      /no export named `proxyTasks`/,
    ],
    [
      `import { Task } from './a.js'\nimport { Task as Job } from 'rhythm-flow/flow'\nJob.run('a')`,
      { 'a.js': 'export let Task' },
      /hides this/,
    ],
    ['1', { 'a.js': '', './b/../a.js': '' }, /is given twice/],
    ['1', { '/a.js': '' }, /is absolute/],
    ['1', { 'C:\\a.js': '' }, /is absolute/],
    ['1', { 'a/': '' }, /names no file/],
    ['1', { 'a\x1b.js': '' }, /`a\uFFFD.js`.*cannot be printed/],
  ])('%s with %j', (source, files, expected) => {
    const result = link(source, files);
    expect(said(result)).toEqual([expect.stringMatching(expected)]);
    expect(result.linked === undefined).toBe(result.diagnostics[0].severity === 'error');
  });

  test("an imported file's error has its own excerpt", () => {
    expect(link(`import './a.ts'`, { 'a.ts': 'let a: number = b' }).diagnostics[0].excerpt).toBe(
      'let a: number = b\n                ^',
    );
  });
});

describe('what needs Node', () => {
  test('is refused with the chain of imports', () => {
    const files = { 'lib/a.ts': `import 'p'`, 'node_modules/p/index.js': `\nrequire('node:fs')` };
    expect(said(link(`import './lib/a'`, files))).toEqual([
      expect.stringMatching(
        /^error node_modules\/p\/index.js:2:9 .* a.flow → lib\/a.ts → node_modules\/p\/index.js → node:fs .*task/,
      ),
    ]);
  });

  test.each([
    [`import 'fs'`, 'error'],
    [`(function () { require('fs') }).call(this)`, 'error'],
    [`if (typeof module === 'object' && module.exports) require('fs')`, 'error'],
    [`typeof window < 'u' || require('fs')`, 'error'],
    [`function read() { return require('fs') }`, 'warning'],
    [`if (exports.a) require('fs')`, 'warning'],
    [`if (exports.a) return; require('fs')`, 'warning'],
    [`import('fs').catch(() => {})`, 'warning'],
    [`try { require('fs') } catch {}`, undefined],
    [`if (typeof process !== 'undefined' && process.versions) require('fs')`, undefined],
    [`process.env.NODE_ENV === 'production' ? 1 : require('fs')`, undefined],
    [`exports.a = (require) => require('fs')`, undefined],
    [`export const a = (b) => [typeof window, import.meta, import(b)]`, undefined],
  ])('in a package, %s: %s', (code, severity) => {
    expect(link(...inPackage(code)).diagnostics.map((it) => it.severity)).toEqual(severity ? [severity] : []);
  });

  test('is no more certain than the way to its file', () => {
    const severities = (code) =>
      link(`import 'p'`, { 'node_modules/p/index.js': code, 'node_modules/p/a.js': `import 'fs'` }).diagnostics.map(
        ({ severity }) => severity,
      );
    expect(severities(`try { require('./a') } catch {}`)).toEqual([]);
    expect(severities(`exports.a = () => require('./a')`)).toEqual(['warning']);
    expect(severities(`exports.a = () => require('./a'); require('./a')`)).toEqual(['error']);
  });
});

test('a file with a syntax error is not also told that its imports are missing', () => {
  const code = `import a from './a.js'; if (a) {`;
  expect([...said(link(code)), ...said(link(`import './b.js'`, { 'b.js': code }))]).toEqual([
    expect.stringMatching(/a.flow.*never closed/),
    expect.stringMatching(/b.js.*never closed/),
  ]);
});

test('no more files are parsed after a long one that is broken', () => {
  const files = { 'a.js': `)${' '.repeat(100_000)}`, 'b.js': ')' };
  expect(link(`import './a.js'; import './b.js'`, files).diagnostics.map(({ file }) => file)).toEqual(['a.js']);
});

describe('resolution', () => {
  test.each([
    ['./a', 'a.ts'],
    ['./a.js', 'a.ts'],
    ['./a.mjs', 'a.mts'],
    ['./a', 'a.json'],
    ['./a/', 'a/index.js'],
    ['.', 'index.cjs'],
    ['../lib/a', '../lib/a.js'],
    ['p', 'node_modules/p/index.js'],
    ['@s/p/a', 'node_modules/@s/p/a.js'],
  ])('%s is %s', (specifier, path) => expect(used(`import '${specifier}'`, { [path]: '1' })).toEqual([path]));

  test('`resolved` comes first, also for a name of Node', () => {
    const resolved = { './a.js': './b.js', path: 'c.js' };
    expect(used(`import './a.js'; import 'path'`, { 'a.js': '', 'b.js': '', 'c.js': '' }, { resolved })).toEqual([
      'b.js',
      'c.js',
    ]);
  });

  test.each([
    ['a.js', '/*\nexport let a\n*/ module.exports = 1', true],
    ['a.js', '/* a */ export let a', false],
    ['a.js', 'await 1', false],
    ['a.ts', 'module.exports = 1 as number', true],
    ['a.ts', 'export type A = 1', false],
    ['a.cts', 'export let a', false],
    ['a.mjs', '#!/bin/node\n1', false],
  ])('%s with %j is CommonJS: %s', (name, code, isCommonJs) => {
    const path = `node_modules/p/${name}`;
    expect(link(`import './${path}'`, { [path]: code }).linked!.modules[0].isSloppy).toBe(isCommonJs);
  });
});

describe('TypeScript', () => {
  test('needs no file for types, or for what it does not use', () => {
    const source = `import { A } from './a'; import { b } from './b'; import { type C } from './c'; import { Stats } from 'fs'
      export { D } from './d'; let a: A, s: Stats\n${MAIN} 1`;
    expect(used(source)).toEqual([]);
  });

  test('passes types on', () => {
    const files = {
      'a.ts': `export { A } from './types'; export * from './types'; import { B } from './none'; export { B }
        interface C {} export { C }; export default C; export const value = 1`,
      'types.ts': 'export type A = 1',
    };
    expect(used(`import { value, A } from './a'\n${MAIN} value as A`, files)).toEqual(['a.ts', 'types.ts']);
  });
});

describe('a package without side effects', () => {
  const PURE = 'node_modules/pure/';
  const files = Object.fromEntries(
    Object.entries({
      'index.js': `export * from './a.js'; export * from './broken.js'; export { default as b } from './b.js'
        export { read } from './node.js'; import * as all from './all.js'; export default all`,
      'a.js': `import { unused } from './node.js'; import './effect.js'; export const a = 1`,
      'b.js': 'export default 2',
      'all.js': `export * from './a.js'; export * as inner from './b.js'`,
      'broken.js': 'export const other = (',
      'effect.js': '',
      'node.js': `export { read } from 'fs'`,
    }).map(([name, source]) => [PURE + name, source]),
  );

  test.each([
    [`import { a } from 'pure'`, 'a.js effect.js index.js'],
    [`import * as pure from 'pure'; pure.b`, 'b.js index.js'],
    [`import all from 'pure'; all.inner.default`, 'all.js b.js index.js'],
    [`import all from 'pure'; Object.keys(all)`, 'a.js all.js b.js effect.js index.js'],
  ])('%s uses %s, and those alone give the same version', (source, names) => {
    expect(used(source, files)).toEqual(names.split(' ').map((name) => PURE + name));
    const first = link(source, files);
    const again = link(source, {}, { files: first.files, resolved: first.resolved });
    expect(again).toMatchObject({ version: first.version, files: first.files, diagnostics: [] });
  });

  test('a namespace is not made for its members', () => {
    const made = (use) => JSON.stringify(link(`import all from 'pure'; ${use}`, files).linked).includes('%namespace');
    expect([made('all.a + all.inner.default'), made('all.inner')]).toEqual([false, true]);
  });
});

describe('the version', () => {
  const source = `import './a'`;
  const files = { 'a.js': `import './b'\n`, 'b.js': '1', 'c.js': '1' };
  const { version } = link(source, files);

  test('is the hash of a source that imports no file', () => {
    const plain = `import { Task } from 'rhythm-flow/flow'\nawait Task.run('a')`;
    const result = link(plain, files);
    expect(result.version).toBe(createHash('sha256').update(plain).digest('hex'));
    expect(result.linked!.modules).toEqual([]);
    expect(result.linked!.main.body.map(({ type }) => type)).toEqual(['ExpressionStatement']);
  });

  test('ignores order, spelling, encoding, the name and unused files', () => {
    const others = { './b.js': '1', 'x/../a.js': Buffer.from(`\uFEFFimport './b'\r\n`, 'utf16le'), 'd.js': '\0' };
    expect(link(source, others, { name: '/tmp/b.flow', resolved: { './a': './a.js', z: 'c.js' } }).version).toBe(
      version,
    );
  });

  test("covers each file's text, path and resolution", () => {
    const both = (resolved) => link(`import 'x'; import 'y'`, files, { resolved }).version;
    const versions = [
      version,
      link(source, { ...files, 'b.js': '2' }).version,
      link(source, { 'a.js': files['a.js'], 'b.mjs': '1' }).version,
      both({ x: 'b.js', y: 'c.js' }),
      both({ x: 'c.js', y: 'b.js' }),
    ];
    expect(new Set(versions).size).toBe(versions.length);
  });
});

test('main evaluates the modules in order, with checkpoints, on the lines of its imports', () => {
  const files = { 'a.js': `import './b.js'; await 1`, 'b.js': 'export {}', 'c.js': 'export {}' };
  const { main, modules } = link(`import './a.js'\nlet a\nimport './c.js'`, files).linked!;
  const describe = (node) => {
    if (node.type === 'Checkpoint') return node.afterModule;
    const call = node.expression?.argument ?? node.expression;
    return call ? [node.loc.start.line, modules[call.callee.module].path, call !== node.expression] : node.type;
  };
  expect(main.body.map(describe)).toEqual([
    ...[[1, 'b.js', false], true, [1, 'a.js', true], true, [3, 'c.js', false], true],
    ...['VariableDeclaration', false],
  ]);
});

test('a lone main may have imports', () => {
  const result = link(`import { a } from './a.js'\nasync function main() { return a.anything() }`, {
    'a.js': 'export let a',
  });
  expect(said(result)).toEqual([]);
  expect(result.linked!.main.body.at(-2)!.type).toBe('BlockStatement');
});

describe('limits', () => {
  const chain = (length, code) =>
    Object.fromEntries(Array.from({ length }, (_, i) => [`${i}.js`, code(i, `'./${i + 1}.js'`)]));

  test('on one file, on all together and on their number', () => {
    const big = '1;'.repeat(50);
    expect(said(link(`import './a.js'`, { 'a.js': big }, {}, { sourceBytes: 99 }))[0]).toMatch(
      /a.js:1:1 .*source limit of 99/,
    );
    expect(said(link(...inPackage('1234;'.repeat(40)), {}, { sourceBytes: 99 }))).toEqual([]);
    expect(said(link(...inPackage(big), {}, { sourceBytes: 99 }))[0]).toMatch(/over 99 tokens/);
    expect(said(link(...inPackage(big), {}, { importBytes: 400 }))[0]).toMatch(/over 50 tokens/);
    expect(said(link('1', { 'a.js': big, 'b.js': big }, {}, { importBytes: 199 }))[0]).toMatch(/import limit of 199/);
    expect(
      said(
        link(
          '1',
          chain(20_001, () => ''),
        ),
      )[0],
    ).toMatch(/at most 20000 files/);
  });

  // Searching the chain once for each of its names would pass the bound on steps.
  test('a long chain links, and yields between its files', () => {
    const files = { ...chain(3500, (i, next) => `export * from ${next}; export let a${i}`), '3500.js': `import 'fs'` };
    const steps = parseInSteps(input(`import * as all from './0.js'; Object.keys(all)`, files));
    let [step, yields] = [steps.next(), 0];
    for (; !step.done; yields++) step = steps.next();
    expect(yields).toBeGreaterThan(2 * 3500);
    expect(said(step.value)).toEqual([expect.stringMatching(/a.flow → 0.js → .* → … → .* → 3500.js → fs /)]);
  });
});
