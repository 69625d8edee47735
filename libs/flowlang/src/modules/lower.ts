/** Turns bound modules into what the compiler takes. */
import type * as ES from 'estree';
import type { Checkpoint, Linked, ModuleUnit } from '../compiler/units';
import { builderAt, replace } from '../syntax/build';
import { isStatic } from '../syntax/module/records';
import { Glue } from './glue';
import type { Graph } from './graph';
import type { Module } from './module';

/** Each statically imported module after those that it imports, with the flow's import that first leads to it. */
function evaluationOrder({ main, needed }: Graph): Map<Module, ES.Node> {
  const order = new Map<Module, ES.Node>();
  const entered = new Set<Module>();
  const enter = (module: Module, origin?: ES.Node) => ({ module, origin, requests: module.script!.requests.values() });
  for (const stack = [enter(main)]; stack.length > 0;) {
    const { module, origin, requests } = stack.at(-1)!;
    const { value: request } = requests.next();
    if (!request) {
      stack.pop();
      if (origin) order.set(module, origin);
      continue;
    }
    const target = isStatic(request) && module.moduleAt(request.specifier);
    if (!target || !needed.has(target) || entered.has(target)) continue;
    entered.add(target);
    stack.push(enter(target, origin ?? request.node));
  }
  return order;
}

const checkpoint = (at: ES.Node, afterModule: boolean) =>
  builderAt(at).at<Checkpoint>({ type: 'Checkpoint', afterModule });

function mainBody(graph: Graph, glue: Glue): ES.Node[] {
  const { body } = graph.main.script!.program;
  if (glue.modules.length === 0) return body;
  const evaluations = [...evaluationOrder(graph)].flatMap(([module, origin]) => {
    const b = builderAt(origin);
    const call = b.call(glue.evaluatorOf(module));
    const evaluation = module.script!.hasTopLevelAwait
      ? b.at<ES.Expression>({ type: 'AwaitExpression', argument: call })
      : call;
    // Namespaces are made now, so that all runs share them.
    const namespaces = glue.namespacesOf(module).map((make) => b.call(make));
    return [...[evaluation, ...namespaces].map(b.statement), checkpoint(origin, true)];
  });
  return [...evaluations, ...body.flatMap((statement) => [statement, checkpoint(statement, false)])];
}

export function lower(graph: Graph): Linked {
  const glue = new Glue(graph);
  const imports = new Map<Module, Map<string, ES.Expression>>();
  const bodies = new Map<Module, ES.Node[]>();
  for (const module of graph.needed) {
    const { program, expressions } = module.script!;
    for (const [node, request] of expressions) replace(node, glue.lower(module, node, request));
    const values = [...module.bindings].map(([name, binding]) => [name, glue.valueOf(binding)] as const);
    imports.set(module, new Map(values));
    bodies.set(module, module.format === 'module' ? program.body : glue.evaluateCommonJs(module));
  }
  glue.finish();

  const modules = glue.modules.map((module): ModuleUnit => {
    const { path, source, isPackage, format, script } = module;
    return {
      path,
      source,
      body: [...glue.declarationsOf(module), ...(bodies.get(module) ?? script!.program.body)],
      imports: imports.get(module) ?? new Map(),
      isPackage,
      isSloppy: isPackage && format === 'commonjs',
      isAsync: script!.hasTopLevelAwait,
    };
  });
  const { main } = graph;
  return { main: { source: main.source, body: mainBody(graph, glue), imports: imports.get(main)! }, modules };
}
