import { createHash } from 'node:crypto';
import type { Program } from 'estree';
import { decodeText, DEFAULT_LIMITS, EncodingError, type Limits } from '#common';
import type { Linked } from '../compiler/units';
import type { Diagnostic, Language, SourceModule } from '../types';
import { Problems } from './diagnostics';
import { readFlow } from './flow';
import { Lines } from './lines';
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

export interface ParseResult {
  /** Decoded, with line ends normalised. */
  source: string;
  /** The SHA-256 of `source`, in hex. */
  version: string;
  /** The leading YAML block, or a YAML flow's name and description, as plain data; `{}` without one. */
  metadata: unknown;
  diagnostics: Diagnostic[];
  /** The body of the flow's async function. Set only if no diagnostic is an error. */
  ast?: Program;
  /** What the compiler takes. Set only if no diagnostic is an error. */
  linked?: Linked;
  /** The imported files that were used, decoded and sorted by path. With these alone, the version is the same. */
  files: SourceModule[];
}

/** Turns a source in one language into checked ESTree whose positions are those of the source. */
type Reader = (
  source: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
) => { ast?: Program; metadata: unknown };

const READERS = new Map<string, Reader>([
  ['flow', readFlow],
  ['ts', readTypeScript],
  ['yaml', readYaml],
]);

const hash = (source: string) => createHash('sha256').update(source).digest('hex');

/** As `parse`, but it yields between files, so that its caller can let other work run. */
export function* parseInSteps(input: SourceFile, limits: Limits = DEFAULT_LIMITS): Generator<void, ParseResult> {
  const { name: file, language = 'flow' } = input;
  const refuse = (message: string, line = 1, column = 1): ParseResult => ({
    source: '',
    version: hash(''),
    metadata: {},
    files: [],
    diagnostics: [{ severity: 'error', file, line, column, message, excerpt: '' }],
  });
  const tooLarge = () => refuse(`The source is larger than the source limit of ${limits.sourceBytes} bytes.`);

  const read = READERS.get(language);
  if (!read) return refuse(`The language "${language}" is not supported; use ${[...READERS.keys()].join(', ')}.`);
  // The limit is on the normalised text, so that it is the same for every encoding. A CRLF in UTF-16 shrinks the most.
  if (input.source.length > 4 * limits.sourceBytes + 4) return tooLarge();
  let source: string;
  try {
    source = decodeText(input.source).replace(/\r\n?/g, '\n');
  } catch (error) {
    if (error instanceof EncodingError) return refuse(error.message, error.line, error.column);
    throw error;
  }
  if (Buffer.byteLength(source) > limits.sourceBytes) return tooLarge();

  const lines = new Lines(source);
  const problems = new Problems();
  const { ast, metadata } = read(source, lines, limits, problems);
  const diagnostics = problems.toDiagnostics(file, lines);
  const result = { source, version: hash(source), metadata, diagnostics, files: [] };
  if (!ast || problems.hasErrors) return result;
  yield;
  return { ...result, ast, linked: { main: { source, body: ast.body, imports: new Map() }, modules: [] } };
}

/** Decodes, parses, checks and links a flow. Whatever is wrong with the sources comes back as diagnostics. */
export function parse(input: SourceFile, limits: Limits = DEFAULT_LIMITS): ParseResult {
  const steps = parseInSteps(input, limits);
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}
