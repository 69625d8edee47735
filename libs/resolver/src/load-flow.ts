import { realpathSync } from 'node:fs';
import { relative } from 'node:path';
import { decodeText, OptionError } from '#common';
import { readBytes } from './disk';
import type { FlowFile } from './flow-file';
import { PortablePaths } from './portable-paths';
import { DISABLED, type Resolution, resolveImports } from './resolve';
import { scanImports } from './scan';

/** As flowlang's `SourceModule`. */
export interface ImportedFile {
  path: string;
  source: string | Uint8Array;
  resolved?: Record<string, string>;
  isSideEffectFree?: boolean;
}

/** The first four are as the compiler takes them. */
export interface LoadedFlow {
  source: string | Uint8Array;
  language?: FlowFile['language'];
  files: ImportedFile[];
  resolved: Record<string, string>;
  /** Where each of `files` lies on this machine, by its path without a leading `./`. */
  locations: Map<string, string>;
  /** Some import leads to no file, which may yet be created. */
  isIncomplete: boolean;
}

const CODE = /\.(?:[cm]?[jt]s|json)$/i;
const EMPTY_MODULE: ImportedFile = { path: 'node_modules/(disabled)/index.cjs', source: 'module.exports = {};\n' };

const bare = (path: string) => path.replace(/^\.\//, '');

/** Bytes that are no text are left for the compiler to refuse, except in a package, where Node reads them too. */
function readSource(file: string, isPackage: boolean): string | Uint8Array {
  // The compiler refuses any other file by its name, so its contents need not leave the machine.
  if (!CODE.test(file)) return '';
  const bytes = readBytes(file);
  try {
    return decodeText(bytes);
  } catch {
    return isPackage ? bytes.toString() : bytes;
  }
}

/** The flow and what it imports, nearest first, in an order that depends on the sources alone. */
function reachableFrom(flow: string, resolutions: Map<string, Resolution>): Map<string, Resolution> {
  const reached = new Map([[flow, resolutions.get(flow)!]]);
  for (const { targets } of reached.values()) {
    for (const target of targets.values()) if (target !== DISABLED) reached.set(target, resolutions.get(target)!);
  }
  return reached;
}

function importerOf(target: string, reached: Map<string, Resolution>): string | undefined {
  return [...reached].find(([, { targets }]) => [...targets.values()].includes(target))?.[0];
}

function portablePathsOf(flow: string, reached: Map<string, Resolution>): Map<string, string> {
  const paths = new PortablePaths(flow);
  for (const [file, { targets }] of reached) {
    for (const [specifier, target] of targets) if (target !== DISABLED) paths.noteImport(file, specifier, target);
  }
  return new Map([...reached.keys()].map((file) => [file, paths.of(file)]));
}

/** Throws `OptionError` if a file cannot be read. Whatever is wrong within the files is for the compiler to report. */
export async function loadFlow({ path, language }: Omit<FlowFile, 'name'>): Promise<LoadedFlow> {
  const source = readBytes(path);
  const loaded: LoadedFlow = { source, language, files: [], resolved: {}, locations: new Map(), isIncomplete: false };
  const flow = realpathSync.native(path);
  const requests = await scanImports(flow, source, language);
  if (requests.size === 0) return loaded;

  const reached = reachableFrom(flow, await resolveImports(requests));
  const circle = importerOf(flow, reached);
  if (circle) {
    const advice = 'Move what they share to a file of its own.';
    throw new OptionError(`${relative('.', circle)} imports the flow ${path}, which imports it in turn. ${advice}`);
  }
  const paths = portablePathsOf(flow, reached).set(DISABLED, EMPTY_MODULE.path);
  for (const [file, { targets, isIncomplete, isSideEffectFree }] of reached) {
    const resolved = Object.fromEntries([...targets].map(([specifier, target]) => [specifier, paths.get(target)!]));
    loaded.isIncomplete ||= isIncomplete;
    if (file === flow) {
      loaded.resolved = resolved;
      continue;
    }
    const portable = paths.get(file)!;
    const isPackage = portable.startsWith('node_modules/');
    const source = readSource(file, isPackage);
    loaded.files.push({ path: portable, source, resolved, isSideEffectFree: isPackage && isSideEffectFree });
    loaded.locations.set(bare(portable), file);
  }
  if (importerOf(DISABLED, reached)) loaded.files.push(EMPTY_MODULE);
  return loaded;
}

/** The path of an imported file from the working folder, so that the user can open it. Any other stays as it is. */
export function shownPath({ locations }: LoadedFlow, path: string): string {
  const location = locations.get(bare(path));
  return location ? relative('.', location) : path;
}
