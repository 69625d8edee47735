/** Real packages give in a flow what they give in Node, with their values held across suspensions. */
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from '#flowlang';
import { loadFlow } from '#resolver';
import { testFlow } from '#testing';
import { folderWith } from '../support/cli';

const HELPERS = `
function hop(value) { return Task.run('tick').then(() => value) }
function attempt(work) { try { return work() } catch (error) { return [error.name, error.message] } }`;

const folder = folderWith();
symlinkSync(join(__dirname, '../../node_modules'), join(folder, 'node_modules'));
afterAll(() => rmSync(folder, { recursive: true }));

function inNode(source: string) {
  const imports = source.match(/^import .*/gm)!.join('\n');
  const body = source.replace(/^import .*/gm, '');
  const module = `${imports}\nconst Task = { run: async () => {} };\nconsole.log(JSON.stringify(await (async () => { ${body} })()));`;
  return JSON.parse(
    String(execFileSync(process.execPath, ['--input-type=module'], { input: module, cwd: folder, env: { TZ: 'UTC' } })),
  );
}

const flow = (name: string) => readFileSync(join(__dirname, `libraries/${name}.flow`), 'utf8') + HELPERS;

test.each([
  ['decimal.js', flow('decimal')],
  ['date-fns', flow('date-fns')],
  ['lodash-es', flow('lodash')],
  [
    'a chain of lodash-es',
    `import { chain } from 'lodash-es';\nreturn (await hop(chain([1, 2]).map(String))).value()${HELPERS}`,
  ],
  ['zod 3', flow('zod')],
  ['zod 4', flow('zod').replace("'zod'", "'zod/v4'")],
])('%s', async (_, source) => {
  const path = join(folder, 'library.flow');
  writeFileSync(path, source);
  const { output, error } = await testFlow({ path, tasks: { tick: () => null } });
  expect(error ?? output).toEqual(inNode(source));
});

test('all runs share lodash-es, unless a file asks it for the time as it loads', async () => {
  const warningsOf = async (statement: string) => {
    writeFileSync(join(folder, 'helper.js'), `import { curry, merge, now } from 'lodash-es'; ${statement}`);
    writeFileSync(join(folder, 'shared.flow'), 'import "./helper.js"');
    const { source, files, resolved } = await loadFlow({ path: join(folder, 'shared.flow') });
    return compile({ name: 'shared', source, files, resolved }).diagnostics.map(({ message }) => message);
  };
  expect(await warningsOf('curry(merge, 2)')).toEqual([]);
  expect(await warningsOf('now()')).toEqual([expect.stringContaining('reads the clock')]);
});
