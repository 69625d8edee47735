/** Imports at run time. What is refused at deploy is tested beside the linker. */
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { compile, formatDiagnostic, type Language, loadProgram } from '#flowlang';
import { Driver } from '#flowlang/testing';
import { folderWith } from '../support/cli';
import { moduleCases } from './support/module-cases';

function start(source: string, texts: Record<string, string>, language?: Language): Driver {
  const files = Object.entries(texts).map(([path, source]) => ({ path, source }));
  const { program, diagnostics } = compile({ name: 'a.flow', source, language, files });
  if (!program) throw new Error(diagnostics.map(formatDiagnostic).join('\n'));
  return new Driver(loadProgram(program));
}

const run = (...args: Parameters<typeof start>) => start(...args).echo().output;

describe('as in Node', () => {
  const cases = moduleCases();
  let expected: unknown[];

  beforeAll(() => {
    const paths = cases.flatMap(({ source, files }, index) =>
      Object.entries({ ...files, 'flow.mjs': source.replace(/^return /m, 'export default ') }).map(([path, text]) => [
        `${index}/${path}`,
        text,
      ]),
    );
    const folder = folderWith({
      ...Object.fromEntries(paths),
      'all.mjs': `globalThis.Task = { run: (name, args) => new Promise((resolve) => setImmediate(resolve, args)) };
        const results = [];
        while (results.length < ${cases.length}) results.push((await import('./' + results.length + '/flow.mjs')).default);
        console.log(JSON.stringify(results));`,
    });
    try {
      expected = JSON.parse(execFileSync(process.execPath, ['all.mjs'], { cwd: folder, encoding: 'utf8' }));
    } finally {
      rmSync(folder, { recursive: true });
    }
  });

  test.each(cases.map((found, index) => ({ ...found, index })))('$name', ({ source, files, index }) => {
    expect(run(source, files)).toEqual(expected[index]);
  });
});

describe('as in bundlers', () => {
  test('JSON has named exports', () => {
    const source = `import { a, __proto__ } from './a.json'; import * as all from './a.json'; return [a, __proto__, Object.keys(all)]`;
    expect(run(source, { 'a.json': '{"a":1,"__proto__":2}' })).toEqual([1, 2, ['__proto__', 'a', 'default']]);
  });

  test.each([
    ['a.ts', 'inner'],
    ['node_modules/p/a.js', 'inner'],
    ['node_modules/p/a.mjs', { __esModule: true, default: 'inner' }],
    ['a.js', { __esModule: true, default: 'inner' }],
  ])('the default export of compiled CommonJS is, for %s, %j', (path, value) => {
    const files = {
      [path]: `import a, * as all from 'compiled'; export default [a, { ...all }.default, (await import('compiled')).default]`,
      'node_modules/compiled/index.js': `exports.__esModule = true; exports.default = 'inner'`,
    };
    expect(run(`import a from './${path}'; return a`, files)).toEqual([value, value, value]);
  });

  test('an ES module can be required, unless it awaits', () => {
    const files = {
      'a.cjs': `exports.b = require('./b.js'); exports.isSame = exports.b === require('./b.js')
        try { require('./slow.js') } catch (error) { exports.code = error.code }`,
      'b.js': `export { c } from './c.js'; export default 1`,
      'c.js': 'export const c = 2',
      'slow.js': 'await 1',
    };
    expect(run(`import a from './a.cjs'; return a`, files)).toEqual({
      b: { __esModule: true, c: 2, default: 1 },
      isSame: true,
      code: 'ERR_REQUIRE_ASYNC_MODULE',
    });
  });

  test('export * passes on several CommonJS files', () => {
    const files = {
      'all.js': `export * from 'a'; export * from 'b'`,
      'node_modules/a/index.js': 'exports.a = 1',
      'node_modules/b/index.js': 'exports.b = 2',
    };
    expect(run(`import { a, b } from './all.js'; return [a, b]`, files)).toEqual([1, 2]);
  });

  test('what a package cannot have throws only when it is reached', () => {
    const files = {
      'node_modules/p/index.js': `export const mode = process.env.NODE_ENV
        export const attempts = [() => import.meta.url, () => import(mode), () => import('fs'), () => import('./node.js')]`,
      'node_modules/p/node.js': `import { readFileSync } from 'fs'; readFileSync('a')`,
    };
    const source = `import { mode, attempts } from 'p'
      return [mode, ...await Promise.all(attempts.map((attempt) => (async () => attempt())().catch((error) => error.message)))]`;
    expect(run(source, files)).toEqual([
      'production',
      'import.meta is not available in a flow.',
      'import() of a computed name is not available in a flow.',
      "Cannot find the module 'fs', which node_modules/p/index.js asks for.",
      "Cannot find the module 'fs', which node_modules/p/node.js asks for.",
    ]);
  });
});

test('imported TypeScript has enums, the API and proxyTasks, and waits on its own lines', () => {
  const files = {
    'lib/tasks.ts': `import { proxyTasks, Task as Job } from 'rhythm-flow/flow'
      export enum Size { Small = 1 }
      export const { charge } = proxyTasks<any>()
      export const ship = (size: Size) => Job.run('ship', size)
      export { Workflow } from 'rhythm-flow/flow'`,
  };
  const source = `import { charge, ship, Size, Workflow } from './lib/tasks.js'
    export default async () => [await ship(Size.Small), await Promise.all([2].map(charge)), Workflow.id]`;
  const driver = start(source, files, 'ts');
  expect(driver.flow.pending()).toMatchObject([{ name: 'ship', file: 'lib/tasks.ts', line: 4 }]);
  expect(driver.echo().output).toEqual([1, [2], 'run-1']);
  expect(driver.tasks).toEqual(['ship', 'charge']);
});

test("an error's stack names the imported files, and nothing that lies between them", () => {
  const files = {
    'a.cjs': `exports.load = () =>\n  require('./b.cjs')`,
    'b.cjs': `\n\nthrow new Error('no')`,
  };
  const { stack } = run(`import { load } from './a.cjs'\nload()`, files);
  expect(stack.match(/[\w.:]+(?=:\d+\)?$)/gm)).toEqual(['b.cjs:3', 'a.cjs:2', 'test:2']);
});

test('a call of an import that is no function names it', () => {
  const { message } = run(`import * as money from './a.js'; money.add()`, { 'a.js': 'export const add = 1' });
  expect(message).toMatch(/money\.add.* is not a function/);
});
