/**
 * Compiles `proxyTasks` away. At run time a proxy is only its options, and each call through it is a `Task.run` that
 * stands where the call does, so that a run waits on the caller's line.
 */
import type * as ES from 'estree';
import { builderAt, CALLBACK_ARGUMENT, hidden, replace, TASK_ARGUMENT } from '../build';
import { checkProxyOptions } from '../checks/calls';
import type { Names } from '../checks/scopes';
import { keyName, type Path, spanOf, walk, writerOf } from '../checks/walk';
import type { Problems } from '../diagnostics';

const USAGE = 'Write const { reserve } = proxyTasks(), or const tasks = proxyTasks() and then tasks.reserve(…).';

/** These only call the function that they are given, so a new one serves as well as the task's own. */
const CALLERS = new Set(['map', 'flatMap', 'forEach', 'then', 'catch']);

function isOnlyCalled({ parent, key }: Path): boolean {
  const callee = key === 'arguments' && (parent!.node as ES.CallExpression).callee;
  return callee !== false && callee.type === 'MemberExpression' && CALLERS.has(keyName(callee) ?? '');
}

const isPassed = ({ key }: Path) => key === 'arguments';

function taskRun(origin: ES.Node, name: ES.Expression, args: ES.Expression, options: ES.Expression): ES.Expression {
  const b = builderAt(origin);
  return b.call(b.member('Task', 'run'), name, args, options);
}

/**
 * The task as a function. The VM refuses a second argument, but for the index and list that `map` and its kin add. For
 * one that `isCallback`, the flow's own functions may add them too.
 */
function taskFunction(origin: ES.Node, name: ES.Expression, options: ES.Expression, isCallback = false): ES.Expression {
  const b = builderAt(origin);
  const parameter = isCallback ? CALLBACK_ARGUMENT : TASK_ARGUMENT;
  return b.arrow(parameter, taskRun(origin, name, b.name(parameter), options));
}

export class ProxyTasks {
  private readonly paths = new Map<ES.Node, Path>();
  private readonly uses = new Map<ES.Identifier, ES.Identifier[]>();
  private readonly unused: ES.Identifier[] = [];
  private count = 0;

  constructor(
    program: ES.Program,
    private readonly names: Names,
    private readonly problems: Problems,
  ) {
    walk(program, (path) => this.paths.set(path.node, path));
    for (const { id, binding } of names.references.values()) {
      if (!binding) continue;
      if (!this.uses.has(binding.id)) this.uses.set(binding.id, []);
      this.uses.get(binding.id)!.push(id);
    }
  }

  /** Rewrites the call in which `id` names `proxyTasks`, and all that uses its result. */
  rewrite(id: ES.Node): void {
    const { parent, key } = this.paths.get(id)!;
    const call = parent!.node;
    if (call.type !== 'CallExpression' || key !== 'callee') return this.refuse(id, '`proxyTasks` can only be called.');
    const [options, extra] = call.arguments;
    if (extra || options?.type === 'SpreadElement')
      return this.refuse(call, '`proxyTasks` takes one object of options.');
    if (options) checkProxyOptions(options, this.names, this.problems);
    const b = builderAt(call);
    const properties = options ? [b.at<ES.SpreadElement>({ type: 'SpreadElement', argument: options })] : [];
    replace(call, b.at({ type: 'ObjectExpression', properties }));
    // A set visits what is added to it meanwhile: here, the uses of each variable that holds the proxy.
    const proxies = new Set([parent!]);
    for (const proxy of proxies) for (const use of this.useProxy(proxy)) proxies.add(this.paths.get(use)!);
  }

  /** Keeps the tasks that no code names any longer out of a run's variables. The checks need their names first. */
  hideUnused(): void {
    this.unused.forEach((id, index) => (id.name = hidden(`task${index}`)));
  }

  private refuse(node: ES.Node, message: string): void {
    this.problems.error(spanOf(node), message, USAGE);
  }

