/** Finds the modules that a flow needs, and what each of their imports stands for. */
import type * as ES from 'estree';
import { nearestName } from '#common';
import { builderAt, replace } from '../syntax/build';
import { keyName, type Path, spanOf, writerOf } from '../syntax/checks/walk';
import { quote, quotePath } from '../syntax/diagnostics';
import { API } from '../syntax/module/api';
import { type Imported, isStatic, type Script } from '../syntax/module/records';
import { Exports, type Found } from './exports';
import { isTypeScript } from './files';
import type { Graph } from './graph';
import type { Binding, Module, Namespace } from './module';

const UNDEFINED: Binding = { kind: 'undefined' };
/** Each candidate costs an edit distance. */
const MOST_CANDIDATES = 2000;
const MOST_HINTS = 100;

/** The name of the member that is read from the node, if it is written out. */
function memberRead({ parent, key }: Path): string | undefined {
  const member = parent!.node;
  if (key !== 'object' || member.type !== 'MemberExpression' || member.optional || writerOf(parent!)) return undefined;
  const outer = parent!.parent!.node;
  return outer.type === 'UnaryExpression' && outer.operator === 'delete' ? undefined : keyName(member);
}

/** Whether the member is called, and may notice if its namespace is not its `this`. */
function needsReceiver({ key, parent }: Path, found: Found): boolean {
  const isCalled = key === 'tag' || (key === 'callee' && parent!.node.type === 'CallExpression');
  if (!isCalled || typeof found === 'string') return false;
  return found.kind === 'property' || (found.kind === 'variable' && found.usesThis === true);
}

export class Binder {
  private readonly exports: Exports;
  /** The modules whose namespace objects are needed. */
  private readonly namespaces = new Set<Module>();
  private hints = 0;

  constructor(private readonly graph: Graph) {
    this.exports = new Exports(graph);
  }

  *bindAll(): Generator<void> {
    const { needed } = this.graph;
    // Working through either set adds to both. An iterator goes on to what is added, as long as it has not ended.
    const [modules, namespaces] = [needed.values(), this.namespaces.values()];
    for (let bound = 0, listed = 0; bound < needed.size;) {
      for (; bound < needed.size; bound++) yield* this.bindModule(modules.next().value!);
      for (; listed < this.namespaces.size; listed++) yield* this.listNamespace(namespaces.next().value!);
    }
  }

  private *bindModule(module: Module): Generator<void> {
    const { graph } = this;
    yield* graph.read(module);
    const { script } = module;
    if (!script) return;
    for (const request of script.requests) {
      yield;
      const target = request.certainty === 'never' ? undefined : graph.target(module, request);
      if (!target || (request.kind === 'names' && (!target.given || target.given.isSideEffectFree))) continue;
      graph.needed.add(target);
      if (isStatic(request)) continue;
      yield* graph.read(target);
      if (request.kind === 'dynamic' || target.format === 'module') this.namespaces.add(target);
    }
    for (const found of script.imports) {
      if (found.uses.length > 0 || !module.isPackage) yield* this.bindImport(module, found);
    }
    // TypeScript may pass on types, and what a package passes on is looked at only when it is wanted.
    if (module.isPackage || module === graph.main || isTypeScript(module.path)) return;
    for (const found of script.exports.values()) if ('request' in found) yield* this.find(module, found);
  }

  /** Reports an import that stands for nothing. */
  private *find(importer: Module, imported: Imported): Generator<void, Binding> {
    const found = yield* this.exports.imported(importer, imported);
    if (typeof found === 'object') return found;
    const target = importer.moduleAt(imported.request.specifier)!;
    const [message, hint] = yield* this.explain(target, imported.name!, found);
    importer.problems.error(spanOf(imported.node), message, hint);
    return UNDEFINED;
  }

  private *explain(module: Module, name: string, found: Found): Generator<void, [message: string, hint?: string]> {
    const file = quotePath(module.path);
    if (found === 'ambiguous') {
      return [
        `${file} gets ${quote(name)} from more than one \`export *\`.`,
        'Import it from the file that declares it.',
      ];
    }
    const message =
      name === 'default' ? `${file} has no default export.` : `${file} has no export named ${quote(name)}.`;
    if (module.path === API) return [message, `Each file must import what it uses from '${API}' itself.`];
    if (++this.hints > MOST_HINTS) return [message];
    const closure = [...(yield* this.exports.starClosure(module))];
    const names = closure.flatMap(({ script, keys }) => [...(keys ?? script?.exports.keys() ?? [])]);
    const others = names.filter((other) => other !== name).slice(0, MOST_CANDIDATES);
    const nearest = nearestName(name, others);
    if (nearest) return [message, `Did you mean ${quote(nearest)}?`];
    if (name === 'default')
      return [message, others[0] && `Import by name, as in { ${others[0]} }, or write import * as.`];
    return [
      message,
      module.script?.exports.has('default') ? 'For its default export, leave the braces out.' : undefined,
    ];
  }

  private *bindImport(module: Module, imported: Script['imports'][number]): Generator<void> {
    const binding = yield* this.find(module, imported);
    for (const use of imported.uses) yield* this.bindUse(module, use, binding);
  }

  /** Turns `namespace.member` into a name of its own, so that the namespace need not exist. */
  private *bindUse(module: Module, use: Path, imported: Binding): Generator<void> {
    let [path, binding, name] = [use, imported, (use.node as ES.Identifier).name];
    for (let key; binding.kind === 'namespace' && (key = memberRead(path)) !== undefined;) {
      const outer = path.parent!;
      const found: Found = yield* this.exports.member(binding.module, key, binding.unwrapsDefault);
      if (needsReceiver(outer, found)) break;
      if (typeof found === 'string' && !module.isPackage) {
        const [message, hint] = yield* this.explain(binding.module, key, found);
        module.problems.warning(spanOf((outer.node as ES.MemberExpression).property), message, hint);
      }
      name += /^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
      [path, binding] = [outer, typeof found === 'string' ? UNDEFINED : found];
    }
    if (path !== use) replace(path.node, builderAt(path.node).name(name));
    if (binding.kind === 'namespace') this.namespaces.add(binding.module);
    module.bindings.set(name, binding);
  }

  private *listNamespace(module: Module): Generator<void> {
    const namespace: Namespace = (module.namespace = { members: new Map(), spread: [] });
    // A name that only one module has needs no search through the others.
    const starts = new Map<string, Module>();
    for (const source of yield* this.exports.starClosure(module)) {
      this.graph.needed.add(source);
      if (source.format !== 'module') namespace.spread.push(source);
      for (const name of source.script?.exports.keys() ?? []) {
        if (this.exports.count()) yield;
        if (name !== 'default' || source === module) starts.set(name, starts.has(name) ? module : source);
      }
    }
    for (const [name, start] of starts) {
      const binding = yield* this.exports.member(start, name);
      if (typeof binding === 'string') continue;
      namespace.members.set(name, binding);
      if (binding.kind === 'namespace') this.namespaces.add(binding.module);
    }
  }
}
