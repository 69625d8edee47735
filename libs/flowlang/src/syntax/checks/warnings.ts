/** Valid code that is very likely a mistake. */
import type { FunctionDeclaration, Node, Program } from 'estree';
import type { Problems } from '../diagnostics';
import type { OwnKeys } from './methods';
import type { Names } from './scopes';
import { isAsyncFunction, kindOf } from './values';
import { keyName, type Path, setsProtoKey, spanOf, writerOf } from './walk';

const PROMISE_METHODS = ['then', 'catch', 'finally'];
/** The array methods that use their callback's result as it is. */
const TESTS = ['every', 'filter', 'find', 'findIndex', 'findLast', 'findLastIndex', 'some', 'sort', 'toSorted'];
/** A statement that only calls one of these does nothing. Tasks, children and signals go out all the same. */
const ONLY_WAITS = /^(Timer\.\w+|Signal\.(when|next|callback)|Workflow\.until|Promise\.(all|any|race)\w*)$/;
const NEEDS_DATA =
  /^(Task\.run|Workflow\.run|Signal\.send|JSON\.stringify|Math\.\w+|Number|String|Object\.(keys|values|entries))$/;

function methodName(node: Node): string | undefined {
  return node.type === 'CallExpression' && node.callee.type === 'MemberExpression' ? keyName(node.callee) : undefined;
}

/** Whether the value, or a literal that holds it, must be plain data here. */
function leavesFlow(path: Path, names: Names): boolean {
  let { parent, key } = path;
  while (parent && /^(Property|ObjectExpression|ArrayExpression)$/.test(parent.node.type)) ({ parent, key } = parent);
  if (parent?.node.type === 'CallExpression')
    return key === 'arguments' && NEEDS_DATA.test(names.builtIn(parent.node.callee) ?? '');
  // A promise that is itself returned is awaited.
  return parent !== path.parent && parent?.node.type === 'ReturnStatement' && parent.parent?.node.type === 'Program';
}

function needsResult(path: Path, names: Names): boolean {
  const outer = path.parent!.node;
  switch (outer.type) {
    case 'MemberExpression':
      return path.key === 'object' && !PROMISE_METHODS.includes(keyName(outer) ?? 'then');
    case 'BinaryExpression':
      return (
        outer.operator !== 'instanceof' &&
        kindOf(names.resolve(outer.left), names) !== kindOf(names.resolve(outer.right), names)
      );
    case 'UnaryExpression':
      return outer.operator !== 'void' && outer.operator !== 'typeof';
    case 'VariableDeclarator':
      return outer.id.type !== 'Identifier';
    case 'LogicalExpression':
      return path.key === 'left';
    case 'TemplateLiteral':
      return path.parent!.key !== 'quasi';
    case 'SpreadElement':
    case 'ForInStatement':
    case 'ForOfStatement':
      return true;
    default:
      return path.key === 'test' || path.key === 'discriminant' || leavesFlow(path, names);
  }
}

function checkPromise(path: Path, names: Names, problems: Problems): void {
  const { node, parent } = path;
  if (kindOf(names.resolve(node), names) !== 'promise') return;
  if (needsResult(path, names)) {
    problems.warning(
      spanOf(node),
      'This is a promise, used without `await` as if it were its result.',
      'Write `await` before it.',
    );
  } else if (node.type === 'CallExpression' && parent!.node.type === 'ExpressionStatement') {
    if (!ONLY_WAITS.test(names.builtIn(node.callee) ?? '') && !isAsyncFunction(node.callee, names)) return;
    const hint = 'Write `await` before it, or `void` if the flow is not to wait.';
    problems.warning(spanOf(node), 'Without `await`, the flow goes on at once and may end before this does.', hint);
  }
}

function checkAsyncCallback({ node, parent }: Path, names: Names, own: OwnKeys, problems: Problems): void {
  if (node.type !== 'CallExpression' || !node.arguments[0] || !isAsyncFunction(node.arguments[0], names)) return;
  const method = methodName(node) ?? '';
  if (own.methods.has(method)) return;
  const warn = (message: string, hint: string) => problems.warning(spanOf(node.arguments[0]), message, hint);
  if (method === 'forEach') {
    warn(
      '`forEach` does not wait for an async function.',
      'Use for…of with await, or await Promise.all(items.map(async …)).',
    );
  } else if (TESTS.includes(method)) {
    warn(
      `\`${method}\` does not wait for an async function: it sees only promises.`,
      'Get the answers first, with await Promise.all(items.map(async …)).',
    );
  } else if (method === 'map' && /^(AwaitExpression|ExpressionStatement)$/.test(parent!.node.type)) {
    warn('This makes an array of promises that nothing waits for.', 'Write await Promise.all(items.map(async …)).');
  }
}