  /** Returns the further places that hold the proxy. */
  private useProxy({ node, parent, key }: Path): ES.Identifier[] {
    const outer = parent!.node;
    const declaration = parent!.parent?.node;
    if (this.names.references.get(node)?.scope.find('Task')) {
      this.problems.error(spanOf(node), 'A variable named `Task` hides the one that this needs.', 'Rename it.');
    } else if (outer.type === 'MemberExpression' && key === 'object' && !writerOf(parent!)) {
      this.useMember(parent!, outer);
    } else if (key !== 'init' || declaration?.type !== 'VariableDeclaration') {
      this.refuse(node, 'The result of `proxyTasks` cannot be passed around; only its tasks can.');
    } else if (declaration.kind !== 'const') {
      this.refuse(node, 'The result of `proxyTasks` must be kept in a `const`.');
    } else if (outer.type === 'VariableDeclarator') {
      if (outer.id.type === 'Identifier') return this.uses.get(outer.id) ?? [];
      this.destructure(declaration, outer);
    }
    return [];
  }

  private useMember(path: Path, member: ES.MemberExpression): void {
    const b = builderAt(member);
    const options = member.object as ES.Expression;
    const name = member.computed ? (member.property as ES.Expression) : b.text(keyName(member)!);
    if (this.useCall(path, name, options)) return;
    const task = taskFunction(member, b.name(hidden('name')), options, isPassed(path));
    replace(member, b.call(b.arrow(hidden('name'), task), name));
  }

  /** Rewrites the call of the task, if that is what `path` stands in. */
  private useCall({ parent, key }: Path, name: ES.Expression, options: ES.Expression): boolean {
    const call = parent!.node;
    if (call.type !== 'CallExpression' || key !== 'callee') return false;
    const [args = builderAt(call).name('undefined'), extra] = call.arguments;
    if (extra) {
      const hint = 'Pass one object, and give options to proxyTasks.';
      this.problems.error(spanOf(extra), 'A task takes one argument. (WRONG_ARG_COUNT)', hint);
    }
    if (args.type === 'SpreadElement') return false;
    replace(call, taskRun(call, name, args, options));
    return true;
  }

  /** Moves the task's `Task.run` to where it is used, if that can be done. */
  private useTask(use: ES.Identifier, name: string, options: string): boolean {
    if (this.names.references.get(use)!.scope.find('Task')) return false;
    const path = this.paths.get(use)!;
    const b = builderAt(use);
    if (this.useCall(path, b.text(name), b.name(options))) return true;
    if (path.key !== 'callee' && !isOnlyCalled(path)) return false;
    replace(use, taskFunction(use, b.text(name), b.name(options)));
    return true;
  }

  private destructure(declaration: ES.VariableDeclaration, declarator: ES.VariableDeclarator): void {
    const options = hidden(`options${++this.count}`);
    const parts = declarator.id.type === 'ObjectPattern' ? declarator.id.properties : [declarator.id];
    const tasks = parts.flatMap((part) => {
      const name = part.type === 'Property' ? keyName(part) : undefined;
      if (part.type !== 'Property' || name === undefined || part.value.type !== 'Identifier') {
        this.refuse(part, 'Each task that is taken from `proxyTasks` must be named.');
        return [];
      }
      const kept = (this.uses.get(part.value) ?? []).filter((use) => !this.useTask(use, name, options));
      if (kept.length === 0) this.unused.push(part.value);
      const b = builderAt(part);
      const isCallback = kept.some((use) => isPassed(this.paths.get(use)!));
      return [b.declarator(part.value, taskFunction(part, b.text(name), b.name(options), isCallback))];
    });
    if (tasks.length < parts.length) return;
    declarator.id = builderAt(declarator).name(options);
    const { declarations } = declaration;
    const after = declarations.indexOf(declarator) + 1;
    declaration.declarations = [...declarations.slice(0, after), ...tasks, ...declarations.slice(after)];
  }
}
