import { compileFile, formatDiagnostics } from '../compile-file';
import { Failure } from '../errors';
import { findFlows } from '../flow-files';
import { count, note, print, printJson } from '../output';

export function check(paths: string[], flags: { json?: boolean; strict?: boolean }): void {
  const files = findFlows(paths);
  const diagnostics = files.flatMap((file) => compileFile(file).diagnostics);
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const warnings = diagnostics.length - errors;
  if (flags.json) {
    printJson(diagnostics);
  } else {
    if (diagnostics.length > 0) note(`${formatDiagnostics(diagnostics)}\n`);
    const found = diagnostics.length > 0 ? `${count(errors, 'error')}, ${count(warnings, 'warning')}` : 'no problems';
    print(`Checked ${count(files.length, 'flow')}: ${found}.`);
  }
  if (errors > 0 || (flags.strict && warnings > 0)) throw new Failure();
}
