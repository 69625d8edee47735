import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type * as Esbuild from 'esbuild';

/** Loaded on first use, and out of sight of the bundlers of applications, which cannot bundle it. */
export const esbuild = () => createRequire(__filename)('esbuild') as typeof Esbuild;

const PACKAGE_NAME = /^(@[^/]+\/)?[^./#@][^/]*$/;

/** A `browser` file beside a `module` is a bundle for a script tag, whose polyfills may change built-ins. */
function preferModuleField(build: Esbuild.PluginBuild): void {
  build.onResolve({ filter: PACKAGE_NAME }, async ({ path, kind, resolveDir }) => {
    if (kind === 'require-call') return undefined;
    const inPackage = (file: string) => build.resolve(`${path}/${file}`, { kind, resolveDir });
    const manifest = readFile((await inPackage('package.json')).path, 'utf8').then(JSON.parse);
    const { browser, module, exports } = (await manifest.catch(() => null)) ?? {};
    const found = typeof browser === 'string' && module && !exports ? await inPackage(module) : undefined;
    return found?.path ? found : undefined;
  });
}

/**
 * Has esbuild walk from `files` through all that they import, with a plugin that supplies their contents. Line N of the
 * entry imports the Nth file. The bundle itself is of no use.
 */
export function walk(files: string[], setup: Esbuild.Plugin['setup']) {
  const contents = files.map((file) => `import ${JSON.stringify(file)};`).join('\n');
  return esbuild().build({
    stdin: { contents, resolveDir: dirname(files[0]) },
    plugins: [
      { name: 'rhythm', setup },
      { name: 'module-field', setup: preferModuleField },
    ],
    bundle: true,
    write: false,
    metafile: true,
    absPaths: ['metafile'],
    logLevel: 'silent',
    format: 'esm',
    // A package's build for web workers needs neither Node nor a DOM, and the one for browsers at least not Node.
    platform: 'browser',
    conditions: ['worker', 'module'],
    resolveExtensions: ['.ts', '.tsx', '.js', '.jsx', '.mts', '.mjs', '.cts', '.cjs', '.json'],
    // For browsers it would be a constant, and the branches that it rules out would not be followed.
    define: { 'process.env.NODE_ENV': 'process.env.NODE_ENV' },
  });
}
