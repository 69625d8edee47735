import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { newProject, type Tree } from '../../../test/support/project';
import { flowAt, loadFlow, type LoadedFlow } from '.';

const load = (root: string, flow: string) => loadFlow(flowAt(join(root, flow))!);
/** The first file of the tree is the flow. */
const loadTree = (tree: Tree) => load(newProject(tree), Object.keys(tree)[0]);
const pathsOf = ({ files }: LoadedFlow) => files.map(({ path }) => path).sort();
const fileAt = ({ files }: LoadedFlow, path: string) => files.find((file) => file.path === path)!;

test('reads the original files that a flow reaches, and no others', async () => {
  const money = 'import rates from "../rates.json";\nexport const add = (a: number) => a + rates.eur; // kept';
  const loaded = await loadTree({
    'flows/a.flow':
      '```yaml\nnote: import "./unused.js"\n```\nimport { add } from "./money.js"\nreturn await add(await import("./late"))',
    'flows/money.ts': money,
    'flows/late/index.js': 'module.exports = require("./more.cjs"); require("./locales/" + name);',
    'flows/late/more.cjs': 'if (process.env.NODE_ENV === "production") require("./live");',
    'flows/late/live.js': '',
    'flows/late/locales/de.js': '',
    'flows/unused.js': '',
    'rates.json': { eur: 1 },
  });
  expect(pathsOf(loaded)).toEqual([
    '../rates.json',
    './late/index.js',
    './late/live.js',
    './late/more.cjs',
    './money.ts',
  ]);
  expect(loaded.resolved).toEqual({ './money.js': './money.ts', './late': './late/index.js' });
  expect(fileAt(loaded, './money.ts')).toMatchObject({ source: money, resolved: { '../rates.json': '../rates.json' } });
  expect(loaded.isIncomplete).toBe(false);
});

test('does not follow what is imported only as a type, whatever tsconfig.json says', async () => {
  const loaded = await loadTree({
    'a.flow.ts': `import { proxyTasks } from 'rhythm-flow/flow';
      import type * as tasks from './worker';
      import { Order } from './broken';
      import { type Gone } from './missing';
      import { total } from './total';
      export default async (order: Order, gone: Gone) => proxyTasks<typeof tasks>().charge(total(order));`,
    'total.ts': `import { Order } from './worker'; export const total = (order: Order) => order.cents;`,
    'worker.ts': `import 'node:fs';`,
    'broken.ts': 'export const = ;',
    'tsconfig.json': { compilerOptions: { verbatimModuleSyntax: true } },
  });
  expect([pathsOf(loaded), loaded.isIncomplete]).toEqual([['./total.ts'], false]);
});

test('leaves built-ins, missing files and syntax errors to the compiler', async () => {
  const loaded = await loadTree({
    'a.flow': 'import "fs"; import "node:os"; import "events"; import "./gone.js"; import { no } from "./broken.js"',
    'broken.js': 'export const = ;',
    'node_modules/events/index.js': '',
  });
  expect(loaded).toMatchObject({ isIncomplete: true, files: [{ path: './broken.js', source: 'export const = ;' }] });
  expect(loaded.resolved).toEqual({ './broken.js': './broken.js' });
});

