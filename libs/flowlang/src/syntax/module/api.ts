/** Points the uses of each import from 'rhythm-flow/flow' to the built-in that it stands for. */
import type * as ES from 'estree';
import { nearestName } from '#common';
import { builderAt, replace } from '../build';
import type { Names, Reference } from '../checks/scopes';
import { keyName, spanOf, walk } from '../checks/walk';
import type { Converter } from '../convert/converter';
import { type Problems, quote, type Span } from '../diagnostics';
import type { Import } from './records';

export const API = 'rhythm-flow/flow';
/** The exports that are values at run time. */
export const API_GLOBALS = ['Signal', 'Task', 'Timer', 'Workflow'];
const EXPORTS = [...API_GLOBALS, 'proxyTasks'];

/** What to write in place of the names that people know from other engines. */
const INSTEAD = new Map([
  ['proxyActivities', 'proxyTasks'],
  ['proxyLocalActivities', 'proxyTasks'],
  ['sleep', 'Timer.sleep'],
  ['condition', 'Signal.when'],
  ['defineSignal', 'Signal.when'],
  ['setHandler', 'Signal.when'],
  ['executeChild', 'Workflow.run'],
  ['startChild', 'Workflow.run'],
  ['workflowInfo', 'Workflow.id'],
]);

/** Whether the import is from the API, or from a module that is easily taken for it. */
export function isMeantForApi({ request: { specifier }, name }: Import): boolean {
  if (specifier === API || specifier === '@temporalio/workflow') return true;
  return specifier === 'rhythm-flow' && EXPORTS.includes(name ?? '');
}

function refuse(at: Span, name: string, from: string, problems: Problems): void {
  const instead = INSTEAD.get(name) ?? (EXPORTS.includes(name) ? name : undefined);
  const use = instead && `Use \`${instead}\` from '${API}'.`;
  const all = `Write: import { ${EXPORTS.join(', ')} } from '${API}'`;
  if (from !== API) return problems.error(at, `Only types can be imported from ${quote(from)}.`, use ?? all);
  if (name === 'FlowError') {
    const hint = 'Import it with `type`, and test an error as in: (err as FlowError).type === "TimeoutError".';
    return problems.error(at, '`FlowError` is only a type.', hint);
  }
  const nearest = nearestName(name, EXPORTS);
  const hint = nearest ? `Did you mean \`${nearest}\`?` : all;
  problems.error(at, `${quote(name)} cannot be imported from '${API}'.`, use ?? hint);
}

function membersByOwner(program: ES.Program): Map<ES.Node, ES.MemberExpression> {
  const members = new Map<ES.Node, ES.MemberExpression>();
  walk(program, ({ node }) => void (node.type === 'MemberExpression' && members.set(node.object, node)));
  return members;
}

/** The uses of each of the names that no variable has. */
export function freeUses(names: Names, imports: Import[]): Map<string, Reference[]> {
  const free = new Map<string, Reference[]>(imports.map(({ local }) => [local.name, []]));
  for (const reference of names.references.values()) {
    if (!reference.binding) free.get(reference.id.name)?.push(reference);
  }
  return free;
}

/** Returns the places that name `proxyTasks`, which is no built-in. */
export function linkApi(
  c: Converter,
  program: ES.Program,
  imports: Import[],
  names: Names,
  mayBeType: (found: Import) => boolean,
): ES.Node[] {
  const { problems } = c;
  const free = freeUses(names, imports);
  const proxies: ES.Node[] = [];
  let members: Map<ES.Node, ES.MemberExpression> | undefined;

  const link = (node: ES.Node, name: string, { scope }: Reference) => {
    replace(node, builderAt(node).name(name));
    if (name === 'proxyTasks') proxies.push(node);
    else if (scope.find(name)) problems.error(spanOf(node), `A variable named \`${name}\` hides this.`, 'Rename it.');
  };

  for (const found of imports) {
    const { request, name: imported, local: id } = found;
    const [from, local] = [request.specifier, id.name];
    const uses = free.get(local)!.splice(0);
    if (from === API && imported !== null && EXPORTS.includes(imported)) {
      for (const use of uses) link(use.id, imported, use);
    } else if (from === API && imported === null) {
      members ??= membersByOwner(program);
      for (const use of uses) {
        const member = members.get(use.id);
        const name = member && keyName(member);
        if (!member || name === undefined) {
          problems.error(
            spanOf(use.id),
            `Only the members of ${quote(local)} can be used.`,
            `Write ${quote(`${local}.Task`)}.`,
          );
        } else if (EXPORTS.includes(name)) link(member, name, use);
        else refuse(spanOf(member), name, from, problems);
      }
    } else {
      if (uses.length > 0 || !mayBeType(found)) refuse(spanOf(id), imported ?? '*', from, problems);
      c.skippedNames.add(local);
    }
  }
  return proxies;
}
