import type { Limits } from '#common';
import { type Compilation, compile, formatDiagnostic, type Language } from '#flowlang';
import type { CompileRequest, CompileResponse } from '#protocol/internal';

const EXTENSIONS: Record<Language, string> = { flow: '.flow', ts: '.flow.ts', yaml: '.flow.yaml' };

export type Compile = (request: CompileRequest) => Promise<CompileResponse>;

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
  return async ({ name, source, files, resolved, ...request }) => {
    const language = request.language as Language;
    return toResponse(compile({ name: name + EXTENSIONS[language], source, language, files, resolved }, limits));
  };
}
