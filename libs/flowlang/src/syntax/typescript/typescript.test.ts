import { parse } from '..';

const check = (source) => parse({ name: 'a.flow.ts', source, language: 'ts' });
const said = ({ line, column, message, hint }) => `${line}:${column} ${message} ${hint ?? ''}`;
const MAIN = 'export default async function () {}';
const PROXY = `import { proxyTasks } from 'rhythm-flow/flow'\n`;

test.each([
  MAIN,
  'export default async (inputs: { a: number }): Promise<number> => inputs.a',
  'async function order() {}\nexport default order',
  'const order = async () => {}\nexport { order as default }',
  `export const limit = 1; export function helper<T>(a: T) { return a }; export type A = 1; export interface B {}; export {}\n${MAIN}`,
  `import type * as tasks from './tasks'; import { type A } from './a'; export type { A } from './a'\n${MAIN}`,
  `import * as tasks from './tasks'; import { TaskOptions } from 'rhythm-flow/flow'; let a: typeof tasks, b: TaskOptions\n${MAIN}`,
  `declare const a: 1; namespace N { export type A = 1 }; function f(a: 1): void; function f(a?: any) { return a! as 1 satisfies 1 }\n${MAIN}`,
])('takes %j', (source) => expect(check(source).diagnostics).toEqual([]));

test.each([
  [`\nconst é = '😀';\tenum A { 'é' = 1 as 1, c = nope }\n${MAIN}`, /^2:43 `nope` is not declared/],
  [`enum A { b }\nenum B { c,\n  c }\n${MAIN}`, /^3:3 `c` is already declared on line 2/],
  [`${MAIN}\nnamespace N { export const a = 1 }`, /^2:1 A `namespace`/],
  [`${MAIN}\nconst a = <number>1`, /^2:11 .*`value as Type`/],
  [`${MAIN}\nimport a = require('a')`, /^2:1 `import … =`/],
  [`${MAIN}\nclass A { constructor(private readonly a: 1 = nope) {} }`, /^2:47 `nope` is not declared/],
  [`${MAIN}\nclass A extends Map { constructor(public a: 1) { if (a) super() } }`, /^2:23 .*must be a statement/],
  [`${MAIN}\nclass A { @logged m() {} }`, /^2:11 Decorators are not supported/],
  [`${MAIN}\nlet a: = 1`, /^2:8 This is not valid TypeScript: Unexpected token `=`/],
  [`${MAIN}\nlet a = “b c”`, /^2:9 “ is a curly quote/],
  [`${MAIN}\nimport fs from 'node:fs'`, /^2:16 `node:fs` is a module of Node/],
  [`import { a } from './a'\nlet b: typeof a = a\n${MAIN}`, /^1:19 Cannot find/],
  [`import { Tasks } from 'rhythm-flow/flow'\n${MAIN}`, /^1:10 .*Did you mean `Task`/],
  [`import { Task } from 'rhythm-flow'\n${MAIN}`, /^1:10 .*Use `Task` from 'rhythm-flow\/flow'/],
  [`import { sleep } from '@temporalio/workflow'\n${MAIN}`, /^1:10 .*Use `Timer.sleep`/],
  [`import { FlowError } from 'rhythm-flow/flow'\n1 instanceof FlowError\n${MAIN}`, /^1:10 `FlowError` is only a type/],
  [`import * as wf from 'rhythm-flow/flow'\nwf.sleep(1)\n${MAIN}`, /^2:1 .*Use `Timer.sleep`/],
  [`import * as wf from 'rhythm-flow/flow'\nconst { Task } = wf\n${MAIN}`, /^2:18 Only the members of `wf`/],
  ['export default async (id: string, cents: number) => {}', /^1:35 A flow is called with one argument/],
  ['const a: number = 1\nreturn a', /^2:1 .*`return` must stand in a function. Write: export default/],
  [`let a = 1 + 2 as number * 3\n${MAIN}`, /^1:9 .*Put parentheses/],
  [`${PROXY}let { a } = proxyTasks()\n${MAIN}`, /^2:13 .*kept in a `const`/],
  [`${PROXY}const { a } = proxyTasks()\nconst a = 1\n${MAIN}`, /^3:7 .*already/],
  ['export async function order() {}', /^1:1 This flow has no default export/],
  ['\nexport default function () {}', /^2:16 The default export must be an async function/],
  [`const Inputs = 1\n${MAIN}`, /^1:7 `Inputs` is reserved/],
  [
    'export default async function (é: "😀"): Promise<\n1> { return é as "é😀" + nope }',
    /^2:25 `nope` is not declared/,
  ],
  [`${PROXY}const { a } = proxyTasks({ retries: 1 })\n${MAIN}`, /^2:28 proxyTasks: .*did you mean "retry"/],
  [`${PROXY}const { a } = proxyTasks()\nvoid a(1, 2)\n${MAIN}`, /^3:11 A task takes one argument/],
  [`${PROXY}const { ...all } = proxyTasks()\n${MAIN}`, /^2:9 Each task .* must be named/],
  [`${PROXY}const all = proxyTasks()\nObject.keys(all)\n${MAIN}`, /^3:13 .*cannot be passed around/],
  [`${PROXY}const make = proxyTasks\n${MAIN}`, /^2:14 `proxyTasks` can only be called/],
  [`${PROXY}const { a } = proxyTasks()\nconst b = a(1).id\n${MAIN}`, /^3:11 This is a promise/],
])('reports %j', (source, expected) => {
  expect(check(source).diagnostics.map(said)).toEqual([expect.stringMatching(expected)]);
});

test('a source that overflows the stripper is refused, and the next one is read', () => {
  expect(check(`${'('.repeat(50_000)}1${')'.repeat(50_000)}`).diagnostics[0].message).toMatch(/nesting limit/);
  expect(check(MAIN).diagnostics).toEqual([]);
});

test('UTF-16 with CRLF gives the same program', () => {
  const source = 'export default async (a: "é") =>\n  `😀\n${a}`\n';
  expect(check(Buffer.from(`\uFEFF${source.replaceAll('\n', '\r\n')}`, 'utf16le'))).toEqual(check(source));
});
