/** Links a flow with the files that it imports. */
import type { Limits } from '#common';
import type { Linked } from '../compiler/units';
import { Lines } from '../syntax/lines';
import { refusal } from '../syntax/source';
import type { Diagnostic, SourceModule } from '../types';
import { Binder } from './binder';
import { TooManySteps } from './exports';
import { reportFailures } from './failures';
import { indexFiles } from './files';
import { Graph } from './graph';
import { lower } from './lower';
import type { Module } from './module';
import { type Used, usedBy } from './version';

export { Module } from './module';
export { hash, type Used } from './version';

/** Of each severity, for all imported files together. */
const MOST_DIAGNOSTICS = 200;

function diagnosticsOf({ refusal, problems, path, source }: Module): Diagnostic[] {
  return refusal ? [refusal] : problems.isEmpty ? [] : problems.toDiagnostics(path, new Lines(source));
}

/** The flow's own first. */
function allDiagnostics({ main, needed }: Graph): Diagnostic[] {
  const counts = { error: 0, warning: 0 };
  return [...needed].flatMap((module) => {
    if (module === main) return diagnosticsOf(main);
    if (counts[module.isBroken ? 'error' : 'warning'] >= MOST_DIAGNOSTICS) return [];
    return diagnosticsOf(module).filter(({ severity }) => ++counts[severity] <= MOST_DIAGNOSTICS);
  });
}

/** `main` is the flow's own file, which has been read. Yields between files. */
export function* link(
  main: Module,
  files: SourceModule[],
  limits: Limits,
): Generator<void, { diagnostics: Diagnostic[]; linked?: Linked } & Partial<Used>> {
  const refuse = (message: string) => ({ diagnostics: [refusal(main.path, message), ...diagnosticsOf(main)] });
  const index = indexFiles(files, limits);
  if (typeof index === 'string') return refuse(index);
  const graph = new Graph(main, index, limits);
  try {
    yield* new Binder(graph).bindAll();
  } catch (error) {
    if (!(error instanceof TooManySteps)) throw error;
    return refuse('Its imports pass through too many `export *`. Import from the files that declare the names.');
  }
  reportFailures(graph);
  const diagnostics = allDiagnostics(graph);
  if (diagnostics.some(({ severity }) => severity === 'error')) return { diagnostics };
  return { diagnostics, linked: lower(graph), ...usedBy(graph) };
}
