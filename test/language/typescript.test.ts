import { rmSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { testFlow } from '#testing';
import { folderWith, ROOT } from '../support/cli';
import { examplesIn } from './support/docs';

const tasks = { echo: (args) => args, fail: () => Promise.reject(new RangeError('m')) };
const IMPORT = `import { proxyTasks, Signal, Task as Job, Timer, Workflow } from 'rhythm-flow/flow';`;
const run = (source: string, more = {}) => testFlow({ source: `${IMPORT}\n${source}`, language: 'ts', tasks, ...more });

test.each([
  ['export default async ({ n }: { n: number }): Promise<number> => n + 1', 2],
  [
    'const twice = <T,>(a: T): T[] => [a, a]; export default async function main(i: any) { return twice(i.n!) }',
    [1, 1],
  ],
  ['export default async function (inputs: any) { return later(inputs.n) }\nconst later = (n: number) => -n', -1],
  ['export default async function () { return arguments[0].n }', 1],
  ['export default async function down(i: any): Promise<any> { return i.n ? [await down({ n: 0 })] : 0 }', [0]],
  ['const { echo } = proxyTasks(); export default async () => Promise.all([1, 2].map(echo))', [1, 2]],
  ['const { echo: say } = proxyTasks(); export default async () => [await say("a"), await say()]', ['a', null]],
  ['const all = proxyTasks<any>(); export default async () => [await all.echo(1), await all["ec" + "ho"](2)]', [1, 2]],
  [
    'export default async () => [await Job.run<number>("echo", 1), await Timer.sleep(1), Workflow.id]',
    [1, null, 'test'],
  ],
  [
    'import * as wf from "rhythm-flow/flow"; const { echo } = wf.proxyTasks<any>(); export default async () => [await echo(wf.Workflow.id), await wf.Timer.sleep(1)]',
    ['test', null],
  ],
  [
    'const { echo } = proxyTasks(); export default async () => [new Set([echo]).has(echo), await echo(echo.name)]',
    [true, 'echo'],
  ],
])('%s gives %j', async (source, expected) => {
  expect((await run(source, { inputs: { n: 1 } })).output).toEqual(expected);
});

test.each([
  'enum E { A, B = 5, C, D = -1.5, F, } const result = [E, E[E.C]]',
  `const enum E { A = 'a', 'b-c' = "b, }", default = \`t\`, É = 'é' } const result = [E.A, E['b-c'], E.default, E.É]`,
  'enum E { A = 1 << 2, B = A | 1, C = E.B * 2, D = Math.max(A, ...[7, 8]) as number, S = "s", T = S } const result = E',
  'enum E { "%", "%enum", "%inputs", Math } const result = E',
  'enum E { let, const, yield, await } const result = E',
  'export enum E { A = 1 } export enum E { B = A + 1, C } const result = E',
  'enum E{E,/* , } */F // G\n}enum Empty{}[1].length; const result = [E, Empty]',
  'const E = 1; let inner; { enum E { A } inner = E } function f() { enum E { B } return E } const result = [E, inner, f()]',
  'enum A { a } declare const enum B { b = 1 } declare namespace N { enum C { c = 1 } } const x = 1 as const\nenum D { d } const enum F { f } const result = [A, D, F.f, `${`\nenum G { g }`}`, /enum H {h}/.source]',
  'declare enum D { A = 1 } const result = "enum E { A }, constructor(private a)"',
  `class A { z = 1; constructor(public a: number, b: number, private readonly c = a + b, /* private */ d = 0, protected e?: 1) { this.z += this.c } }
    const result = Object.entries(new A(1, 2))`,
  `class A { constructor(public a: number) {} }
    class B extends A { b = 2; constructor(public override a: number, readonly c: string) { const n = a * 2; super(n); this.b = c.length } }
    class C extends A { constructor(public c: number) { try { super(1) } finally {} } }
    const result = [Object.entries(new B(1, 'abc')), new C(2)]`,
  `interface Sized { size(): number }
    abstract class A<T> implements Sized { declare tag: string; abstract item: T; protected static n?: number; private set!: 1
      abstract size(): number; twice(a: 1): number; twice(a?: number): number; public twice(a = 0) { return this.size() * 2 + a } }
    class B extends A<string> { item = 'abc'; override size(this: B) { return this.item.length } }
    const result = [Object.keys(new B()), Object.keys(A), new B().twice(1)]`,
])('%s means what tsc makes of it', async (source) => {
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS };
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  const expected = new Function('exports', `${outputText}; return JSON.stringify(result)`)({});
  const { output, error } = await run(`${source}\nexport default async () => JSON.stringify(result)`);
  expect(error ?? output).toBe(expected);
});

