/** Writes the code by which modules reach each other. Each hidden function is written when it is first referred to. */
import type * as ES from 'estree';
import { DEFAULT_LIMITS } from '#common';
import { EVALUATE, type ModuleVariable } from '../compiler/units';
import { builderAt, hidden } from '../syntax/build';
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

  private variable(at: ES.Node, module: Module, name: string): ModuleVariable {
    return builderAt(at).at({ type: 'ModuleVariable', module: this.indexes.get(module)!, name });
  }

  valueOf(at: ES.Node, binding: Binding): ES.Expression {
    const b = builderAt(at);
    switch (binding.kind) {
      case 'variable':
        return this.variable(at, binding.module, binding.name);
      case 'namespace':
        return b.call(this.namespaceOf(at, binding.module, binding.unwrapsDefault));
      case 'property': {
        const owners = binding.modules.map((module) => this.variable(at, module, EXPORTS));
        const owner = owners.length > 1 ? this.call(at, 'ownerOf', b.text(binding.name), b.list(owners)) : owners[0];
        return b.index(owner, b.text(binding.name));
      }
      case 'undefined':
        return b.at({ type: 'UnaryExpression', operator: 'void', prefix: true, argument: b.text('') });
    }
  }

  /** What takes the place of an `import()` or of `import.meta`. */
  lower(importer: Module, node: ES.Node, request: Request | undefined): ES.Expression {
    const b = builderAt(node);
    const fail = (what: string) => this.call(node, 'fail', b.text(`${what} is not available in a flow.`));
    if (node.type === 'MetaProperty') return fail('import.meta');
    if (!request) return this.call(node, 'importLater', b.thunk(fail('import() of a computed name')));
    const target = request.certainty === 'never' ? undefined : importer.moduleAt(request.specifier);
    if (!target) return this.call(node, 'importLater', this.notFound(importer, request));
    const namespace = this.namespaceOf(node, target, target.format === 'commonjs' && unwrapsDefault(importer));
    return this.call(node, 'importLater', this.part(node, target, 'importLoader'), namespace);
  }

  /** The statements with which CommonJS or JSON is evaluated for those who import it. */
  evaluateCommonJs(module: Module): ES.Statement[] {
    const { program } = module.script!;
    const b = builderAt(program);
    const exports = b.call(b.call(this.part(program, module, 'requireLoader')));
    const unwrapped = this.call(program, 'defaultOf', b.name(EXPORTS));
    return [
      b.declare('var', [b.declarator(b.name(EXPORTS), exports), b.declarator(b.name(UNWRAPPED_DEFAULT), unwrapped)]),
    ];
  }

  /** Writes the hidden functions that have been referred to. Afterwards nothing more may be. */
  finish(): void {
    for (const [module, part] of this.unwritten) {
      const b = builderAt(module.script!.program);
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
  evaluatorOf(at: ES.Node, module: Module): ES.Expression {
    return this.variable(at, module, this.parts.get(module)?.has('evaluation') ? hidden('evaluation') : EVALUATE);
  }

  /** The functions that make the module's namespace objects, if it has any. */
  namespacesOf(at: ES.Node, module: Module): ES.Expression[] {
    const parts = (['namespace', 'unwrappedNamespace'] as const).filter((part) => this.parts.get(module)?.has(part));
    return parts.map((part) => this.part(at, module, part));
  }

  private call(at: ES.Node, name: RuntimeFunction, ...args: ES.Expression[]): ES.Expression {
    const { runtime } = this;
    if (!runtime.isRead) {
      readModule(runtime, DEFAULT_LIMITS);
      this.indexes.set(runtime, this.modules.push(runtime) - 1);
    }
    return builderAt(at).call(this.variable(at, runtime, name), ...args);
  }

  private part(at: ES.Node, module: Module, part: Part): ES.Expression {
    const parts = this.parts.get(module) ?? new Map<Part, ES.Statement[]>();
    if (!parts.has(part)) {
      this.parts.set(module, parts.set(part, []));
      this.unwritten.push([module, part]);
    }
    return this.variable(at, module, hidden(part));
  }

  private namespaceOf(at: ES.Node, module: Module, unwraps: boolean): ES.Expression {
    return this.part(at, module, unwraps ? 'unwrappedNamespace' : 'namespace');
  }

  /** Stands in for the function that would give the loader. */
  private notFound({ path }: Module, { node, specifier }: Request): ES.Expression {
    const b = builderAt(node);
    return b.thunk(this.call(node, 'notFound', b.text(specifier), b.text(path), b.text('ERR_MODULE_NOT_FOUND')));
  }

  private makePart(module: Module, part: Part): ES.Expression {
    const at = module.script!.program;
    switch (part) {
      case 'evaluation':
        return builderAt(at).call(this.variable(at, module, EVALUATE));
      case 'importLoader':
        return this.makeImportLoader(module);
      case 'requireLoader': {
        if (module.format !== 'module') return this.makeCommonJsLoader(module);
        const parts = [this.part(at, module, 'importLoader'), this.part(at, module, 'namespace')];
        return this.call(at, 'requiredModuleLoader', builderAt(at).text(module.path), ...parts);
      }
      default:
        return this.makeNamespace(module, part === 'unwrappedNamespace');
    }
  }

  private makeImportLoader(module: Module): ES.Expression {
    const { program, requests, hasTopLevelAwait } = module.script!;
    const dependencies = requests.filter(isStatic).flatMap((request) => {
      const target = module.moduleAt(request.specifier);
      if (!target) return request.isOptional ? [] : [this.notFound(module, request)];
      return this.graph.needed.has(target) ? [this.part(request.node, target, 'importLoader')] : [];
    });
    const evaluate = hasTopLevelAwait
      ? this.part(program, module, 'evaluation')
      : this.variable(program, module, EVALUATE);
    return this.call(program, 'moduleLoader', evaluate, builderAt(program).list(dependencies));
  }

  private makeCommonJsLoader(module: Module): ES.Expression {
    const { program, requests } = module.script!;
    const b = builderAt(program);
    const loaders = new Map<string, ES.Expression>();
    for (const { kind, certainty, specifier, node } of requests) {
      const target = kind === 'require' && certainty !== 'never' && module.moduleAt(specifier);
      if (target) loaders.set(specifier, this.part(node, target, 'requireLoader'));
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
    return this.call(program, 'commonJsLoader', b.text(module.path), body, b.list(table));
  }

  private makeNamespace(module: Module, unwraps: boolean): ES.Expression {
    const at = module.script!.program;
    const b = builderAt(at);
    const { members, spread } = module.namespace!;
    const all = new Map(members);
    if (module.format !== 'module')
      all.set('default', { kind: 'variable', module, name: unwraps ? UNWRAPPED_DEFAULT : EXPORTS });
    const getters = [...all].map(([name, binding]) => b.list([b.text(name), b.thunk(this.valueOf(at, binding))]));
    const exports = spread.map((source) => this.variable(at, source, EXPORTS));
    return this.call(at, 'namespace', b.list(getters), b.list(exports));
  }
}
