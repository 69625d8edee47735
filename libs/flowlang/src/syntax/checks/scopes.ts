import type { Identifier, Node, Program, VariableDeclaration } from 'estree';
import { type Problems, quote } from '../diagnostics';
import { type Dialect, FLOW, startsSloppy } from '../dialect';
import { mayRepeat } from './repeats';
import { hasArguments, isFunction, isWithin, keyName, type Path, spanOf, walk, writerOf } from './walk';

export interface Binding {
  /** A function at the top of a body is a `var`, and a class is a `let`. A `catch` is one that binds a plain name. */
  kind: 'var' | 'let' | 'const' | 'parameter' | 'catch';
  id: Identifier;
  /** The function or initial value, if the variable never gets another. */
  value?: Node;
}

export class Scope {
  readonly bindings = new Map<string, Binding>();
  /** The `var`s that were hoisted out through this scope. */
  readonly hoisted = new Map<string, Binding>();

  constructor(
    readonly kind: 'body' | 'catch-body' | 'other',
    readonly parent?: Scope,
  ) {}

  find(name: string): Binding | undefined {
    let binding = this.bindings.get(name);
    for (let scope = this.parent; scope && !binding; scope = scope.parent) binding = scope.bindings.get(name);
    return binding;
  }
}

export interface Reference {
  id: Identifier;
  scope: Scope;
  isWrite: boolean;
  binding?: Binding;
}

/** What each use of a name stands for. */
export class Names {
  readonly references = new Map<Node, Reference>();

  /** `Math` or `Math.floor`, if the node spells such a name and no variable hides it. */
  builtIn(node: Node): string | undefined {
    const owner = node.type === 'MemberExpression' ? node.object : node;
    const reference = this.references.get(owner);
    if (!reference || reference.binding) return undefined;
    if (node.type !== 'MemberExpression') return reference.id.name;
    const member = keyName(node);
    return member === undefined ? undefined : `${reference.id.name}.${member}`;
  }

  /** The expression that a variable was given for good, or else the node itself. */
  resolve(node: Node): Node {
    return this.references.get(node)?.binding?.value ?? node;
  }
}

function isVariable({ node, parent, key }: Path): boolean {
  if (node.type !== 'Identifier' || key === 'label' || parent!.node.type === 'MetaProperty') return false;
  return (key !== 'key' && key !== 'property') || (parent!.node as { computed: boolean }).computed;
}

/** The scope that the node's children are in, given the one that the node is in. */
function scopeInside({ node, parent }: Path, outer: Scope): Scope {
  switch (node.type) {
    case 'BlockStatement':
      return new Scope(
        isFunction(parent!.node) ? 'body' : parent!.node.type === 'CatchClause' ? 'catch-body' : 'other',
        outer,
      );
    case 'StaticBlock':
      return new Scope('body', new Scope('other', outer));
    case 'FunctionExpression':
      // The outer of the two holds the function's own name.
      return new Scope('other', new Scope('other', outer));
    case 'ArrowFunctionExpression':
    case 'CatchClause':
    case 'ClassExpression':
    case 'ForInStatement':
    case 'ForOfStatement':
    case 'ForStatement':
    case 'FunctionDeclaration':
    case 'SwitchStatement':
      return new Scope('other', outer);
    default:
      return outer;
  }
}

/** Adds the binding to its scope. Returns the earlier one that forbids it, if any. */
function bind(scope: Scope, binding: Binding): Binding | undefined {
  const { name } = binding.id;
  if (binding.kind !== 'var') {
    const parameter = scope.kind === 'other' ? undefined : scope.parent?.bindings.get(name);
    const rival = scope.bindings.get(name) ?? parameter ?? scope.hoisted.get(name);
    scope.bindings.set(name, binding);
    return rival;
  }
  for (; ; scope = scope.parent!) {
    const rival = scope.bindings.get(name);
    if (rival && rival.kind !== 'var' && rival.kind !== 'catch') return rival;
    if (rival) binding.value = undefined;
    if (rival?.kind === 'catch' || scope.kind !== 'body') scope.hoisted.set(name, binding);
    else return void scope.bindings.set(name, binding);
  }
}

/** The scope and binding that `writer` makes for the name, unless it only assigns to it. */
function declaredBy(
  { node, parent }: Path,
  id: Identifier,
  scope: Scope,
  dialect: Dialect,
): [Scope, Binding] | undefined {
  if (node.type === 'VariableDeclarator') {
    const kind = (parent!.node as VariableDeclaration).kind as Binding['kind'];
    return [scope, { kind, id, value: node.id === id && kind !== 'var' ? (node.init ?? undefined) : undefined }];
  }
  if (node.type === 'CatchClause') return [scope, { kind: node.param === id ? 'catch' : 'parameter', id }];
  if (node.type === 'ClassDeclaration') return [scope, { kind: 'let', id, value: node }];
  if (node.type === 'ClassExpression') return [scope, { kind: 'const', id, value: node }];
  if (!isFunction(node)) return undefined;
  if (!('id' in node) || node.id !== id) return [scope, { kind: 'parameter', id }];
  const home = scope.parent!;
  const isVar = home.kind === 'body' && (home.parent !== undefined || dialect.goal !== 'module');
  return [home, { kind: node.type === 'FunctionExpression' ? 'const' : isVar ? 'var' : 'let', id, value: node }];
}

/** Resolves every name but a function's `arguments`, and reports those that are declared twice. */
export function analyseScopes(program: Program, problems: Problems, dialect: Dialect = FLOW): Names {
  const names = new Names();
  /** By depth, the scope of the nodes on the way to the one being visited. */
  const scopes = [new Scope('body')];
  walk(program, (path) => {
    let scope = scopes[path.depth];
    if (path.key === 'discriminant') scope = scope.parent!;
    if (path.node.type !== 'Identifier') return void (scopes[path.depth + 1] = scopeInside(path, scope));
    if (!isVariable(path)) return;
    const id = path.node;
    const writer = writerOf(path);
    const declared = writer && declaredBy(writer, id, scope, dialect);
    if (!declared) {
      if (id.name === 'arguments' && isWithin(path, hasArguments)) return;
      return void names.references.set(id, { id, scope, isWrite: writer !== undefined });
    }
    const isLexical = writer.node.type === 'VariableDeclarator' && declared[1].kind !== 'var';
    if (isLexical && id.name === 'let' && startsSloppy(dialect)) {
      problems.error(spanOf(id), '`let` and `const` cannot declare the name `let`.');
    }
    const rival = bind(...declared);
    if (!rival || (startsSloppy(dialect) && mayRepeat(writer, id, rival.value))) return;
    const hint = 'Choose another name, or assign to the variable without declaring it again.';
    problems.error(spanOf(id), `${quote(id.name)} is already declared on line ${rival.id.loc!.start.line}.`, hint);
  });
  for (const reference of names.references.values()) {
    reference.binding = reference.scope.find(reference.id.name);
    if (reference.binding && reference.isWrite) reference.binding.value = undefined;
  }
  return names;
}