test('an imported file may export an enum, and its stack keeps the columns of the source', async () => {
  const size = `export const enum Size { S = 1 }
export const enum Size { M = S * 2 } export class Box { constructor(readonly size: Size) { throw new Error(Size[this.size]) } }`;
  const { error } = await run('import { Box, Size } from "./size"; export default async () => new Box(Size.M)', {
    files: { './size.ts': size },
  });
  expect(error).toMatchObject({ message: 'M', stack: expect.stringContaining('size.ts:2:98') });
});

describe('a task that is called', () => {
  const calling = (call: string) =>
    run(`const proxy = proxyTasks<any>(), { echo } = proxyTasks<any>(), name = 'echo', two = ['a', 'b'];
      const held = proxy[name], each = (f) => Promise.all(two.map((item, i) => f(item, i))), wrap = (f) => (...all) => f(...all);
      export default async () => await ${call}`);

  test.each([
    'proxy[name](...two)',
    'proxy.echo?.(...two)',
    'echo(...two)',
    'held("a", 1)',
    'held("a", undefined, "c")',
    'echo.call(null, "a", "b")',
    'proxy.echo.apply(null, two)',
    'echo.bind(null, "a")("b")',
    'two.map(echo.bind(null, "a"))',
    'two.map((...args) => echo(...args))',
    'two.reduce(echo)',
    'wrap(echo)(...two)',
    '(wrap(echo), echo(...["a", 1]))',
    'echo`a${1}`',
  ])('as %s throws, and does not run', async (call) => {
    const { error, timeline } = await calling(call);
    expect(error).toMatchObject({ type: 'WRONG_ARG_COUNT', message: expect.stringMatching(/^A task takes one arg/) });
    expect(error!.stack).toContain('flow:4:');
    expect(timeline.filter(({ kind }) => kind === 'task')).toEqual([]);
  });

  test.each([
    ['proxy[name](...["a"])', 'a'],
    ['echo(...[])', null],
    ['held("a", undefined)', 'a'],
    ['echo.apply(null, ["a"])', 'a'],
    ['Promise.all(two.map(held))', ['a', 'b']],
    ['Promise.all(two.flatMap(proxy.echo))', ['a', 'b']],
    ['Promise.all(two.map(echo.bind(null)))', ['a', 'b']],
    ['Promise.all(Array.from(two, echo))', ['a', 'b']],
    ['each(echo)', ['a', 'b']],
    ['each(proxy[name])', ['a', 'b']],
    ['Promise.all(two.map(wrap(echo)))', ['a', 'b']],
    ['(new Set(two).forEach(held), "ran")', 'ran'],
  ])('as %s gives %j', async (call, expected) => {
    expect(await calling(call)).toMatchObject({ status: 'completed', output: expected });
  });
});

test("a proxy's options go with each call, and a failure has the caller's line", async () => {
  const { error, timeline } = await run(`const { fail } = proxyTasks({ retry: { maximumAttempts: 2 } });
    interface Order {
      id: string;
    }
    export default async function (order: Order) {
      await fail(order as Order);
    }`);
  const attempts = timeline.filter(({ kind, event }) => kind === 'task' && event === 'started');
  expect(attempts.map(({ line }) => line)).toEqual([7, 7]);
  expect(error).toMatchObject({ type: 'RangeError', stack: expect.stringContaining('flow:7:13') });
});

test('a suspended run shows its variables and its line', async () => {
  const { state } = await run(
    `export default async function ({ n }: { n: number }) {
    const total: number = n * 2;
    await Signal.when<{ by: string }>('go');
  }`,
    { inputs: { n: 2 } },
  );
  expect(state).toMatchObject({ variables: { n: 2, total: 4 }, waitingOn: [{ name: 'go', line: 4 }], branches: [] });
});

