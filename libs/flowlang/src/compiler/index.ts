import { DEFAULT_LIMITS, type Limits } from '#common';
import { parse, type ParseResult, type SourceFile } from '../syntax';
import { ProgramTooLarge } from './emitter';
import { compileProgram } from './functions';

export interface Compilation extends Omit<ParseResult, 'linked'> {
  /** The text to store, which `loadProgram` reads. Set only if no diagnostic is an error. */
  program?: string;
}

/** Parses, checks and compiles a flow. Whatever is wrong with the source comes back as diagnostics. */
export function compile(file: SourceFile, limits: Limits = DEFAULT_LIMITS): Compilation {
  const { linked, ...parsed } = parse(file, limits);
  try {
    return linked
      ? {
          ...parsed,
          program: compileProgram(parsed.source, {
            type: 'Program',
            sourceType: 'script',
            body: linked.main.body as never,
          }),
        }
      : parsed;
  } catch (error) {
    if (!(error instanceof ProgramTooLarge)) throw error;
    const place = { file: file.name, line: 1, column: 1, excerpt: '' };
    parsed.diagnostics.push({ severity: 'error', ...place, message: error.message, hint: 'Split it into functions.' });
    return parsed;
  }
}
