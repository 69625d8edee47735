/** Finds the names that a piece of code declares. */
import type { Node, Pattern } from 'estree';
import { Declarations } from './emitter';

export function boundNames(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'AssignmentPattern':
      return boundNames(pattern.left);
    case 'RestElement':
      return boundNames(pattern.argument);
    case 'ArrayPattern':
      return pattern.elements.flatMap(boundNames);
    case 'ObjectPattern':
      return pattern.properties.flatMap((part) => boundNames(part.type === 'Property' ? part.value : part));
    default:
      return [];
  }
}

export function declare(names: string[], constant = false, into: Declarations = new Map()): Declarations {
  for (const name of names) into.set(name, { constant });
  return into;
}

/** Those of `let`, `const` and function declarations, directly among the statements. */
export function lexicalDeclarations(
  statements: (Node | null | undefined)[],
  into: Declarations = new Map(),
): Declarations {
  for (const node of statements) {
    if (node?.type === 'FunctionDeclaration') declare([node.id.name], false, into);
    else if (node?.type === 'VariableDeclaration' && node.kind !== 'var') {
      for (const { id } of node.declarations) declare(boundNames(id), node.kind === 'const', into);
    }
  }
  return into;
}

/** Those of `var`, at any depth outside nested functions. */
export function varNames(statements: Node[]): Set<string> {
  const names = new Set<string>();
  const queue: (Node | null | undefined)[] = [...statements];
  for (const node of queue) {
    if (node?.type === 'VariableDeclaration' && node.kind === 'var') {
      for (const name of node.declarations.flatMap(({ id }) => boundNames(id))) names.add(name);
    } else if (node) for (const child of nestedStatements(node)) queue.push(child);
  }
  return names;
}

function nestedStatements(node: Node): (Node | null | undefined)[] {
  switch (node.type) {
    case 'BlockStatement':
      return node.body;
    case 'IfStatement':
      return [node.consequent, node.alternate];
    case 'ForStatement':
      return [node.init, node.body];
    case 'ForInStatement':
    case 'ForOfStatement':
      return [node.left, node.body];
    case 'WhileStatement':
    case 'DoWhileStatement':
    case 'LabeledStatement':
      return [node.body];
    case 'SwitchStatement':
      return node.cases.flatMap(({ consequent }) => consequent);
    case 'TryStatement':
      return [node.block, node.handler?.body, node.finalizer];
    default:
      return [];
  }
}
