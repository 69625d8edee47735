/** Runs the examples of docs/imports.md, in a project that `rhythm init` has set up. */
import { join } from 'node:path';
import { examplesIn } from '../language/support/docs';
import { useStack } from '../orchestration/support';
import { Launched, rhythm, ROOT } from '../support/cli';
import { newProject } from '../support/project';

const stack = useStack();
const [money, invoice] = examplesIn('imports.md', 'ts');
const [rates] = examplesIn('imports.md', 'json');
const installed = ['decimal.js', '@types/node'].map((name) => [
  `node_modules/${name}`,
  join(ROOT, 'node_modules', name),
]);
const cwd = newProject(
  { 'lib/money.ts': money, 'lib/rates.json': rates, 'flows/invoice.flow.ts': invoice },
  Object.fromEntries(installed),
);
beforeAll(() => rhythm(['init'], { cwd }));

const PRELUDE = `import assert from 'node:assert/strict';
import { Client } from 'rhythm-flow';
import { testFlow } from 'rhythm-flow/testing';
const client = new Client();
`;
const QUIET = { status: 0, stdout: '', stderr: '' };

test.each(examplesIn('imports.md', 'js'))('example %# passes its assertions', async (code) => {
  const options = { cwd, env: stack().env, input: PRELUDE + code };
  expect(await new Launched(process.execPath, ['--input-type=module'], options).exited).toEqual(QUIET);
});

test('the flow and its helper pass the type check', async () => {
  expect(await new Launched(join(ROOT, 'node_modules/.bin/tsc'), ['-p', 'flows'], { cwd }).exited).toEqual(QUIET);
});
