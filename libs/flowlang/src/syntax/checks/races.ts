/** Warns of a signal wait that is used as a handler: once it has lost a race, it takes no signal. */
import type { Function as FunctionNode, Node, Program } from 'estree';
import type { Problems } from '../diagnostics';
import type { Names } from './scopes';
import { isFunction, isWithin, keyName, type Path, spanOf, walk } from './walk';

const RACES = /^Promise\.(race|any)(_kv)?$/;
const WAITS = /^Signal\.(when|next)$/;
const PROMISE_METHODS = /^(then|catch|finally)$/;
const CHANGING_METHODS = /^(abort|add|clear|delete|pop|push|set|shift|splice|unshift)$/;
const LOOPS = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;
/** Also ends a chain that leads back to itself. */
const LONGEST_CHAIN = 16;

function methodCall(node: Node, methods: RegExp): { object: Node; method: string; args: Node[] } | undefined {
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
  const method = keyName(node.callee) ?? '';
  return methods.test(method) ? { object: node.callee.object, method, args: node.arguments } : undefined;
}

/** The variable, or the `this`, whose value the node changes. */
function changedBy(node: Node): Node | undefined {
  let target: Node | undefined;
  if (node.type === 'AssignmentExpression') target = node.left;
  else if (node.type === 'UpdateExpression') target = node.argument;
  else target = methodCall(node, CHANGING_METHODS)?.object;
  while (target?.type === 'MemberExpression') target = target.object;
  return target;
}

function valuesKeptBy(node: Node): Node[] {
  if (node.type === 'ExpressionStatement') return [node.expression];
  if (node.type === 'UnaryExpression') return [node.argument];
  if (node.type === 'AssignmentExpression') return [node.right];
  if (node.type === 'VariableDeclarator') return node.init ? [node.init] : [];
  return node.type === 'CallExpression' ? node.arguments : [];
}

/** What a function does, as far as it matters here. */
interface Conduct {
  /** Where it last changes something that outlives the call, or -1. */
  lastChangeAt: number;
  /** The first signal wait that it awaits outside a loop. One in a loop collects signals for as long as the race lasts. */
  wait?: Node;
}

class RaceChecker {
  private readonly members: Node[] = [];
  /** Calls of `then` and its kin that are not awaited where they stand, and so may be raced anywhere. */
  private readonly kept: Node[] = [];
  private readonly conducts = new Map<Node, Conduct>();

  constructor(private readonly names: Names) {}

  note(node: Node): void {
    if (node.type === 'CallExpression' && node.arguments[0] && this.calls(node, RACES)) {
      this.members.push(node.arguments[0]);
    } else {
      for (const value of valuesKeptBy(node)) if (methodCall(value, PROMISE_METHODS)) this.kept.push(value);
    }
  }

  /** The waits that a race can silence, though what follows them sets something. */
  findHandlers(): Set<Node> {
    const found = new Set<Node>();
    const members = new Set(this.members);
    for (const member of members) {
      for (const inner of this.contentsOf(this.names.resolve(member))) members.add(inner);
      const { start } = this.chainOf(member);
      if (start.type !== 'CallExpression') continue;
      const { wait, lastChangeAt } = this.conductOf(start.callee);
      if (wait && lastChangeAt >= spanOf(wait).end) found.add(wait);
    }
    for (const chain of [...members, ...this.kept]) {
      const { start, callbacks } = this.chainOf(chain);
      if (this.calls(start, WAITS) && callbacks.some((callback) => this.conductOf(callback).lastChangeAt >= 0)) {
        found.add(start);
      }
    }
    return found;
  }

  private calls(node: Node, callees: RegExp): boolean {
    return node.type === 'CallExpression' && callees.test(this.names.builtIn(node.callee) ?? '');
  }

  /** What takes part in a race if the node does. */
  private contentsOf(node: Node): Node[] {
    if (node.type === 'ArrayExpression') return node.elements.filter((element) => element !== null);
    if (node.type === 'ObjectExpression') return node.properties;
    if (node.type === 'Property') return [node.value];
    if (node.type === 'SpreadElement') return [node.argument];
    const callee = node.type === 'CallExpression' ? this.names.resolve(node.callee) : node;
    if (callee === node || !isFunction(callee)) return [];
    const last = callee.body.type === 'BlockStatement' ? callee.body.body.at(-1) : undefined;
    return [(last?.type === 'ReturnStatement' && last.argument) || callee.body];
  }

  /** Follows `start.then(…).catch(…)` back to its start. `callbacks` are those that run if it is fulfilled. */
  private chainOf(end: Node): { start: Node; callbacks: Node[] } {
    const callbacks: Node[] = [];
    let start = this.names.resolve(end);
    for (let links = 0, link; links < LONGEST_CHAIN && (link = methodCall(start, PROMISE_METHODS)); links++) {
      if (link.method !== 'catch' && link.args[0]) callbacks.push(link.args[0]);
      start = this.names.resolve(link.object);
    }
    return { start, callbacks };
  }

  private conductOf(callee: Node): Conduct {
    const fn = this.names.resolve(callee);
    let conduct = this.conducts.get(fn);
    if (!conduct) this.conducts.set(fn, (conduct = isFunction(fn) ? this.study(fn) : { lastChangeAt: -1 }));
    return conduct;
  }

  private study(fn: FunctionNode): Conduct {
    const conduct: Conduct = { lastChangeAt: -1 };
    const isOnce = (path: Path) => !isWithin(path, (outer) => isFunction(outer) || LOOPS.test(outer.type));
    walk(fn.body, (path) => {
      const { node } = path;
      const changed = changedBy(node);
      if (changed && this.outlives(changed, fn))
        conduct.lastChangeAt = Math.max(conduct.lastChangeAt, spanOf(node).end);
      if (node.type === 'AwaitExpression' && this.calls(node.argument, WAITS) && isOnce(path)) {
        conduct.wait ??= node.argument;
      }
    });
    return conduct;
  }

  private outlives(owner: Node, fn: FunctionNode): boolean {
    if (owner.type !== 'Identifier') return /^(ThisExpression|ObjectPattern|ArrayPattern)$/.test(owner.type);
    const declared = this.names.references.get(owner)?.binding?.id;
    return (
      declared !== undefined && (spanOf(declared).start < spanOf(fn).start || spanOf(declared).start >= spanOf(fn).end)
    );
  }
}

export function checkRaces(program: Program, names: Names, problems: Problems): void {
  const checker = new RaceChecker(names);
  walk(program, ({ node }) => checker.note(node));
  for (const wait of checker.findHandlers()) {
    problems.warning(
      spanOf(wait),
      'This wait takes one signal at most, and none once it has lost a race: the code that follows it may then never run.',
      'To handle the signal whenever it comes, use Signal.on(name, handler), and wait with Workflow.until(condition).',
    );
  }
}
