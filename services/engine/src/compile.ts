import { setImmediate } from 'node:timers/promises';
import type { Limits } from '#common';
import { type Compilation, compileInSteps, formatDiagnostic, type Language, type SourceFile } from '#flowlang';
import type { CompileRequest, CompileResponse } from '#protocol/internal';
import { ServiceError } from '#service';
import { Lock } from '#step';

const EXTENSIONS: Record<Language, string> = { flow: '.flow', ts: '.flow.ts', yaml: '.flow.yaml' };
/** How long a compilation may keep runs waiting, unless one of its steps takes longer. */
const SLICE_MS = 10;

interface Caller {
  readonly cancelled: boolean;
}

export type Compile = (request: CompileRequest, caller: Caller) => Promise<CompileResponse>;

async function compileInSlices(file: SourceFile, limits: Limits, caller: Caller): Promise<Compilation> {
  const steps = compileInSteps(file, limits);
  while (!caller.cancelled) {
    const until = performance.now() + SLICE_MS;
    do {
      const step = steps.next();
      if (step.done) return step.value;
    } while (performance.now() < until);
    await setImmediate();
  }
  throw new ServiceError('CANCELLED', 'Nobody waits for this compilation any more.');
}

function toResponse(compiled: Compilation): CompileResponse {
  const worded = (severity: string) =>
    compiled.diagnostics.filter((found) => found.severity === severity).map((found) => formatDiagnostic(found));
  return {
    source: compiled.source,
    version: compiled.version,
    metadata: JSON.stringify(compiled.metadata ?? {}),
    program: compiled.program ?? '',
    errors: worded('error'),
    warnings: worded('warning'),
    files: compiled.files.map(({ path, source }) => ({ path, source: source as string })),
    knowsFiles: true,
  };
}

export function compiler(limits: Limits): Compile {
  // Flows with imports take turns, so that any number of deploys cost the memory of one.
  const lock = new Lock();
  return async ({ name, source, files, resolved, ...request }, caller) => {
    const language = request.language as Language;
    const release = files.length > 0 ? await lock.acquire() : undefined;
    try {
      const file = { name: name + EXTENSIONS[language], source, language, files, resolved };
      return toResponse(await compileInSlices(file, limits, caller));
    } finally {
      release?.();
    }
  };
}
