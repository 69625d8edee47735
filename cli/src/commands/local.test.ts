import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '#sdk';
import { folderWith, launch, rhythm } from '../../../test/support/cli';
import { createDatabase } from '../../../test/support/database';
import { eventually } from '../../../test/support/eventually';

const folders = [];
const launched = [];
function project(files = {}) {
  folders.push(folderWith(files));
  // As root, Postgres runs as another user.
  chmodSync(folders.at(-1), 0o755);
  return folders.at(-1);
}
const begin = (args, options) => launched[launched.push(launch(args, options)) - 1];
const processesIn = (folder) =>
  execFileSync('ps', ['-A', '-ww', '-o', 'args'], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line.includes(folder));

let database;
beforeAll(async () => (database = await createDatabase()));
afterAll(async () => {
  await Promise.all(launched.map((command) => command.end('SIGKILL')));
  await database.drop();
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

describe('rhythm run', () => {
  test('runs a flow with its neighbours and tasks, prints only its output, and leaves nothing behind', async () => {
    const cwd = project({
      'main.flow': `const n = await Workflow.run("child", await Signal.when("go"))
        Task.run("last", (await Signal.callback()).url)
        Workflow.emit({ n })
        return { n: await Task.run("double", n + Inputs.add, { queue: "other" }) }`,
      'child.flow': 'return Inputs + 1',
      'broken.flow': '(',
      'twin.flow': '',
      'twin.flow.yaml': 'steps: {}',
      'tasks.ts': `export default { factor: 2, double(n: number) { console.log('noise'); return n * this.factor } };
        export const last = () => new Promise((resolve) => setTimeout(resolve, 200, 'seen out'));
        setInterval(() => {}, 1000);`,
    });
    const TMPDIR = project();
    const args = ['run', 'main.flow', '--tasks', 'tasks.ts', '--input', '-', '--signal', 'go=1'];
    const { status, stdout, stderr } = await rhythm(args, { cwd, input: '{"add": 3}', env: { TMPDIR } });
    expect({ status, stdout, stderr }).toMatchObject({ status: 0, stdout: '{"n":10}\n' });
    for (const line of [
      'Left out broken.flow',
      'are both the workflow "twin"',
      'noise',
      '✓ double 5 → 10',
      '/v1/callbacks/… → "seen out"',
      '» {"n":2}',
    ])
      expect(stderr).toContain(line);
    expect([processesIn(TMPDIR), readdirSync(TMPDIR)]).toEqual([[], []]);
  });

  test('fails, rather than waits, when a task has no function', async () => {
    const cwd = project({ 'a.flow': 'await Task.run("chrage")', 'tasks.cjs': 'module.exports = { charge() {} }' });
    expect(await rhythm(['run', 'a.flow', '--tasks', 'tasks.cjs'], { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('The flow runs the task "chrage", but tasks.cjs exports only charge.'),
    });
  });

  test('leaves the database at DATABASE_URL alone, and exits with 1 when the flow fails', async () => {
    const cwd = project({ 'a.flow': 'throw new Error("no")' });
    const { status, stdout } = await rhythm(['run', 'a.flow'], { cwd, env: { DATABASE_URL: database.url } });
    expect([status, JSON.parse(stdout)]).toMatchObject([1, { type: 'Error', message: 'no' }]);
    expect(await database.query('select status from rhythm.executions')).toEqual([]);
  });

  test.each([
    ['SIGINT', 130],
    ['SIGKILL', null],
  ])('leaves no process after %s', async (signal, status) => {
    const TMPDIR = project();
    const command = begin(['run', 'a.flow'], {
      cwd: project({ 'a.flow': 'await Signal.when("never")' }),
      env: { TMPDIR },
    });
    await command.printed(/Running a as/);
    expect(processesIn(TMPDIR)).not.toEqual([]);
    expect((await command.end(signal)).status).toBe(status);
    await eventually(() => expect([processesIn(TMPDIR), readdirSync(TMPDIR)]).toEqual([[], []]));
  });
});

test('rhythm dev deploys on save, outlives a bad save, and keeps its runs over a restart', async () => {
  const cwd = project({
    'flows/a.flow': 'await Signal.when("go"); return "old"',
    'tasks.mjs': 'export const word = () => "one"',
  });
  const env = { RHYTHM_GATEWAY_PORT: '0', RHYTHM_WORKER_PORT: '0', RHYTHM_ENGINE_PORT: '0', RHYTHM_HTTP_PORT: '0' };
  const open = async () => {
    const command = begin(['dev', '--tasks', 'tasks.mjs'], { cwd, env });
    const [, address] = await command.printed(/ready[^]*Clients +(\S+)\n/);
    return [command, new Client({ address })];
  };
  const [first, client] = await open();
  const { id } = await client.start('a');
  writeFileSync(join(cwd, 'flows/a.flow'), 'return )');
  await first.printed(/flows\/a\.flow:1:\d+: error/);
  writeFileSync(join(cwd, 'flows/b.flow'), 'return await Task.run("word", {}, { queue: "other" })');
  writeFileSync(join(cwd, 'tasks.mjs'), 'export const word = () => "two"');
  await Promise.all([first.printed(/Deployed b /), first.printed(/Reloaded the tasks/)]);
  expect(await (await client.start('b')).result()).toBe('two');
  await client.close();
  expect((await first.end('SIGINT')).status).toBe(0);
  expect(processesIn(cwd)).toEqual([]);

  const [second, later] = await open();
  await later.handle(id).signal('go');
  expect(await later.handle(id).result()).toBe('old');
  await later.close();
  expect((await second.end()).status).toBe(0);
});

test('rhythm dev deploys again when an imported file is created, mended or replaced', async () => {
  const cwd = project({
    'flows/a.flow': 'import { word } from "./helper.js"; return word',
    'flows/helper.js': 'export { word } from "../lib/word"',
    'flows/b.flow': 'return 1',
    'lib/other.js': '',
  });
  const ports = ['GATEWAY', 'WORKER', 'ENGINE', 'HTTP'].map((name) => [`RHYTHM_${name}_PORT`, '0']);
  const env = { ...Object.fromEntries(ports), DATABASE_URL: database.url };
  const command = begin(['dev', 'flows'], { cwd, env });
  const [, address] = await command.printed(/ready[^]*Clients +(\S+)\n/);
  await command.printed(/flows\/helper\.js:1:\d+: error: .*\.\.\/lib\/word/);
  const client = new Client({ address });
  const wordAfterDeploy = async (count: number) => {
    await command.printed(new RegExp(`(Deployed a [^]*){${count}}`));
    return (await client.start('a')).result();
  };

  writeFileSync(join(cwd, 'lib/word.ts'), 'export const word = ;');
  await command.printed(/^lib\/word\.ts:1:\d+: error/m);
  writeFileSync(join(cwd, 'lib/word.ts'), 'export const word: string = "one";');
  expect(await wordAfterDeploy(1)).toBe('one');
  writeFileSync(join(cwd, 'lib/word.ts~'), 'export const word: string = "two";');
  renameSync(join(cwd, 'lib/word.ts~'), join(cwd, 'lib/word.ts'));
  expect(await wordAfterDeploy(2)).toBe('two');
  await client.close();
  const { stdout } = await command.end();
  expect(stdout.match(/^Deployed \w+/gm)).toEqual(['Deployed b', 'Deployed a', 'Deployed a']);
});
