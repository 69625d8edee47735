/**
 * Finds the file that each specifier leads to. esbuild tells that only of a build without errors, so it is given a
 * stand-in for each file: nothing but its imports, in the forms that may fail.
 */
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { sep } from 'node:path';
import type { BuildFailure, Metafile } from 'esbuild';
import { OptionError } from '#common';
import { walk } from './bundler';
import type { Requests } from './scan';

/** The target of a specifier that a `browser` field maps to `false`. */
export const DISABLED = '(disabled)';

export interface Resolution {
  /** The real path for each specifier that has one, or `DISABLED`. */
  targets: Map<string, string>;
  /** Some specifier leads nowhere, and is no built-in of Node. */
  isIncomplete: boolean;
  isSideEffectFree: boolean;
}

function standIn(specifiers: Map<string, string> = new Map()): string {
  const imports = [...specifiers].map(([specifier, kind]) => {
    const call = `${kind}(${JSON.stringify(specifier)})`;
    return kind === 'import' ? `${call}.catch(fail);` : `try { ${call} } catch {}`;
  });
  return ['sideEffect();', ...imports].join('\n');
}

/** A package that happens to have a built-in's name is not what Node would load. */
function isNamesake(specifier: string, target: string): boolean {
  return isBuiltin(specifier) && target.includes(['', 'node_modules', specifier.split('/')[0], ''].join(sep));
}

function targetsOf({ imports }: Metafile['inputs'][string], requests: Requests): Map<string, string> {
  const targets = new Map<string, string>();
  for (const { original: specifier, path, external } of imports) {
    if (external || specifier === undefined) continue;
    if (path.startsWith(DISABLED)) targets.set(specifier, DISABLED);
    // esbuild ignores the case of a name, also where the disk does not.
    else if (requests.has(path) && existsSync(path) && !isNamesake(specifier, path)) targets.set(specifier, path);
  }
  return targets;
}

/** With stand-ins for the code, what is left to fail is a package.json or tsconfig.json. */
function refuse(failure: BuildFailure): never {
  if (!failure.errors) throw failure;
  const [{ text, location }] = failure.errors;
  const place = location ? `${location.file}:${location.line}:${location.column + 1}: ` : '';
  throw new OptionError(`Cannot resolve the imports: ${place}${text}.`);
}

/** By the real path of each file. */
export async function resolveImports(requests: Requests): Promise<Map<string, Resolution>> {
  const files = [...requests.keys()];
  const { metafile, warnings } = await walk(files, (build) =>
    build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => ({
      contents: standIn(requests.get(path)),
      loader: 'js',
    })),
  ).catch(refuse);
  // The entry imports each file for its side effects alone, and is warned about those that declare none.
  const needless = warnings.filter(({ id }) => id === 'ignored-bare-import');
  const sideEffectFree = new Set(needless.map(({ location }) => files[location!.line - 1]));

  const resolutions = new Map<string, Resolution>();
  for (const [file, specifiers] of requests) {
    const targets = targetsOf(metafile.inputs[file] ?? { imports: [] }, requests);
    const isIncomplete = [...specifiers.keys()].some((specifier) => !targets.has(specifier) && !isBuiltin(specifier));
    resolutions.set(file, { targets, isIncomplete, isSideEffectFree: sideEffectFree.has(file) });
  }
  return resolutions;
}
