import type * as ES from 'estree';
import { nearestName } from '../../text';
import type { Limits } from '../../types';
import { analyseScopes, type Names, type Reference } from '../checks/scopes';
import { isAsyncFunction } from '../checks/values';
import { spanOf } from '../checks/walk';
import type { Converter } from '../convert/converter';
import { Problems, quote } from '../diagnostics';
import { callOf, inlineEntry } from '../entry';
import type { Lines } from '../lines';
import { readScript } from '../script';
import { convertModule, type Import, ONE_FILE } from './module';
import { ProxyTasks } from './proxy-tasks';
import { stripTypes } from './strip';

const API = 'rhythm-flow/flow';
const EXPORTS = ['Signal', 'Task', 'Timer', 'Workflow', 'proxyTasks'];
const SIGNATURE = 'Write: export default async function (inputs) { … }';

/** The words that were stripped from the source, among them every name that is used as a type. */
function typeWords(source: string, code: string): Set<string> {
  const words = [...source.matchAll(/[\p{ID_Continue}$]+/gu)];
  return new Set(words.filter(({ index }) => code[index] !== source[index]).map(([word]) => word));
}

function refuseImport(found: Import, problems: Problems): void {
  if (found.from !== API) {
    return problems.error(found, `Only types can be imported from ${quote(found.from)}.`, ONE_FILE);
  }
  const nearest = nearestName(found.imported, EXPORTS);
  const hint = nearest ? `Did you mean \`${nearest}\`?` : `Write: import { ${EXPORTS.join(', ')} } from '${API}'`;
  problems.error(found, `${quote(found.imported)} cannot be imported from '${API}'.`, hint);
}

/** Points the uses of each import to the built-in that it stands for. */
function linkImports(c: Converter, source: string, program: ES.Program, imports: Import[], names: Names): void {
  const free = new Map<string, Reference[]>(imports.map(({ local }) => [local, []]));
  for (const reference of names.references.values())
    if (!reference.binding) free.get(reference.id.name)?.push(reference);
  const types = typeWords(source, c.code);
  let proxies: ProxyTasks | undefined;
  for (const found of imports) {
    const uses = free.get(found.local)!.splice(0);
    if (found.from !== API || !EXPORTS.includes(found.imported)) {
      // As tsc does, drop an import that is used only as a type.
      if (uses.length > 0 || !types.has(found.local)) refuseImport(found, c.problems);
      c.skippedNames.add(found.local);
    } else if (found.imported === 'proxyTasks') {
      proxies ??= new ProxyTasks(program, names, c.problems);
      for (const { id } of uses) proxies.rewrite(id);
    } else {
      for (const { id, scope } of uses) {
        id.name = found.imported;
        if (scope.find(id.name))
          c.problems.error(spanOf(id), `A variable named \`${id.name}\` hides this.`, 'Rename it.');
      }
    }
  }
}

/** Reads a `.flow.ts` file: a module whose default export is the flow. */
export function readTypeScript(
  source: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
): { ast?: ES.Program; metadata: unknown } {
  const code = stripTypes(source, lines, problems);
  if (code === undefined) return { metadata: {} };
  let main: ES.Node | undefined;
  const ast = readScript(code, lines, limits, problems, (c, root) => {
    const { program, imports, entry } = convertModule(c, root);
    const call = entry && callOf(entry);
    if (call) program.body.push(call);
    // The checks that follow report what this finds.
    const names = analyseScopes(program, new Problems());
    if (entry && isAsyncFunction(entry, names)) {
      const resolved = names.resolve(entry);
      if (resolved === entry || resolved.type === 'FunctionDeclaration') main = resolved;
      const rival = [...names.references.values()].at(-1)!.binding;
      if (rival) problems.error(spanOf(rival.id), '`Inputs` is reserved for the inputs of the run.', 'Rename it.');
    } else if (!c.skipped) {
      const message = entry ? 'The default export must be an async function.' : 'This flow has no default export.';
      problems.error(entry ? spanOf(entry) : { start: 0, end: 0 }, message, SIGNATURE);
    }
    linkImports(c, source, program, imports, names);
    return program;
  });
  if (ast && main) inlineEntry(ast, main);
  return { ast, metadata: {} };
}
