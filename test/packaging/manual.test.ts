// The examples of docs/typescript.md and docs/cli.md, as they are printed.
import { mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, Launched, MAIN, ROOT } from '../support/cli';
import { startStack } from '../support/stack';

const blocks = (page, language) =>
  Array.from(readFileSync(join(ROOT, 'docs', page), 'utf8').matchAll(/^```(\w+)\n([^]*?)^```$/gm))
    .filter((match) => match[1] === language)
    .map((match) => match[2]);

const cwd = folderWith();
let stack;
let env;
beforeAll(async () => {
  stack = await startStack();
  mkdirSync(join(cwd, 'bin'));
  symlinkSync(MAIN, join(cwd, 'bin/rhythm'));
  env = { ...stack.env, DATABASE_URL: stack.database.url, PATH: `${join(cwd, 'bin')}:${process.env.PATH}` };
});
afterAll(async () => {
  await stack?.close();
  rmSync(cwd, { recursive: true });
});

test.each(blocks('typescript.md', 'js').map((code, index) => [index + 1, code]))(
  'example %i of the SDK prints what its comments say',
  async (_, input) => {
    const stdout = Array.from(input.matchAll(/console\.log.*; \/\/ (.*)/g), ([, line]) => `${line}\n`).join('');
    const exit = await new Launched(process.execPath, ['--input-type=module'], { input, env }).exited;
    expect(exit).toEqual({ status: 0, stdout, stderr: '' });
  },
);

test('the tour of the command line works', async () => {
  await stack.worker({ greet: ({ name }) => `Hello, ${name}!` });
  const { status, stdout, stderr } = await new Launched('sh', ['-ec', blocks('cli.md', 'sh').join('')], { cwd, env })
    .exited;
  expect({ status, stderr }).toMatchObject({ status: 0 });
  expect(stdout.split('{"approvedBy":"desk","greeting":"Hello, guest!"}\n')).toHaveLength(3);
  expect(stdout).toMatch(/request-1 +workflow +approval[^]*Cancelled later[^]*morning +0 9/);
});
