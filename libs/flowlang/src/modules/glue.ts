/** Writes the code by which modules reach each other. Each hidden function is written when it is first referred to. */
import type * as ES from 'estree';
import { DEFAULT_LIMITS } from '#common';
import { EVALUATE, type ModuleVariable } from '../compiler/units';
import { builderAt, hidden } from '../syntax/build';
import { walk } from '../syntax/checks/walk';
import { isStatic, type Request } from '../syntax/module/records';
import { EXPORTS, UNWRAPPED_DEFAULT, unwrapsDefault } from './exports';
import type { Graph } from './graph';
import type { Binding, Module } from './module';
import { readModule } from './read';
import { type RuntimeFunction, runtimeModule } from './runtime';

/**
 * A module's hidden functions, each of which makes a value once: the loader for `import`, the loader for `require`, the
 * namespace, the namespace of CommonJS for those who unwrap its default export, and the promise of an evaluation that both
 * the flow and an `import()` may wait for.
 */
type Part = 'importLoader' | 'requireLoader' | 'namespace' | 'unwrappedNamespace' | 'evaluation';

/** Its nodes have no place in a source, and stack traces leave out a function that has none. */
const b = builderAt({ type: 'EmptyStatement', range: [0, 0] });

export class Glue {
  /** The imported modules, by their index in the program. */
  readonly modules: Module[];
  private readonly indexes: Map<Module, number>;
  private readonly parts = new Map<Module, Map<Part, ES.Statement[]>>();
  private readonly unwritten: [Module, Part][] = [];
  private readonly runtime = runtimeModule();

  constructor(private readonly graph: Graph) {
    this.modules = [...graph.needed].slice(1);
    this.indexes = new Map(this.modules.map((module, index) => [module, index]));
  }

  private variable(module: Module, name: string): ModuleVariable {
    return b.at({ type: 'ModuleVariable', module: this.indexes.get(module)!, name });
  }

  valueOf(binding: Binding): ES.Expression {
    switch (binding.kind) {
      case 'variable':
        return this.variable(binding.module, binding.name);
      case 'namespace':
        return b.call(this.namespaceOf(binding.module, binding.unwrapsDefault));
      case 'property': {
        const owners = binding.modules.map((module) => this.variable(module, EXPORTS));
        const owner = owners.length > 1 ? this.call('ownerOf', b.text(binding.name), b.list(owners)) : owners[0];
        return b.index(owner, b.text(binding.name));
      }
      case 'undefined':
        return b.at({ type: 'UnaryExpression', operator: 'void', prefix: true, argument: b.text('') });
    }
  }

  /** What takes the place of an `import()` or of `import.meta`. */
  lower(importer: Module, node: ES.Node, request: Request | undefined): ES.Expression {
    const { at } = builderAt(node);
    const fail = (what: string) => at(this.call('fail', b.text(`${what} is not available in a flow.`)));
    if (node.type === 'MetaProperty') return fail('import.meta');
    if (!request) return this.call('importLater', b.thunk(fail('import() of a computed name')));
    const target = request.certainty === 'never' ? undefined : importer.moduleAt(request.specifier);
    if (!target) return this.call('importLater', this.notFound(importer, request));
    const namespace = this.namespaceOf(target, target.format === 'commonjs' && unwrapsDefault(importer));
    return this.call('importLater', this.part(target, 'importLoader'), namespace);
  }

  /** The statements with which CommonJS or JSON is evaluated for those who import it. */
  evaluateCommonJs(module: Module): ES.Statement[] {
    const exports = b.call(b.call(this.part(module, 'requireLoader')));
    const unwrapped = this.call('defaultOf', b.name(EXPORTS));
    return [
      b.declare('var', [b.declarator(b.name(EXPORTS), exports), b.declarator(b.name(UNWRAPPED_DEFAULT), unwrapped)]),
    ];
  }

  /** Writes the hidden functions that have been referred to. Afterwards nothing more may be. */
  finish(): void {
    for (const [module, part] of this.unwritten) {
      const cache = hidden(`${part}Value`);
      const argument = b.assign(b.name(cache), '??=', this.makePart(module, part));
      const body = b.block(b.at({ type: 'ReturnStatement', argument }));
      this.parts.get(module)!.set(part, [
        b.declare('var', [b.declarator(b.name(cache), null)]),
        b.at({
          type: 'FunctionDeclaration',
          id: b.name(hidden(part)),
          params: [],
          body,
          async: false,
          generator: false,
        }),
      ]);
    }
  }