test('takes the build of a package that needs no host, and stubs only what the package itself disables', async () => {
  const loaded = await loadTree({
    'a.flow': 'import "mapped"; import "dual"; import "conditional"',
    'node_modules/mapped/package.json': { browser: { fs: false, './os.js': false, './node.js': './plain.js' } },
    'node_modules/mapped/index.js': 'require("fs"); require("./os"); require("./node"); require("net"); require("old")',
    'node_modules/mapped/os.js': 'require("os")',
    'node_modules/mapped/node.js': '',
    'node_modules/mapped/plain.js': '',
    ...Object.fromEntries(
      ['dual', 'old'].flatMap((name) => [
        [`node_modules/${name}/package.json`, { main: 'common.js', module: 'es.js' }],
        [`node_modules/${name}/common.js`, ''],
        [`node_modules/${name}/es.js`, ''],
      ]),
    ),
    'node_modules/conditional/package.json': { exports: { node: './no.js', worker: './yes.js', browser: './no.js' } },
    'node_modules/conditional/yes.js': '',
  });
  expect(loaded.resolved).toMatchObject({
    dual: 'node_modules/dual/es.js',
    conditional: 'node_modules/conditional/yes.js',
  });
  const empty = 'node_modules/(disabled)/index.cjs';
  expect(fileAt(loaded, 'node_modules/mapped/index.js').resolved).toEqual({
    fs: empty,
    './os': empty,
    './node': 'node_modules/mapped/plain.js',
    old: 'node_modules/old/common.js',
  });
  expect(fileAt(loaded, empty).source).toBe('module.exports = {};\n');
  expect(pathsOf(loaded)).not.toContain('node_modules/mapped/os.js');
});

test("marks the files that their package declares free of side effects, but never the user's own", async () => {
  const { files } = await loadTree({
    'a.flow': 'import "./own.js"; import "pure"; import "plain"',
    'own.js': '',
    'package.json': { sideEffects: false },
    'node_modules/pure/package.json': { sideEffects: ['./setup*.js'] },
    'node_modules/pure/index.js': 'import "./setup-all.js"',
    'node_modules/pure/setup-all.js': '',
    'node_modules/plain/package.json': {},
    'node_modules/plain/index.js': '',
  });
  expect(files).toHaveLength(4);
  expect(files.filter((file) => file.isSideEffectFree).map(({ path }) => path)).toEqual(['node_modules/pure/index.js']);
});

test('follows the aliases of tsconfig.json and package.json', async () => {
  const { resolved } = await loadTree({
    'flows/a.flow': 'import "@lib/money"; import "#tax"',
    'tsconfig.json': { compilerOptions: { paths: { '@lib/*': ['./lib/*'] } } },
    'package.json': { imports: { '#tax': './lib/tax.js' } },
    'lib/money.ts': '',
    'lib/tax.js': '',
  });
  expect(resolved).toEqual({ '@lib/money': '../lib/money.ts', '#tax': '../lib/tax.js' });
});

test('gives the same paths whether packages are hoisted, linked by pnpm or in a workspace', async () => {
  const packages = (a: string, oldB: string, newB: string, shared: string): Tree => ({
    'app/a.flow': 'import "a"; import "b"; import "@acme/shared"',
    [`${a}/index.js`]: 'import "b"',
    [`${oldB}/package.json`]: { version: '1.0.0' },
    [`${oldB}/index.js`]: '// old',
    [`${newB}/index.js`]: '// new',
    [`${shared}/index.js`]: 'import "./lib/more.js"',
    [`${shared}/lib/more.js`]: '',
  });
  const top = 'node_modules';
  const hoisted = newProject(packages(`${top}/a`, `${top}/a/${top}/b`, `${top}/b`, `${top}/@acme/shared`));
  const stored = (name: string, version: number) => `${top}/.pnpm/${name}@${version}/${top}/${name}`;
  const linked = newProject(packages(stored('a', 1), stored('b', 1), stored('b', 2), 'packages/shared'), {
    [`app/${top}/a`]: stored('a', 1),
    [`app/${top}/b`]: stored('b', 2),
    [`${top}/.pnpm/a@1/${top}/b`]: stored('b', 1),
    [`app/${top}/@acme/shared`]: 'packages/shared',
  });
  const [one, other] = [await load(hoisted, 'app/a.flow'), await load(linked, 'app/a.flow')];
  expect([other.files, other.resolved]).toEqual([one.files, one.resolved]);
  expect(pathsOf(one)).toEqual([
    'node_modules/@acme/shared/index.js',
    'node_modules/@acme/shared/lib/more.js',
    'node_modules/a/index.js',
    'node_modules/b/index.js',
    'node_modules/b@1.0.0/index.js',
  ]);
  expect(fileAt(one, 'node_modules/b@1.0.0/index.js').source).toBe('// old');
  expect(other.locations.get('node_modules/@acme/shared/index.js')).toBe(join(linked, 'packages/shared/index.js'));
});

