/** The files that come with a flow. */
import { posix } from 'node:path';
import type { Limits } from '#common';
import { quotePath } from '../syntax/diagnostics';
import type { SourceModule } from '../types';

const MOST_FILES = 20_000;
export const LONGEST_PATH = 1024;

/** As in `lib/money.ts` or `../a.js`. */
export const normalise = (path: string): string => posix.normalize(path.replaceAll('\\', '/'));

export const isInPackage = (path: string): boolean => /(^|\/)node_modules\//.test(path);

export const isTypeScript = (path: string): boolean => /\.[cm]?ts$/i.test(path);

export const isJson = (path: string): boolean => /\.json$/i.test(path);

function faultOf(path: string): string | undefined {
  if (path.length > LONGEST_PATH) return `is longer than ${LONGEST_PATH} characters`;
  if (/\p{Cc}|\p{Surrogate}/u.test(path)) return 'holds a character that cannot be printed';
  if (/^(\/|[a-z]:\/|[a-z]{2,}:)/i.test(path)) return "is absolute: give it from the flow's folder, as in ./money.js";
  return /(^|\/)\.{0,2}$/.test(path) ? 'names no file' : undefined;
}

/** The files by their normalised paths, or what is wrong with them. */
export function indexFiles(files: SourceModule[], limits: Limits): Map<string, SourceModule> | string {
  if (files.length > MOST_FILES) return `A flow can come with at most ${MOST_FILES} files, not ${files.length}.`;
  const bytes = files.reduce((sum, { source }) => sum + Buffer.byteLength(source), 0);
  if (bytes > limits.importBytes) {
    return `The imported files have ${bytes} bytes, more than the import limit of ${limits.importBytes} bytes.`;
  }
  const index = new Map<string, SourceModule>();
  for (const file of files) {
    const path = normalise(file.path);
    const fault = faultOf(path) ?? (index.has(path) ? 'is given twice' : undefined);
    if (fault) return `The path ${quotePath(file.path)} of an imported file ${fault}.`;
    index.set(path, file);
  }
  return index;
}
