import { writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { testFlow } from '#testing';
import { useStack } from '../orchestration/support';
import { rhythm } from '../support/cli';
import { eventually } from '../support/eventually';
import { newProject } from '../support/project';

const stack = useStack();

const ASK = `import { Signal } from 'rhythm-flow/flow';
import { check } from 'checker';
export async function ask(limit: number): Promise<number> {
  console.log('asking');
  const answer = await Signal.when<number>('answer');
  return check(answer, limit);
}`;
const SHOP = {
  'flows/order.flow.ts': `import type { Order } from '../worker';
import { ask } from './lib/ask';
import settings from '../settings.json';
export default async (order: Order) => await ask(settings.limit);`,
  'flows/lib/ask.ts': ASK,
  'settings.json': '{ "limit": 10 }',
  'worker.ts': `import 'node:fs';`,
  'node_modules/checker/index.js': `exports.check = function check(n, limit) {
    if (n > limit) throw new RangeError('Too much');
    return n;
  };`,
};
const orderIn = (root: string) => ({ path: join(root, 'flows/order.flow.ts') });

test('a version covers what is imported, wherever the project lies, and a run keeps its own', async () => {
  const { client } = stack();
  const root = newProject(SHOP);
  const first = await client.deploy(orderIn(root));
  expect(first).toEqual({ name: 'order', version: expect.any(String), changed: true, warnings: [] });
  const elsewhere = newProject({ ...SHOP, 'flows/lib/ask.ts': ASK.replaceAll('\n', '\r\n'), 'worker.ts': 'broken(' });
  expect(await client.deploy({ path: pathToFileURL(orderIn(elsewhere).path) })).toEqual({ ...first, changed: false });

  const early = await client.start('order');
  writeFileSync(join(root, 'settings.json'), '{ "limit": 20 }');
  expect((await client.deploy(orderIn(root))).version).not.toBe(first.version);
  const late = await client.start('order');
  await Promise.all([early.signal('answer', 15), late.signal('answer', 15)]);
  expect(await late.result()).toBe(15);
  await expect(early.result()).rejects.toThrow('Too much');
});

test('waits, logs and failures name the imported file, on the services and in testFlow', async () => {
  const { client, env } = stack();
  const flow = orderIn(newProject(SHOP));
  await client.deploy(flow);
  const run = await client.start('order');
  const file = 'lib/ask.ts';
  const waitingOn = [{ kind: 'signal', name: 'answer', line: 5, file }];
  await eventually(async () => expect((await run.state()).waitingOn).toEqual(waitingOn));
  const { state, timeline } = await run.export();
  expect(state!.files).toEqual({ [file]: ASK, '../settings.json': SHOP['settings.json'] });
  expect(timeline).toMatchObject([
    { kind: 'log', line: 4, file },
    { kind: 'wait', line: 5, file },
  ]);
  expect((await rhythm(['show', run.id], { env })).stdout).toMatch(
    /Source of lib\/ask\.ts\n[^]*> 5 \| +const answer[^]*waits for signal answer[^]*\(lib\/ask\.ts:4\) asking/,
  );

  const tested = await testFlow(flow);
  expect(tested.state!.waitingOn).toEqual(waitingOn);
  expect(tested.timeline).toMatchObject([{ name: 'order' }, { line: 4, file }, { line: 5, file }]);

  await run.signal('answer', 11);
  const flowStack = expect.stringMatching(
    /\(node_modules\/checker\/index\.js:2:\d+\)\n +at ask \(lib\/ask\.ts:6:\d+\)/,
  );
  await expect(run.result()).rejects.toMatchObject({ flowStack });
  expect(await run.state()).toMatchObject({ failedFile: file, failedLine: 6 });
  expect((await rhythm(['show', run.id], { env })).stdout).toContain('Failed at lib/ask.ts:6 with RangeError');
});

test('problems name paths that the user can open', async () => {
  const cwd = newProject({
    'flows/a.flow': 'import "../lib/bad.js"',
    'flows/b.flow': 'import "../lib/bad.js"',
    'flows/host.flow': 'import "reader"',
    'flows/style.flow': 'import "./a.css"',
    'flows/a.css': 'a { color: red }',
    'lib/bad.js': '\nmissing()',
    'node_modules/reader/index.js': 'require("./inner")',
    'node_modules/reader/inner.js': 'require("node:fs")',
  });
  const checked = await rhythm(['check', 'flows', '--json'], { cwd });
  expect(JSON.parse(checked.stdout)).toMatchObject([
    { file: 'lib/bad.js', line: 2 },
    { message: expect.stringContaining('node:fs') },
    { file: 'flows/style.flow', message: expect.stringMatching(/a\.css.*JavaScript, TypeScript (and|or) JSON/) },
  ]);
  const deployed = await rhythm(['deploy', 'flows/a.flow', 'flows/host.flow'], { cwd, env: stack().env });
  expect(deployed).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^lib\/bad\.js:2:1: error[^]*reader\/index/),
  });
  await expect(testFlow({ path: join(cwd, 'flows/a.flow') })).rejects.toMatchObject({
    diagnostics: [{ file: relative('.', join(cwd, 'lib/bad.js')) }],
  });
});

test('files are given as text or bytes, may be large, and are kept only if used', async () => {
  const { client } = stack();
  const source = 'import text from "big/text.json"; import { size } from "./size.js"; return size(text)';
  const files = {
    'node_modules/big/text.json': JSON.stringify('é'.repeat(3_000_000)),
    './size.js': Buffer.from('export const size = (text) => text.length', 'utf16le'),
    './unused.js': 'not even (code',
  };
  await client.deploy({ name: 'big', source, files });
  const run = await client.start('big');
  expect(await run.result()).toBe(3_000_000);
  expect(Object.keys((await run.export()).state!.files!)).toEqual(['size.js']);

  const child = { source, files: { ...files, 'node_modules/big/text.json': '"abc"' } };
  expect((await testFlow({ source: 'return await Workflow.run("child")', workflows: { child } })).output).toBe(3);
  await expect(testFlow({ ...child, limits: { importBytes: 20 } })).rejects.toThrow(/20 bytes/);
});

test.each([
  [{ path: 'gone.flow' }, 'Cannot read gone.flow: there is no such file or folder.'],
  [{ path: 5 }, 'path must be the path or URL of a file, not 5.'],
  [{ path: 'a.flow', source: '' }, 'Give either path or source, not both.'],
  [{ name: 'a', source: '', files: ['./a.js'] }, 'files must be an object with the text of each file by its path'],
  [{ name: 'a', source: '', files: { './a.js': 5 } }, 'files["./a.js"] must be text or bytes, not 5.'],
  [{ name: 'a', source: '', files: { './a\n.js': '' } }, 'files[0].path must not hold control characters'],
  [{ name: 'a', source: '', files: { './a.js': Buffer.from('\xe9', 'latin1') } }, './a.js: Line 1 is not valid UTF-8'],
])('refuses %j', async (flow, message) => {
  await expect(stack().client.deploy(flow as never)).rejects.toMatchObject({
    type: 'INVALID_ARGUMENT',
    message: expect.stringContaining(message),
  });
});