test('a flow that is a link, or lies in a package, keeps its own files', async () => {
  const root = newProject({ 'node_modules/p/a.flow': 'import "./own.js"', 'node_modules/p/own.js': '' });
  symlinkSync(join(root, 'node_modules/p/a.flow'), join(root, 'b.flow'));
  expect(pathsOf(await load(root, 'b.flow'))).toEqual(['./own.js']);
  rmSync(join(root, 'node_modules/p/a.flow'));
  await expect(load(root, 'b.flow')).rejects.toThrow(/^Cannot read .*b\.flow: there is no such file or folder\.$/);
});

test('reads any Unicode encoding, and as Node does what a package has in another', async () => {
  const latin = Buffer.from('// caf\xe9', 'latin1');
  const loaded = await loadTree({
    'a.flow': Buffer.from('\uFEFFimport "./wide.js"\r\nreturn 1', 'utf16le'),
    'wide.js': Buffer.from('\uFEFFimport "./marked.ts"\r\n', 'utf16le').swap16(),
    'marked.ts': '\uFEFFimport "./latin.js"; import "latin"',
    'latin.js': latin,
    'node_modules/latin/index.js': latin,
  });
  expect(loaded.files.map(({ source }) => source)).toEqual([
    'import "./marked.ts"\r\n',
    'import "./latin.js"; import "latin"',
    latin,
    '// caf\uFFFD',
  ]);
});

test('sends only the name of a file that is no code', async () => {
  const { files } = await loadTree({ 'a.flow': 'import "./.env"; import "./a.css"', '.env': 'KEY=1', 'a.css': 'a {}' });
  expect(files.map(({ path, source }) => [path, source])).toEqual([
    ['./.env', ''],
    ['./a.css', ''],
  ]);
});

test('names a package.json that cannot be read', async () => {
  await expect(
    loadTree({ 'a.flow': 'import "p"', 'node_modules/p/package.json': '{ "main": }', 'node_modules/p/index.js': '' }),
  ).rejects.toThrow(/^Cannot resolve the imports: .*node_modules\/p\/package\.json:1:11: Unexpected "}"/);
});

test('refuses a file that imports the flow, which would get a second copy of it', async () => {
  const flow = 'import { b } from "./b"; export const a = 1; export default async () => b;';
  await expect(loadTree({ 'a.flow.ts': flow, 'b.ts': 'export { a as b } from "./a.flow";' })).rejects.toThrow(
    /b\.ts imports the flow .*a\.flow\.ts, which imports it in turn/,
  );
});

test('a flow that is installed itself tells its own files from the packages beside it', async () => {
  const loaded = await loadTree({
    'node_modules/ours/flows/a.flow': 'import "../lib.js"; import "theirs"',
    'node_modules/ours/lib.js': '',
    'node_modules/theirs/index.js': '',
  });
  expect(pathsOf(loaded)).toEqual(['../lib.js', 'node_modules/theirs/index.js']);
});

test("an import takes a package's `module` before its bundle for browsers", async () => {
  const loaded = await loadTree({
    'a.flow': 'import "both"; import "./b.cjs"',
    'b.cjs': 'require("both")',
    'node_modules/both/package.json': { browser: 'bundle.js', module: 'es.js' },
    'node_modules/both/bundle.js': '',
    'node_modules/both/es.js': '',
  });
  expect(loaded.resolved.both).toBe('node_modules/both/es.js');
  expect(fileAt(loaded, './b.cjs').resolved).toEqual({ both: 'node_modules/both/bundle.js' });
});

test('a name in the wrong case is found only if the disk finds it', async () => {
  const root = newProject({ 'a.flow': 'import "./Money.js"', 'money.js': '' });
  const { isIncomplete } = await load(root, 'a.flow');
  expect(isIncomplete).toBe(!existsSync(join(root, 'Money.js')));
});
