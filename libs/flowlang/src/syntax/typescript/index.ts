import type * as ES from 'estree';
import type { Limits } from '#common';
import type { Names } from '../checks/scopes';
import { isAsyncFunction } from '../checks/values';
import { spanOf } from '../checks/walk';
import type { Problems } from '../diagnostics';
import { allowDefault, callOf, checkParameters, inlineEntry, SIGNATURE } from '../entry';
import type { Lines } from '../lines';
import { Declarations, type Export } from '../module/declarations';
import { ModuleReader } from '../module/reader';
import type { Script } from '../module/records';
import { readScript } from '../script';
import { stripTypes } from './strip';

/** Stripping takes the `?` away, so only the source shows it. */
function checkOptional([parameter]: ES.Pattern[], source: string, problems: Problems): void {
  if (!parameter || !source.slice(spanOf(parameter).end).trimStart().startsWith('?')) return;
  const message = 'In a run without inputs, this optional parameter is {} and not undefined.';
  problems.warning(spanOf(parameter), message, 'Give it a default in place of the `?`, as in (count = 3).');
}

function checkEntry(entry: ES.Function, source: string, names: Names, problems: Problems): void {
  const extra = entry.params.slice(1).find(({ type }) => type !== 'AssignmentPattern');
  if (extra) {
    const message = 'A flow is called with one argument, the inputs of the run.';
    problems.error(spanOf(extra), message, 'Take one object, as in ({ id, cents }: Order).');
  } else checkParameters(entry, problems);
  checkOptional(entry.params, source, problems);
  // The last reference is the one in the call of the entry.
  const rival = [...names.references.values()].at(-1)!.binding;
  if (rival) problems.error(spanOf(rival.id), '`Inputs` is reserved for the inputs of the run.', 'Rename it.');
}

function exportedValue({ source }: Export): ES.Expression | undefined {
  return 'value' in source ? source.value : 'local' in source ? source.local : undefined;
}

/** Reads a `.flow.ts` file: a module whose default export is the flow. */
export function readTypeScript(
  source: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
): { script?: Script; metadata: unknown } {
  const code = stripTypes(source, lines, problems);
  if (code === undefined) return { metadata: {} };
  let main: ES.Node | undefined;
  let flow: ES.Function | undefined;
  let call: ES.ReturnStatement | undefined;
  let reader: ModuleReader | undefined;
  readScript(code, lines, limits, problems, (c, root) => {
    const declarations = new Declarations(c, root, true);
    const exported = declarations.exports.get('default');
    const entry = exported && exportedValue(exported);
    call = entry && callOf(entry);
    if (call) declarations.program.body.push(call);
    reader = new ModuleReader(c, declarations, source);
    const { names } = reader;
    if (entry && isAsyncFunction(entry, names)) {
      flow = names.resolve(entry) as ES.Function;
      if (flow === entry || flow.type === 'FunctionDeclaration') main = flow;
      checkEntry(flow, source, names, problems);
    } else if (!c.skipped) {
      const message = exported
        ? 'The default export must be an async function of this file.'
        : 'This flow has no default export.';
      problems.error(exported ? spanOf(entry ?? exported.node) : { start: 0, end: 0 }, message, SIGNATURE);
    }
    return declarations.program;
  });
  const script = reader?.finish();
  if (call && flow) allowDefault(call, flow);
  if (script && main) inlineEntry(script.program, main);
  return { script, metadata: {} };
}
