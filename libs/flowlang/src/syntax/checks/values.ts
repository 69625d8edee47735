/** What can be told of an expression's value without running it. */
import type { Node, ObjectExpression } from 'estree';
import type { Names } from './scopes';
import { isFunction, keyName } from './walk';

export type Kind =
  'number' | 'bigint' | 'string' | 'boolean' | 'null' | 'undefined' | 'array' | 'object' | 'function' | 'promise';

const MAKES_PROMISE =
  /^(Task\.run|Workflow\.(run|until)|Signal\.(?!on$)\w+|Timer\.\w+|Promise\.(all|any|race|resolve|reject)\w*)$/;
const CONSTANTS = new Map<string | undefined, unknown>([
  ['undefined', undefined],
  ['NaN', NaN],
  ['Infinity', Infinity],
]);

/** The value of a literal, in a box because it may be undefined. */
export function constant(node: Node, names: Names): { value: unknown } | undefined {
  if (node.type === 'Literal') return 'regex' in node ? undefined : { value: node.value };
  if (node.type === 'TemplateLiteral')
    return node.expressions.length > 0 ? undefined : { value: node.quasis[0].value.cooked };
  if (node.type === 'UnaryExpression' && node.operator === '-') {
    const inner = constant(node.argument, names);
    return typeof inner?.value === 'number' ? { value: -inner.value } : undefined;
  }
  const name = names.builtIn(node);
  return CONSTANTS.has(name) ? { value: CONSTANTS.get(name) } : undefined;
}

export function isAsyncFunction(node: Node, names: Names): boolean {
  const value = names.resolve(node);
  return isFunction(value) && value.async === true && !value.generator;
}

export function kindOf(node: Node, names: Names): Kind | undefined {
  const known = constant(node, names);
  if (known) return known.value === null ? 'null' : (typeof known.value as Kind);
  if (isFunction(node) || node.type === 'ClassExpression') return 'function';
  switch (node.type) {
    case 'TemplateLiteral':
      return 'string';
    case 'ArrayExpression':
      return 'array';
    case 'ObjectExpression':
      return 'object';
    case 'NewExpression':
      return names.builtIn(node.callee) === 'Promise' ? 'promise' : undefined;
    case 'CallExpression':
      return MAKES_PROMISE.test(names.builtIn(node.callee) ?? '') || isAsyncFunction(node.callee, names)
        ? 'promise'
        : undefined;
    default:
      return undefined;
  }
}

export interface Member {
  name: string;
  node: Node;
  /** Undefined for an accessor, or if something later in the object may replace it. */
  value?: Node;
}

/** The members of an object literal whose names are written out. */
export function membersOf({ properties }: ObjectExpression): Member[] {
  const members = new Map<string, Member>();
  let isFinal = true;
  for (const node of properties.toReversed()) {
    const name = node.type === 'Property' ? keyName(node) : undefined;
    if (node.type !== 'Property' || name === undefined) isFinal = false;
    else if (!members.has(name))
      members.set(name, { name, node, value: isFinal && node.kind === 'init' ? node.value : undefined });
  }
  return [...members.values()].reverse();
}
