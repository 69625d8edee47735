/** Holds what the user's expressions name against the graph. */
import type { Program } from 'estree';
import type { Names } from '../checks/scopes';
import { keyName, type Path, spanOf, walk, writerOf } from '../checks/walk';
import { type Problems, quote } from '../diagnostics';
import { countBelow } from '../lines';
import { NAME_HINTS } from './advice';
import { type Graph, reportUnknownStep, type Step } from './graph';
import type { Region } from './writer';

/** The methods that change their array, each with one that does not. */
const IN_PLACE = new Map([
  ['sort', 'toSorted(…)'],
  ['reverse', 'toReversed()'],
  ['splice', 'toSpliced(…)'],
  ['pop', 'at(-1)'],
  ['shift', 'at(0)'],
  ['push', 'concat(…)'],
  ['unshift', 'concat(…)'],
]);

/** For each step, the ids of those that are sure to be over before it begins. */
function earlierSteps({ steps }: Graph): (step: Step) => Set<string> {
  const byId = new Map(steps.map((step) => [step.id, step]));
  let last: { step: Step; ids: Set<string> } | undefined;
  return (step) => {
    if (last?.step === step) return last.ids;
    const ids = new Set(step.needs.map(({ id }) => id));
    for (const id of ids) for (const need of byId.get(id)?.needs ?? []) ids.add(need.id);
    last = { step, ids };
    return ids;
  };
}

/** All steps share the inputs and the results, so a change would reach whichever of them happens to start later. */
function checkUnchanged(shared: Path, problems: Problems): void {
  let path = shared;
  while (path.key === 'object' || path.parent!.node.type === 'ChainExpression') path = path.parent!;
  const { node, parent, key } = path;
  if (writerOf(path) || (parent!.node.type === 'UnaryExpression' && parent!.node.operator === 'delete')) {
    const hint = 'To compare, write ===. To change an object, build another: { ...old, key: value }.';
    return problems.error(spanOf(node), 'An expression cannot change the inputs or the result of a step.', hint);
  }
  if (node.type !== 'MemberExpression' || key !== 'callee') return;
  const method = keyName(node) ?? '';
  if (!IN_PLACE.has(method)) return;
  const message = `${quote(method)} changes this list for all other steps too.`;
  problems.warning(spanOf(node.property), message, `Write ${IN_PLACE.get(method)}.`);
}

export function checkUses(program: Program, names: Names, graph: Graph, regions: Region[], problems: Problems): void {
  const starts = regions.map(({ start }) => start);
  const known = new Set(graph.ids);
  const earlier = earlierSteps(graph);

  const checkStep = ({ node, parent, key }: Path, step: Step | undefined) => {
    const member = parent!.node.type === 'MemberExpression' && key === 'object' ? parent!.node : undefined;
    const id = member && keyName(member);
    if (!member || id === undefined) {
      const message = 'A step must name each step that it uses.';
      if (step) problems.error(spanOf(node), message, 'Write steps.id or steps["id"].');
    } else if (!known.has(id)) {
      const dashed = graph.ids.find((other) => other.startsWith(`${id}-`));
      if (dashed)
        problems.error(spanOf(member), `There is no step ${quote(id)}.`, `Write ${quote(`steps["${dashed}"]`)}.`);
      else reportUnknownStep(spanOf(member), id, graph.ids, problems);
    } else if (step && !earlier(step).has(id)) {
      const message = `The step ${quote(step.id)} uses ${quote(id)}, but does not need it first.`;
      const hint = id === step.id ? 'A step cannot use its own result.' : `Add ${quote(id)} to its \`needs\`.`;
      problems.error(spanOf(member), message, hint);
    }
  };

  walk(program, (path) => {
    const { node } = path;
    if (node.type === 'ImportExpression' || (node.type === 'MetaProperty' && node.meta.name === 'import')) {
      problems.error(spanOf(node), 'A YAML flow cannot import.', 'Call a task, or a .flow file as a `workflow` step.');
    }
    const reference = names.references.get(node);
    const region = reference && regions[countBelow(starts, spanOf(node).start + 1) - 1];
    if (!region || spanOf(node).start >= region.end || problems.full) return;
    const { id, binding } = reference;
    const undeclared = (hint?: string) => problems.error(spanOf(id), `${quote(id.name)} is not declared.`, hint);
    if (binding) {
      if (binding.id.range![0] >= region.start) return;
      if (id.name === 'steps') checkStep(path, region.step);
      if (id.name.startsWith('$')) undeclared();
      else checkUnchanged(path, problems);
    } else if (id.name === 'Inputs') checkUnchanged(path, problems);
    else if (id.name === 'item' || id.name === 'index') {
      problems.error(spanOf(id), `${quote(id.name)} exists only in a step with \`forEach\`, and not in its list.`);
    } else if (NAME_HINTS.has(id.name)) undeclared(NAME_HINTS.get(id.name));
  });
}