test('a task that is mapped waits on the line of the map, and tasks are not among the variables', async () => {
  const { state } = await run(`const { absent, unused } = proxyTasks();
    export default async function () {
      await Promise.all([1].map(absent));
    }`);
  expect([state!.variables, state!.waitingOn]).toEqual([{}, [{ kind: 'task', name: 'absent', line: 4 }]]);
});

const complaints = (program: ts.Program, file: string) =>
  program
    .getSemanticDiagnostics(program.getSourceFile(file))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));

test("tsc passes the manual's flow, and catches a wrong task name, argument, result or option", () => {
  const [module, flow] = examplesIn('typescript-flows.md', 'ts');
  const mistakes = {
    name: ['const { reserve,', 'const { reserv, reserve,', /Property 'reserv' does not exist/],
    argument: ['charge({ cents', 'charge({ euros: 1, cents', /'euros' does not exist/],
    result: ['receipt.id', 'receipt.number', /Property 'number' does not exist/],
    await: ['await charge', 'charge', /does not exist on type 'Promise/],
    option: ['maximumAttempts', 'maxAttempts', /'maxAttempts' does not exist/],
  } as const;
  const flows = Object.entries(mistakes).map(([name, [right, wrong]]) => [
    `${name}.flow.ts`,
    flow.replace(right, wrong),
  ]);
  const results = `import type { AsJson } from 'rhythm-flow/flow';
    type Id = string & { brand: 'id' };
    type Json = string | number | null | Json[] | { [key: string]: Json };
    declare const got: AsJson<{ id: Id; at: Date[]; pair: [1, 'a']; note?: string; free: Json }>;
    export const same: { id: Id; at: string[]; pair: [1, 'a']; note?: string; free: Json } = got;
    declare const failed: AsJson<{ why: Error & { code: number } }>;
    export const why: { type: string; message: string; code: number } = failed.why;`;
  const files = { 'tasks.ts': module, 'results.ts': results, 'right.flow.ts': flow, ...Object.fromEntries(flows) };
  const folder = folderWith(files);
  try {
    const program = ts.createProgram(
      Object.keys(files).map((name) => join(folder, name)),
      {
        strict: true,
        lib: ['lib.es2022.d.ts'],
        types: [],
        module: ts.ModuleKind.Preserve,
        paths: { 'rhythm-flow/flow': [join(ROOT, 'libs/flow-api/src/index.ts')] },
      },
    );
    const said = (name: string) => complaints(program, join(folder, name));
    expect([said('tasks.ts'), said('right.flow.ts'), said('results.ts')]).toEqual([[], [], []]);
    for (const [name, [, , message]] of Object.entries(mistakes)) {
      expect(said(`${name}.flow.ts`)).toEqual([expect.stringMatching(message)]);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test.each([[['es2024']], [['es2022', 'dom']]])(
  "tsc passes the manual's handlers in a new project with lib %j",
  (lib) => {
    const flow = examplesIn('typescript-flows.md', 'ts')[2];
    const wrong = flow
      .replace('{ signal, total', '{ signal: withdrawn, total')
      .replace('{ verdict } =', '{ verdict, by } =');
    const folder = folderWith({ 'right.flow.ts': flow, 'wrong.flow.ts': wrong });
    try {
      const { compilerOptions } = ts.readConfigFile(
        join(ROOT, 'cli/template/flows/tsconfig.json'),
        ts.sys.readFile,
      ).config;
      const paths = { 'rhythm-flow/flow': [join(ROOT, 'libs/flow-api/src/index.ts')] };
      const settings = { ...compilerOptions, lib, paths, typeRoots: [join(ROOT, 'node_modules/@types')] };
      const files = ['right.flow.ts', 'wrong.flow.ts'].map((name) => join(folder, name));
      const program = ts.createProgram(files, ts.convertCompilerOptionsFromJson(settings, folder).options);
      expect(files.map((file) => complaints(program, file))).toEqual([
        [],
        [expect.stringMatching(/'AbortController' is missing/), expect.stringMatching(/'by' does not exist/)],
      ]);
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
);
