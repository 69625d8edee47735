/** Flows that are written as a function: `async function main`, and the default export of a TypeScript flow. */
import type * as ES from 'estree';
import { builderAt } from './build';
import { isFunction, walk } from './checks/walk';

/** `return await entry(Inputs)` */
export function callOf(entry: ES.Expression): ES.ReturnStatement {
  const b = builderAt(entry);
  const argument = b.at<ES.AwaitExpression>({ type: 'AwaitExpression', argument: b.call(entry, b.name('Inputs')) });
  return b.at({ type: 'ReturnStatement', argument });
}

/** Whether the function means the same as a block at the end of the program. */
function canInline(program: ES.Program, entry: ES.Function): boolean {
  const [parameter, ...others] = entry.params;
  if (others.length > 0 || parameter?.type === 'RestElement' || parameter?.type === 'AssignmentPattern') return false;
  let isSafe = true;
  walk(entry, ({ node }) => {
    if (node.type === 'VariableDeclaration' && node.kind === 'var') isSafe = false;
  });
  if (parameter) {
    walk(parameter, ({ node }) => {
      if (node.type === 'Identifier' && node.name === 'Inputs') isSafe = false;
    });
  }
  const own = 'id' in entry ? entry.id : undefined;
  walk({ ...program, body: program.body.slice(0, -1) }, ({ node }) => {
    if (node.type === 'Identifier' && node.name === own?.name && node !== own) isSafe = false;
  });
  if (entry.type === 'FunctionExpression') {
    walk(entry.body, ({ node }) => {
      if (node.type === 'Identifier' && node.name === own?.name) isSafe = false;
    });
  }
  return isSafe;
}

/**
 * Puts the function's body in the place of the call that ends the program, where that changes nothing. A suspended
 * run then shows the function's variables and line as its own.
 */
export function inlineEntry(program: ES.Program, entry: ES.Node): void {
  if (!isFunction(entry) || entry.body.type !== 'BlockStatement' || !canInline(program, entry)) return;
  const b = builderAt(entry);
  const parameters = entry.params.map((id): ES.Statement => {
    const declarations = [builderAt(id).declarator(id, builderAt(id).name('Inputs'))];
    return builderAt(id).at({ type: 'VariableDeclaration', kind: 'let', declarations });
  });
  program.body = [...program.body.slice(0, -1).filter((node) => node !== entry), b.block(...parameters, entry.body)];
}