function alwaysJumps(node: Node | null | undefined): boolean {
  // A loop and not recursion for `else if`, whose chains are long.
  while (node?.type === 'IfStatement' && alwaysJumps(node.consequent)) node = node.alternate;
  if (node?.type === 'BlockStatement') return node.body.some(alwaysJumps);
  if (node?.type !== 'TryStatement') return /^(Return|Throw|Break|Continue)Statement$/.test(node?.type ?? '');
  return alwaysJumps(node.finalizer) || (alwaysJumps(node.block) && (!node.handler || alwaysJumps(node.handler.body)));
}

function checkReachable(statements: Node[], problems: Problems): void {
  const jump = statements.slice(0, -1).findIndex(alwaysJumps);
  if (jump < 0) return;
  const dead = statements.slice(jump + 1).find((node) => {
    if (node.type === 'VariableDeclaration') return node.kind !== 'var' || node.declarations.some(({ init }) => init);
    return !/^(FunctionDeclaration|EmptyStatement|BreakStatement)$/.test(node.type);
  });
  if (!dead) return;
  const hint = `The statement on line ${statements[jump].loc!.start.line} never goes on to the next.`;
  problems.warning(spanOf(dead), 'This code is unreachable.', hint);
}

function checkTimeoutSpelling({ node, parent }: Path, problems: Problems): void {
  if (node.type !== 'Literal' || node.value !== 'Timeout') return;
  const outer = parent!.node;
  const owner = parent!.parent?.node;
  let other: Node | undefined;
  if (outer.type === 'BinaryExpression' && /^[=!]=/.test(outer.operator))
    other = outer.left === node ? outer.right : outer.left;
  else if (outer.type === 'SwitchCase' && owner?.type === 'SwitchStatement') other = owner.discriminant;
  if (other?.type === 'ChainExpression') other = other.expression;
  if (other?.type !== 'MemberExpression' || keyName(other) !== 'type') return;
  problems.warning(
    spanOf(node),
    'The type of a timeout is "TimeoutError"; "Timeout" matches it only here.',
    'Write "TimeoutError".',
  );
}

/** In Node, both `{ __proto__: base }` and `object.__proto__ = base` set a prototype. */
function checkProtoKey(path: Path, problems: Problems): void {
  const { node, parent } = path;
  const isAssigned = node.type === 'MemberExpression' && keyName(node) === '__proto__' && writerOf(path);
  if (!isAssigned && !(setsProtoKey(node) && parent!.node.type === 'ObjectExpression')) return;
  const hint = 'Use Object.create(base) or Object.setPrototypeOf(object, base).';
  problems.warning(spanOf(node), '`__proto__` is an ordinary key in a flow: it sets no prototype.', hint);
}

/** Node would keep a script alive for what it has started; a run ends with its last line. */
export function checkEnding({ body }: Program, names: Names, problems: Problems): void {
  const last = body.findLast(({ type }) => type !== 'FunctionDeclaration' && type !== 'EmptyStatement');
  if (last?.type === 'ExpressionStatement' && PROMISE_METHODS.includes(methodName(last.expression) ?? '')) {
    const hint = 'Write `await` or `return` before it.';
    problems.warning(spanOf(last), 'The run ends here, before this promise settles.', hint);
  }
  const main = body.find((node) => node.type === 'FunctionDeclaration' && node.async && node.id.name === 'main');
  if (!main || [...names.references.keys()].some((id) => names.resolve(id) === main)) return;
  if (body.some((node) => node !== main && node.type !== 'EmptyStatement' && !('directive' in node))) {
    const message = '`main` is never called: that happens by itself only if the file holds nothing else.';
    problems.warning(spanOf((main as FunctionDeclaration).id), message, 'End the file with: return main()');
  }
}

export function checkHabits(path: Path, names: Names, own: OwnKeys, problems: Problems): void {
  const { node } = path;
  if (node.type === 'Program' || node.type === 'BlockStatement' || node.type === 'StaticBlock')
    return checkReachable(node.body, problems);
  if (node.type === 'SwitchCase') return checkReachable(node.consequent, problems);
  checkPromise(path, names, problems);
  checkAsyncCallback(path, names, own, problems);
  checkTimeoutSpelling(path, problems);
  checkProtoKey(path, problems);
}
