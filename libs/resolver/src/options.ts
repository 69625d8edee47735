/** Reads the options with which `deploy` and `testFlow` are given a flow. */
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expected, OptionError } from '#common';
import { type FlowFile, flowAt } from './flow-file';
import { type ImportedFile, type LoadedFlow, loadFlow } from './load-flow';

export const FLOW_OPTIONS = ['path', 'source', 'files', 'language'] as const;

export type FlowOptions = Partial<Record<(typeof FLOW_OPTIONS)[number], unknown>>;

/** One from a file has its path, and the name that this suggests. */
export type GivenFlow = LoadedFlow & { path?: string; name?: string };

function readSource(source: unknown, field: string): string | Uint8Array {
  if (typeof source === 'string' || ArrayBuffer.isView(source)) return source as string | Uint8Array;
  throw expected(field, 'text or bytes', source);
}

function readFiles(files: unknown, field: string): ImportedFile[] {
  if (Object.prototype.toString.call(files) !== '[object Object]') {
    throw expected(field, 'an object with the text of each file by its path', files);
  }
  return Object.entries(files as object).map(([path, source]) => ({
    path,
    source: readSource(source, `${field}[${JSON.stringify(path)}]`),
  }));
}

function readPath(path: unknown, field: string): string {
  if (typeof path === 'string' && path !== '') return path;
  if ((path as URL).protocol === 'file:') return fileURLToPath(path as URL);
  throw expected(field, 'the path or URL of a file', path);
}

/** `prefix` comes before the name of an option in messages. */
export async function readFlowOptions(given: FlowOptions, prefix = ''): Promise<GivenFlow> {
  const language = (given.language ?? undefined) as FlowFile['language'] | undefined;
  if (given.path == null) {
    const source = readSource(given.source, `${prefix}source`);
    const files = readFiles(given.files ?? {}, `${prefix}files`);
    return { source, language, files, resolved: {}, locations: new Map(), isIncomplete: false };
  }
  const rival = (['source', 'files'] as const).find((option) => given[option] != null);
  if (rival) throw new OptionError(`Give either ${prefix}path or ${prefix}${rival}, not both.`);
  const path = readPath(given.path, `${prefix}path`);
  const file = flowAt(path) ?? flowAtOtherName(path);
  return { ...(await loadFlow({ path, language: language ?? file?.language ?? 'flow' })), path, name: file?.name };
}

/** A file such as `order.ts`, `order.js` or `order.flow.js` is taken for a flow too, since it was named as one. */
function flowAtOtherName(path: string): FlowFile | undefined {
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length).replace(/\.flow$/i, '');
  return flowAt(`${stem}.flow${extension}`) ?? flowAt(`${stem}.flow`);
}
