import { fork } from 'node:child_process';
import { readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { folderWith, rhythm, ROOT } from '../../../test/support/cli';

const cwd = realpathSync(
  folderWith({
    'app/package.json': '\uFEFF{\r\n\t"name": "shop",\r\n\t"scripts": { "test": "jest" }\r\n}\r\n',
    'app/tasks.mjs': '// mine',
    'app/.gitignore': '/node_modules',
    'app/.vscode/settings.json': '{ /* mine */ }',
    'app/.vscode/extensions.json': '{ "recommendations": ["other"] }',
    'broken/package.json': '{',
    file: '',
  }),
);
const read = (path) => readFileSync(join(cwd, path), 'utf8');
afterAll(() => rmSync(cwd, { recursive: true }));

test('adds to an application without replacing anything, and is safe to repeat', async () => {
  const { status, stderr } = await rhythm(['init', 'app'], { cwd });
  expect([status, stderr]).toEqual([0, expect.stringMatching(/settings\.json is not plain JSON.*files\.associations/)]);
  expect(read('app/package.json')).toMatch(/^\{\r\n\t"name": "shop",\r\n/);
  const { scripts, dependencies } = JSON.parse(read('app/package.json'));
  expect(scripts).toMatchObject({ test: 'jest', dev: 'rhythm dev --tasks tasks.mjs' });
  expect(resolve(cwd, 'app', dependencies['rhythm-flow'].replace('file:', ''))).toBe(realpathSync(ROOT));
  expect(JSON.parse(read('app/.vscode/extensions.json')).recommendations).toEqual(['other', 'redhat.vscode-yaml']);
  expect(['tasks.mjs', '.vscode/settings.json', '.gitignore'].map((file) => read(`app/${file}`))).toEqual([
    '// mine',
    '{ /* mine */ }',
    '/node_modules\n.rhythm/\n',
  ]);
  expect((await rhythm(['init', 'app'], { cwd })).stdout).not.toMatch(/created|updated/);
});

test.each([
  ['broken', 1, 'broken/package.json is not a valid JSON object. Nothing was changed.'],
  ['file', 2, 'file is not a folder.'],
  ['file/below', 1, 'Cannot set up file/below: ENOTDIR'],
])('refuses %s', async (folder, status, message) => {
  expect(await rhythm(['init', folder], { cwd })).toEqual({
    status,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
  expect(readdirSync(join(cwd, 'broken'))).toEqual(['package.json']);
});

test("an editor's language server completes both script forms, and the YAML schema is where the settings say", async () => {
  expect((await rhythm(['init', "it's new"], { cwd })).stdout).toContain(`cd 'it'\\''s new' && npx rhythm run`);
  const project = join(cwd, "it's new");
  const settings = JSON.parse(read("it's new/.vscode/settings.json"));
  expect(settings['files.associations']).toEqual({ '*.flow': 'javascript' });
  expect(JSON.parse(read(join("it's new", Object.keys(settings['yaml.schemas'])[0]))).properties).toHaveProperty(
    'steps',
  );

  const flags = ['--useNodeIpc', '--disableAutomaticTypingAcquisition'];
  const server = fork(join(ROOT, 'node_modules/typescript/lib/tsserver.js'), flags);
  const answers = [];
  server.on('message', ({ request_seq, body }) => answers[request_seq]?.(body));
  const ask = (command, args) =>
    new Promise((resolve) => {
      const seq = answers.push(resolve) - 1;
      server.send({ seq, type: 'request', command, arguments: args });
    });
  async function typeAtEnd(name, scriptKindName, text) {
    const file = join(project, 'flows', name);
    await ask('updateOpen', { openFiles: [{ file, scriptKindName }] });
    for (const kind of ['syntactic', 'semantic', 'suggestion']) {
      expect(await ask(`${kind}DiagnosticsSync`, { file })).toEqual([]);
    }
    const lines = `${readFileSync(file, 'utf8')};${text}`.split('\n');
    await ask('updateOpen', { openFiles: [{ file, scriptKindName, fileContent: lines.join('\n') }] });
    const { entries } = await ask('completionInfo', { file, line: lines.length, offset: lines.at(-1).length + 1 });
    return entries.filter(({ kind }) => kind !== 'warning').map(({ name }) => name);
  }
  try {
    expect(await typeAtEnd('hello.flow', 'JS', 'Timer.')).toEqual(['sleep', 'until']);
    expect(await typeAtEnd('approval.flow.ts', 'TS', 'greet({ ')).toEqual(['name']);
  } finally {
    server.kill();
  }
});
