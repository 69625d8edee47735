import type {
  Function as FunctionNode,
  MemberExpression,
  MethodDefinition,
  Node,
  Property,
  PropertyDefinition,
} from 'estree';
import type { Span } from '../diagnostics';

/** A node with the way that leads to it. */
export interface Path {
  node: Node;
  parent?: Path;
  /** The field of the parent that holds the node. */
  key: string;
  /** How many parents it has. */
  depth: number;
}

const isNode = (value: unknown): value is Node => typeof (value as Node | undefined)?.type === 'string';

/** Visits parents before their children. It does not recurse, so the stack is left to the visitor. */
export function walk(root: Node, visit: (path: Path) => void): void {
  const stack: Path[] = [{ node: root, parent: undefined, key: '', depth: 0 }];
  const children: Path[] = [];
  for (let parent; (parent = stack.pop());) {
    visit(parent);
    if (parent.node.type === 'Identifier' || parent.node.type === 'Literal') continue;
    const depth = parent.depth + 1;
    for (const key in parent.node) {
      const value: unknown = parent.node[key as keyof Node];
      if (typeof value !== 'object' || key === 'loc' || key === 'range') continue;
      if (isNode(value)) children.push({ node: value, parent, key, depth });
      else if (Array.isArray(value))
        for (const node of value) if (isNode(node)) children.push({ node, parent, key, depth });
    }
    while (children.length > 0) stack.push(children.pop()!);
  }
}

export function spanOf({ range }: Node): Span {
  return { start: range![0], end: range![1] };
}

export function isFunction(node: Node): node is FunctionNode {
  return (
    node.type === 'FunctionDeclaration' || node.type === 'FunctionExpression' || node.type === 'ArrowFunctionExpression'
  );
}

export const hasArguments = (node: Node): boolean => isFunction(node) && node.type !== 'ArrowFunctionExpression';

/** Whether the node or one around it `matches`. */
export function isWithin(path: Path | undefined, matches: (node: Node) => boolean): boolean {
  while (path && !matches(path.node)) path = path.parent;
  return path !== undefined;
}

export const saysUseStrict = (node: Node): boolean => 'directive' in node && node.directive === 'use strict';

/** The child through which the node belongs to the innermost function, field or static block, if it is in one. */
export function entryOf(path: Path): Path | undefined {
  for (let inner = path; inner.parent; inner = inner.parent) {
    const { node } = inner.parent;
    if (isFunction(node) || node.type === 'StaticBlock') return inner;
    if (node.type === 'PropertyDefinition' && inner.key === 'value') return inner;
  }
  return undefined;
}

/** The name of a member or property, unless it is private or only the run can tell. */
export function keyName(node: MemberExpression | Property | MethodDefinition | PropertyDefinition): string | undefined {
  const key = node.type === 'MemberExpression' ? node.property : node.key;
  if (key.type === 'Identifier') return node.computed ? undefined : key.name;
  return key.type === 'Literal' && !('regex' in key) ? String(key.value) : undefined;
}

/** Whether the node is `__proto__: value`, which in Node gives an object literal its prototype. */
export function setsProtoKey(node: Node): boolean {
  if (node.type !== 'Property' || node.kind !== 'init' || node.computed || node.shorthand || node.method) return false;
  return keyName(node) === '__proto__';
}

/** The assignment, declaration, function, class or `catch` that puts a value into the node, if one does. */
export function writerOf(path: Path): Path | undefined {
  for (let { parent, key } = path; parent; { parent, key } = parent) {
    switch (parent.node.type) {
      case 'ArrayPattern':
      case 'ObjectPattern':
      case 'RestElement':
        continue;
      case 'AssignmentPattern':
      case 'Property':
        if (key === 'left' || key === 'value') continue;
        return undefined;
      case 'AssignmentExpression':
      case 'ForInStatement':
      case 'ForOfStatement':
        return key === 'left' ? parent : undefined;
      case 'UpdateExpression':
        return parent;
      default:
        return key === 'id' || key === 'params' || key === 'param' ? parent : undefined;
    }
  }
  return undefined;
}
