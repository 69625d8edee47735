/** From a flow's files to the program that is stored. */
import { DEFAULT_LIMITS, type Limits } from '#common';
import { ProgramTooLarge } from './compiler/emitter';
import { compileProgram } from './compiler/modules';
import { ProgramData, serialiseProgram, toProgram } from './compiler/program';
import type { Linked } from './compiler/units';
import { Hindrance, setUp } from './set-up';
import { type ParseResult, type SourceFile } from './syntax';
import { Problems } from './syntax/diagnostics';
import { Lines } from './syntax/lines';
import { parseInSteps, toEnd } from './syntax/parse';
import { refusal } from './syntax/source';
import type { Diagnostic } from './types';
import { LimitExceeded } from './vm/limits';

export interface Compilation extends Omit<ParseResult, 'linked'> {
  /** The text to store, which `loadProgram` reads. Set only if no diagnostic is an error. */
  program?: string;
}

function report(hindrance: Hindrance, file: string, source: string): Diagnostic[] {
  const { line, column } = hindrance.where;
  const start = source.split('\n', line - 1).reduce((offset, { length }) => offset + length + 1, column - 1);
  const problems = new Problems();
  if (hindrance.kind === 'failure') {
    const [headline, ...trail] = hindrance.text.split(/\n\s*/);
    problems.error(
      { start, end: start },
      `An imported file fails as it loads: ${headline}`,
      trail.join(', ') || undefined,
    );
  } else {
    const message = `This ${hindrance.deed} while the file loads, so each run loads and stores its own copy of this file and of those imported after it.`;
    problems.warning({ start, end: start }, message, 'Do it inside a function, or import this file last.');
  }
  return problems.toDiagnostics(file, new Lines(source));
}

/** Adds the image to a program that has modules. */
function* prepare(data: ProgramData, { main }: Linked, name: string, limits: Limits): Generator<void, Diagnostic[]> {
  const program = toProgram(data);
  const checkpoints = 1 + main.body.filter((node) => node.type === 'Checkpoint' && node.afterModule).length;
  const { image, hindrance } = yield* setUp(program, name, limits, checkpoints);
  data.image = image;
  if (!hindrance) return [];
  const { file } = hindrance.where;
  return report(hindrance, file?.path ?? name, file?.source ?? main.source);
}

/** As `compile`, but it yields now and then, so that its caller can let other work run. */
export function* compileInSteps(file: SourceFile, limits: Limits = DEFAULT_LIMITS): Generator<void, Compilation> {
  const { linked, ...parsed } = yield* parseInSteps(file, limits);
  if (!linked) return parsed;
  const { diagnostics } = parsed;
  try {
    const data = yield* compileProgram(linked);
    if (linked.modules.length > 0) diagnostics.push(...(yield* prepare(data, linked, file.name, limits)));
    if (diagnostics.every(({ severity }) => severity !== 'error'))
      return { ...parsed, program: serialiseProgram(data) };
  } catch (error) {
    if (!(error instanceof ProgramTooLarge || error instanceof LimitExceeded)) throw error;
    const hint = error instanceof ProgramTooLarge ? 'Split it into functions.' : 'Make less as the files load.';
    diagnostics.push({ ...refusal(file.name, error.message), hint });
  }
  return parsed;
}

/** Parses, checks and compiles a flow. Whatever is wrong with the source comes back as diagnostics. */
export function compile(file: SourceFile, limits: Limits = DEFAULT_LIMITS): Compilation {
  return toEnd(compileInSteps(file, limits));
}