  declarationsOf(module: Module): ES.Statement[] {
    return [...(this.parts.get(module)?.values() ?? [])].flat();
  }

  /** The function by which the flow evaluates the module. */
  evaluatorOf(module: Module): ES.Expression {
    return this.variable(module, this.parts.get(module)?.has('evaluation') ? hidden('evaluation') : EVALUATE);
  }

  /** The functions that make the module's namespace objects, if it has any. */
  namespacesOf(module: Module): ES.Expression[] {
    const parts = (['namespace', 'unwrappedNamespace'] as const).filter((part) => this.parts.get(module)?.has(part));
    return parts.map((part) => this.part(module, part));
  }

  private call(name: RuntimeFunction, ...args: ES.Expression[]): ES.Expression {
    const { runtime } = this;
    if (!runtime.isRead) {
      readModule(runtime, DEFAULT_LIMITS);
      walk(runtime.script!.program, ({ node }) => (node.loc = undefined));
      this.indexes.set(runtime, this.modules.push(runtime) - 1);
    }
    return b.call(this.variable(runtime, name), ...args);
  }

  private part(module: Module, part: Part): ES.Expression {
    const parts = this.parts.get(module) ?? new Map<Part, ES.Statement[]>();
    if (!parts.has(part)) {
      this.parts.set(module, parts.set(part, []));
      this.unwritten.push([module, part]);
    }
    return this.variable(module, hidden(part));
  }

  private namespaceOf(module: Module, unwraps: boolean): ES.Expression {
    return this.part(module, unwraps ? 'unwrappedNamespace' : 'namespace');
  }

  /** Stands in for the function that would give the loader. */
  private notFound({ path }: Module, { node, specifier }: Request): ES.Expression {
    return b.thunk(
      builderAt(node).at(this.call('notFound', b.text(specifier), b.text(path), b.text('ERR_MODULE_NOT_FOUND'))),
    );
  }

  private makePart(module: Module, part: Part): ES.Expression {
    switch (part) {
      case 'evaluation':
        return b.call(this.variable(module, EVALUATE));
      case 'importLoader':
        return this.makeImportLoader(module);
      case 'requireLoader': {
        if (module.format !== 'module') return this.makeCommonJsLoader(module);
        const parts = [this.part(module, 'importLoader'), this.part(module, 'namespace')];
        return this.call('requiredModuleLoader', b.text(module.path), ...parts);
      }
      default:
        return this.makeNamespace(module, part === 'unwrappedNamespace');
    }
  }

  private makeImportLoader(module: Module): ES.Expression {
    const { requests, hasTopLevelAwait } = module.script!;
    const dependencies = requests.filter(isStatic).flatMap((request) => {
      const target = module.moduleAt(request.specifier);
      if (!target) return request.isOptional ? [] : [this.notFound(module, request)];
      return this.graph.needed.has(target) ? [this.part(target, 'importLoader')] : [];
    });
    const evaluate = hasTopLevelAwait ? this.part(module, 'evaluation') : this.variable(module, EVALUATE);
    return this.call('moduleLoader', evaluate, b.list(dependencies));
  }

  private makeCommonJsLoader(module: Module): ES.Expression {
    const { program, requests } = module.script!;
    const loaders = new Map<string, ES.Expression>();
    for (const { kind, certainty, specifier } of requests) {
      const target = kind === 'require' && certainty !== 'never' && module.moduleAt(specifier);
      if (target) loaders.set(specifier, this.part(target, 'requireLoader'));
    }
    const body = b.at<ES.FunctionExpression>({
      type: 'FunctionExpression',
      id: null,
      params: ['exports', 'require', 'module'].map(b.name),
      body: b.at({ type: 'BlockStatement', body: program.body as ES.Statement[] }),
      async: false,
      generator: false,
    });
    const table = [...loaders].map(([specifier, loader]) => b.list([b.text(specifier), loader]));
    return this.call('commonJsLoader', b.text(module.path), body, b.list(table));
  }

  private makeNamespace(module: Module, unwraps: boolean): ES.Expression {
    const { members, spread } = module.namespace!;
    const all = new Map(members);
    const name = unwraps ? UNWRAPPED_DEFAULT : EXPORTS;
    if (module.format !== 'module') all.set('default', { kind: 'variable', module, name });
    const getters = [...all].map(([key, binding]) => b.list([b.text(key), b.thunk(this.valueOf(binding))]));
    const exports = spread.map((source) => this.variable(source, EXPORTS));
    return this.call('namespace', b.list(getters), b.list(exports));
  }
}
