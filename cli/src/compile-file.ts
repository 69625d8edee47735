import { DEFAULT_LIMITS } from '#common';
import { compile, type Diagnostic, formatDiagnostic } from '#flowlang';
import { type FlowFile, loadFlow, shownPath } from '#resolver';

export interface CheckedFlow extends FlowFile {
  diagnostics: Diagnostic[];
  ok: boolean;
}

/** Compiles a file here, with what it imports. Its problems name paths that the user can open. */
export async function compileFile(file: FlowFile): Promise<CheckedFlow> {
  const flow = await loadFlow(file);
  const diagnostics = compile({ ...flow, name: file.path }, DEFAULT_LIMITS).diagnostics.map((found) =>
    found.file === file.path ? found : { ...found, file: shownPath(flow, found.file) },
  );
  return { ...file, diagnostics, ok: diagnostics.every(({ severity }) => severity !== 'error') };
}

export const formatDiagnostics = (diagnostics: Diagnostic[]) => diagnostics.map(formatDiagnostic).join('\n\n');
