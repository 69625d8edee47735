import { DEFAULT_LIMITS, type Limits } from '#common';
import type { Linked } from '../compiler/units';
import { hash, link, Module, type Used } from '../modules';
import type { Diagnostic, Language, SourceModule } from '../types';
import type { Problems } from './diagnostics';
import { readFlow } from './flow';
import { Lines } from './lines';
import { plainScript, type Script } from './module/records';
import { decodeSource, refusal } from './source';
import { readTypeScript } from './typescript';
import { readYaml } from './yaml';

export interface SourceFile {
  /** The workflow's name or the file's path, for diagnostics. */
  name: string;
  source: string | Uint8Array;
  language?: Language;
  /** What it may import, directly or not. */
  files?: SourceModule[];
  /** As in `SourceModule`. */
  resolved?: Record<string, string>;
}

export interface ParseResult extends Used {
  /** Decoded, with line ends normalised. */
  source: string;
  /** The leading YAML block, or a YAML flow's name and description, as plain data; `{}` without one. */
  metadata: unknown;
  diagnostics: Diagnostic[];
  /** What the compiler takes. Set only if no diagnostic is an error. */
  linked?: Linked;
}

/** Turns a source in one language into checked ESTree whose positions are those of the source. */
type Reader = (
  source: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
) => { script?: Script; metadata: unknown };

const readGraph: Reader = (source, lines, limits, problems) => {
  const { ast, metadata } = readYaml(source, lines, limits, problems);
  return { script: ast && plainScript(ast), metadata };
};

const READERS = new Map<string, Reader>([
  ['flow', readFlow],
  ['ts', readTypeScript],
  ['yaml', readGraph],
]);

/** As `parse`, but it yields between files, so that its caller can let other work run. */
export function* parseInSteps(input: SourceFile, limits: Limits = DEFAULT_LIMITS): Generator<void, ParseResult> {
  const { name, language = 'flow', files = [], resolved } = input;
  const read = READERS.get(language);
  const source = read
    ? decodeSource(name, input.source, limits.sourceBytes)
    : refusal(name, `The language "${language}" is not supported; use ${[...READERS.keys()].join(', ')}.`);
  const unlinked = (source: string) => ({ source, version: hash(source), files: [], resolved: {} });
  if (typeof source !== 'string') return { ...unlinked(''), metadata: {}, diagnostics: [source] };

  const main = new Module(name, source, { resolved }, false);
  const { script, metadata } = read!(source, new Lines(source), limits, main.problems);
  Object.assign(main, { script, isRead: true });
  return { ...unlinked(source), metadata, ...(yield* link(main, files, limits)) };
}

/** Takes all the steps at once. */
export function toEnd<T>(steps: Generator<void, T>): T {
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** Decodes, parses, checks and links a flow. Whatever is wrong with the sources comes back as diagnostics. */
export function parse(input: SourceFile, limits: Limits = DEFAULT_LIMITS): ParseResult {
  return toEnd(parseInSteps(input, limits));
}
