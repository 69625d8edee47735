import { basename } from 'node:path';

export interface FlowFile {
  path: string;
  /** The file's name without its suffix. */
  name: string;
  language: 'flow' | 'ts' | 'yaml';
}

const SUFFIX = /^(.+)\.flow(?:\.(ts|yaml|yml))?$/i;

/** What a file's name says of the flow in it. Undefined if that is not the name of a flow. */
export function flowAt(path: string): FlowFile | undefined {
  const [, stem, suffix = 'flow'] = SUFFIX.exec(basename(path)) ?? [];
  if (stem === undefined) return undefined;
  const language = suffix.toLowerCase().replace('yml', 'yaml') as FlowFile['language'];
  // macOS spells accents in file names as two code points, and keyboards as one.
  return { path, name: stem.normalize(), language };
}
