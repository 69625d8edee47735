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

/** Those of `let`, `const`, class and function declarations, directly among the statements. */
export function lexicalDeclarations(
  statements: (Node | null | undefined)[],
  into: Declarations = new Map(),
): Declarations {
  for (const node of statements) {
    if (node?.type === 'FunctionDeclaration' || node?.type === 'ClassDeclaration') declare([node.id.name], false, into);
    else if (node?.type === 'VariableDeclaration' && node.kind !== 'var') {
      for (const { id } of node.declarations) declare(boundNames(id), node.kind === 'const', into);
    }
  }
  return into;
}

/** The statements and those in them, at any depth outside nested functions. */
function allStatements(statements: Node[]): Node[] {
  const all = [...statements];
  for (const node of all) for (const child of nestedStatements(node)) if (child) all.push(child);
  return all;
}

export function varNames(statements: Node[]): string[] {
  const declarators = allStatements(statements).flatMap((node) =>
    node.type === 'VariableDeclaration' && node.kind === 'var' ? node.declarations : [],
  );
  return [...new Set(declarators.flatMap(({ id }) => boundNames(id)))];
}

/** The functions declared in blocks, which code that is not strict can also call after the block. */
export function blockFunctionNames(statements: Node[]): string[] {
  const nested = allStatements(statements).slice(statements.length);
  const taken = lexicalDeclarations(statements.filter(({ type }) => type !== 'FunctionDeclaration'));
  return nested.flatMap((node) =>
    node.type === 'FunctionDeclaration' && !taken.has(node.id.name) ? node.id.name : [],
  );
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
