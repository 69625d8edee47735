import type { Function as FunctionNode, MemberExpression, Node, Property } from 'estree';
import type { Span } from '../diagnostics';

/** A node with the way that leads to it. */
export interface Path {
  node: Node;
  parent?: Path;
  /** The field of the parent that holds the node. */
  key: string;
}

const isNode = (value: unknown): value is Node => typeof (value as Node | undefined)?.type === 'string';

/** Visits parents before their children. It does not recurse, so the stack is left to the visitor. */
export function walk(root: Node, visit: (path: Path) => void): void {
  const stack: Path[] = [{ node: root, key: '' }];
  for (let parent; (parent = stack.pop());) {
    visit(parent);
    const children: Path[] = [];
    for (const [key, value] of Object.entries(parent.node)) {
      for (const node of Array.isArray(value) ? value : [value]) if (isNode(node)) children.push({ node, parent, key });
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

/** The name of a member or property, unless only the run can tell. */
export function keyName(node: MemberExpression | Property): string | undefined {
  const key = node.type === 'Property' ? node.key : node.property;
  if (key.type === 'Identifier') return node.computed ? undefined : key.name;
  return key.type === 'Literal' && !('regex' in key) ? String(key.value) : undefined;
}

/** The assignment, declaration, function or `catch` that puts a value into the node, if one does. */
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
