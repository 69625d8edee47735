import type { Diagnostic } from '#flowlang/types';
import { compileFile, formatDiagnostics } from '../compile-file';
import { Failure } from '../errors';
import { findFlows } from '../flow-files';
import { count, note, print, printJson } from '../output';

export async function check(paths: string[], flags: { json?: boolean; strict?: boolean }): Promise<void> {
  const files = findFlows(paths);
  // A problem in a file that several flows import is one problem.
  const distinct = new Map<string, Diagnostic>();
  for (const file of files) {
    for (const found of (await compileFile(file)).diagnostics) distinct.set(JSON.stringify(found), found);
  }
  const diagnostics = [...distinct.values()];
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
