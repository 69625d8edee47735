/** Flows that are written as a function: `async function main`, and the default export of a TypeScript flow. */
import type * as ES from 'estree';
import { builderAt, GIVEN_INPUTS } from './build';
import { isFunction, spanOf, walk } from './checks/walk';
import type { Problems } from './diagnostics';

export const SIGNATURE = 'Write: export default async function (inputs) { … }';

/** `return await entry(Inputs)` */
export function callOf(entry: ES.Expression): ES.ReturnStatement {
  const b = builderAt(entry);
  const argument = b.at<ES.AwaitExpression>({ type: 'AwaitExpression', argument: b.call(entry, b.name('Inputs')) });
  return b.at({ type: 'ReturnStatement', argument });
}

/** Warns of parameters that the one argument does not fill as their author expects. */
export function checkParameters({ params }: ES.Function, problems: Problems): void {
  const odd = params.find(({ type }, at) => type === 'RestElement' || (at > 0 && type !== 'AssignmentPattern'));
  if (!odd) return;
  const effect =
    odd !== params[0] ? 'this parameter gets nothing' : 'this rest parameter is always a list of that one value';
  const hint = 'Take one object or list, as in ({ id, cents }) or (items = []).';
  problems.warning(spanOf(odd), `A flow is called with one argument, the inputs of the run, so ${effect}.`, hint);
}

/** Lets the parameter's default apply to a run without inputs. The checks do not know the name, so this follows them. */
export function allowDefault(call: ES.ReturnStatement, entry: ES.Function): void {
  if (entry.params[0]?.type !== 'AssignmentPattern') return;
  const { argument } = call.argument as ES.AwaitExpression;
  (argument as ES.CallExpression).arguments = [builderAt(call).name(GIVEN_INPUTS)];
}

/** Whether the function means the same as a block at the end of the program. */
function canInline(program: ES.Program, entry: ES.Function): boolean {
  const [parameter, ...others] = entry.params;
  if (others.length > 0 || parameter?.type === 'RestElement' || parameter?.type === 'AssignmentPattern') return false;
  let isSafe = true;
  walk(entry, ({ node }) => {
    if (node.type === 'VariableDeclaration' && node.kind === 'var') isSafe = false;
    if (node.type === 'Identifier' && node.name === 'arguments') isSafe = false;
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
    return builderAt(id).declare('let', declarations);
  });
  program.body = [...program.body.slice(0, -1).filter((node) => node !== entry), b.block(...parameters, entry.body)];
}
