import type { Identifier, Program } from 'estree';
import type { Limits } from '../../types';
import { hidden } from '../build';
import { analyseScopes, type Names } from '../checks/scopes';
import { keyName, type Path, spanOf, walk } from '../checks/walk';
import { convertProgram } from '../convert/statements';
import { Problems, quote } from '../diagnostics';
import { countBelow, type Lines } from '../lines';
import { readScript } from '../script';
import { readDocument } from './document';
import { type Graph, readGraph, reportUnknownStep, type Step } from './graph';
import { type Region, Writer } from './writer';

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

/** Holds what the user's expressions name against the graph. */
function checkUses(program: Program, names: Names, graph: Graph, regions: Region[], problems: Problems): void {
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
    const reference = names.references.get(path.node);
    const region = reference && regions[countBelow(starts, spanOf(path.node).start + 1) - 1];
    if (!region || spanOf(path.node).start >= region.end || problems.full) return;
    const { id, binding } = reference;
    if (!binding && id.name === 'item') {
      problems.error(spanOf(id), '`item` exists only in a step with `forEach`, and not in its list.');
    } else if (binding && binding.id.range![0] < region.start) {
      if (id.name === 'steps') checkStep(path, region.step);
      else if (id.name.startsWith('$')) problems.error(spanOf(id), `${quote(id.name)} is not declared.`);
    }
  });
}

/** Of the variables that were written for the graph, a run shows only `steps`. */
function hidePromises({ body }: Program, names: Names): void {
  const declared = body.flatMap((node) => (node.type === 'VariableDeclaration' ? node.declarations : []));
  const promises = new Set(declared.slice(1).map(({ id }) => id as Identifier));
  const uses = [...names.references.values()].filter(({ binding }) => binding && promises.has(binding.id));
  for (const id of new Set([...promises, ...uses.map((use) => use.id)])) id.name = hidden(id.name);
}

/** Reads a `.flow.yaml` file: a graph of steps. */
export function readYaml(
  source: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
): { ast?: Program; metadata: unknown } {
  const root = readDocument(source, lines, limits.nesting, problems);
  const graph = root && readGraph(root, problems);
  if (!graph) return { metadata: {} };

  const writer = new Writer(source, graph, 2 * limits.sourceBytes, problems);
  writer.write({ start: root.start, end: root.start });
  const { out, regions } = writer;
  const view = out.view(source, problems);
  const ast = readScript(out.code, view.lines, limits, view.problems, (converter, tree) => {
    const program = convertProgram(converter, tree);
    const names = analyseScopes(program, new Problems());
    checkUses(program, names, graph, regions, view.problems);
    hidePromises(program, names);
    return program;
  });
  if (ast) {
    walk(ast, ({ node }) => {
      const { start, end } = out.toSource(spanOf(node));
      node.range = [start, end];
    });
  }
  return { ast, metadata: graph.metadata };
}
