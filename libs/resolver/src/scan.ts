/** Finds what each file imports. A file's faults are passed over: the compiler reports them, in its own words. */
import { readFile } from 'node:fs/promises';
import { decodeText, findFrontMatter } from '#common';
import { esbuild, walk } from './bundler';

const API = 'rhythm-flow/flow';
const SCRIPT = /\.[cm]?[jt]s$/i;
const TYPESCRIPT = /\.[cm]?ts$/i;

/** These never lead to a file. */
const BUILT_IN_IMPORT = /\bfrom\s*(['"])rhythm-flow\/flow\1/g;
const TYPE_IMPORT = /^import type [\w$\s{},*]+ from\s*(['"]).*?\1/gm;
/** Whatever follows these words in an import: a specifier, or a comment before it. */
const IMPORT = /\b(?:from|import|require)[\s(]*['"`/]/;

/** The specifiers of each file that was reached, by its real path, and how each is imported. */
export type Requests = Map<string, Map<string, 'import' | 'require'>>;

const mayImport = (code: string) => IMPORT.test(code.replace(BUILT_IN_IMPORT, '').replace(TYPE_IMPORT, ''));

function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch {
    return bytes.toString();
  }
}

/** Also drops the imports that are used only as types, as the compiler does whatever tsconfig.json says. */
async function withoutTypes(code: string): Promise<string> {
  const stripping = esbuild().transform(code, { loader: 'ts', logLevel: 'silent' });
  return (await stripping.catch(() => ({ code: '' }))).code;
}

async function codeOfFlow(source: Buffer, language: string): Promise<string> {
  if (language === 'yaml') return '';
  const text = textOf(source);
  if (language !== 'ts') return text.slice(findFrontMatter(text)?.closing?.end ?? 0);
  return mayImport(text) ? withoutTypes(text) : '';
}

async function codeOfImport(file: string): Promise<string> {
  if (!SCRIPT.test(file)) return '';
  const text = await readFile(file).then(textOf, () => '');
  return TYPESCRIPT.test(file) ? withoutTypes(text) : text;
}

/** Empty if the flow imports no file. Most such flows are recognised without loading esbuild. */
export async function scanImports(flow: string, source: Buffer, language: string): Promise<Requests> {
  const requests: Requests = new Map();
  const code = await codeOfFlow(source, language);
  if (!mayImport(code)) return requests;

  await walk([flow], (build) => {
    build.onLoad({ filter: /./, namespace: 'file' }, async ({ path }) => {
      if (!requests.has(path)) requests.set(path, new Map());
      return { contents: path === flow ? code : await codeOfImport(path), loader: 'js' };
    });
    build.onResolve({ filter: /./, namespace: 'file' }, ({ importer, path, kind }) => {
      if (path === API || kind === 'require-resolve') return { external: true };
      const specifiers = requests.get(importer);
      if (kind !== 'require-call') specifiers?.set(path, 'import');
      else if (!specifiers?.has(path)) specifiers?.set(path, 'require');
      return undefined;
    });
  }).catch((failure: Error) => {
    // A failure that lists errors is about the files.
    if (!('errors' in failure)) throw failure;
  });
  return requests.get(flow)?.size ? requests : new Map();
}
