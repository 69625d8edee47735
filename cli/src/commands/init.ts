import { appendFileSync, existsSync, mkdirSync, readdirSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readBytes } from '#resolver';
import { Failure, UsageError } from '../errors';
import { dependencySpec, provideInstallation } from '../init/dependency';
import { readJsonFile, withDefaults, type Fields, type JsonFile } from '../init/json-file';
import { ownManifest, packageRoot } from '../installation';
import { note, print } from '../output';

const TEMPLATE = join(packageRoot(), 'cli', 'template');
const IGNORED = ['node_modules', '.rhythm'];
const TOOLS = ['@types/node', 'typescript'];
const SCRIPTS = {
  dev: 'rhythm dev --tasks tasks.mjs',
  check: 'rhythm check flows',
  typecheck: 'tsc -p flows',
  test: 'node --test flows.test.mjs',
};

const report = (verb: string, file: string) => print(`  ${verb.padEnd(8)} ${file}`);

const quote = (word: string) => (/^[\w./@+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);

function write(project: string, file: string, content: string | Buffer): void {
  const path = join(project, file);
  const existed = existsSync(path);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  report(existed ? 'updated' : 'created', file);
}

function copyTemplate(project: string): void {
  for (const file of readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' }).sort()) {
    if (statSync(join(TEMPLATE, file)).isDirectory()) continue;
    if (existsSync(join(project, file))) report('kept', file);
    else write(project, file, readBytes(join(TEMPLATE, file)));
  }
}

function update(project: string, file: string, json: JsonFile, fields: Fields): void {
  if (isDeepStrictEqual(fields, json.fields)) report('kept', file);
  else write(project, file, json.format(fields));
}

function completeManifest(project: string, fields: Fields): Fields {
  const own = ownManifest();
  const lacks = (name: string) =>
    !(name in { ...(fields.dependencies as Fields), ...(fields.devDependencies as Fields) });
  const name = basename(project)
    .toLowerCase()
    .replace(/[^a-z\d.-]+/g, '-')
    .replace(/^[.-]+|-$/g, '');
  const scripts = { ...(fields.scripts as Fields) };
  // What `npm init` writes.
  if (String(scripts.test).includes('Error: no test specified')) delete scripts.test;
  const tools = TOOLS.filter(lacks).map((tool) => [tool, own.devDependencies[tool]]);
  const start = Object.keys(fields).length > 0 ? fields : { name: name || 'flows', private: true, type: 'module' };
  return withDefaults(
    { ...start, scripts },
    {
      scripts: SCRIPTS,
      ...(lacks(own.name) && { dependencies: { [own.name]: dependencySpec(project) } }),
      ...(tools.length > 0 && { devDependencies: Object.fromEntries(tools) }),
    },
  );
}

function setUpEditor(project: string, installed: string): void {
  const schema = `./${relative(project, join(installed, 'schema', 'flow.schema.json'))}`;
  const files = {
    '.vscode/settings.json': {
      'files.associations': { '*.flow': 'javascript' },
      'yaml.schemas': { [schema]: ['*.flow.yaml', '*.flow.yml'] },
    },
    '.vscode/extensions.json': { recommendations: ['redhat.vscode-yaml'] },
  };
  for (const [file, defaults] of Object.entries(files)) {
    const json = readJsonFile(join(project, file));
    if (json) update(project, file, json, withDefaults(json.fields, defaults));
    else note(`${file} is not plain JSON, so it was left alone. Add to it: ${JSON.stringify(defaults)}`);
  }
}

function ignore(project: string): void {
  const path = join(project, '.gitignore');
  if (!existsSync(path)) return write(project, '.gitignore', IGNORED.map((name) => `${name}/\n`).join(''));
  const text = readBytes(path).toString();
  const present = text.split('\n').map((line) => line.trim().replace(/^\/|\/$/g, ''));
  const lines = IGNORED.filter((name) => !present.includes(name)).map((name) => `${name}/\n`);
  if (lines.length > 0) appendFileSync(path, (/[^\n]$/.test(text) ? '\n' : '') + lines.join(''));
  report(lines.length > 0 ? 'updated' : 'kept', '.gitignore');
}

function setUp(folder: string): string {
  if (existsSync(folder) && !statSync(folder).isDirectory()) throw new UsageError(`${folder} is not a folder.`);
  mkdirSync(folder, { recursive: true });
  const project = realpathSync(folder);
  if (project === packageRoot()) throw new UsageError('This is Rhythm itself. Name another folder: rhythm init DIR.');
  const manifest = readJsonFile(join(project, 'package.json'));
  if (!manifest) throw new Failure(`${join(folder, 'package.json')} is not a valid JSON object. Nothing was changed.`);
  copyTemplate(project);
  update(project, 'package.json', manifest, completeManifest(project, manifest.fields));
  setUpEditor(project, provideInstallation(project));
  ignore(project);
  return project;
}

/** Adds to what the folder holds, and replaces nothing, so it is safe in an application and safe to repeat. */
export function init(folder: string): void {
  let project: string;
  try {
    project = setUp(folder);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall ? new Failure(`Cannot set up ${folder}: ${message}.`) : error;
  }
  const enter = project === process.cwd() ? '' : `cd ${quote(folder.replace(/^-/, './-'))} && `;
  print(`\nRun your first flow:\n\n  ${enter}npx rhythm run flows/hello.flow --tasks tasks.mjs\n`);
  print('Then "npm test" tests the flows, and "npm run dev" serves them as you edit.');
  print('After "npm install", "npm run typecheck" checks their types.');
}
