/** Makes the nodes that a source implies but does not spell out. */
import type * as ES from 'estree';

/** Each node gets the position of `origin`. */
export function builderAt(origin: ES.Node) {
  const at = <T extends ES.Node>(node: T): T => Object.assign(node, { loc: origin.loc, range: origin.range });
  const name = (name: string) => at<ES.Identifier>({ type: 'Identifier', name });
  const arrow = (params: ES.Pattern[], body: ES.Expression) =>
    at<ES.ArrowFunctionExpression>({
      type: 'ArrowFunctionExpression',
      params,
      body,
      async: false,
      generator: false,
      expression: true,
    });
  return {
    at,
    name,
    text: (value: string) => at<ES.Literal>({ type: 'Literal', value, raw: JSON.stringify(value) }),
    member: (owner: string, key: string) =>
      at<ES.MemberExpression>({
        type: 'MemberExpression',
        object: name(owner),
        property: name(key),
        computed: false,
        optional: false,
      }),
    call: (callee: ES.Expression, ...args: ES.Expression[]) =>
      at<ES.SimpleCallExpression>({ type: 'CallExpression', callee, arguments: args, optional: false }),
    arrow: (parameter: string, body: ES.Expression) => arrow([name(parameter)], body),
    thunk: (body: ES.Expression) => arrow([], body),
    index: (object: ES.Expression, property: ES.Expression) =>
      at<ES.MemberExpression>({ type: 'MemberExpression', object, property, computed: true, optional: false }),
    list: (elements: ES.Expression[]) => at<ES.ArrayExpression>({ type: 'ArrayExpression', elements }),
    assign: (left: ES.Identifier | ES.MemberExpression, operator: ES.AssignmentOperator, right: ES.Expression) =>
      at<ES.AssignmentExpression>({ type: 'AssignmentExpression', operator, left, right }),
    statement: (expression: ES.Expression) => at<ES.ExpressionStatement>({ type: 'ExpressionStatement', expression }),
    declare: (kind: 'var' | 'let' | 'const', declarations: ES.VariableDeclarator[]) =>
      at<ES.VariableDeclaration>({ type: 'VariableDeclaration', kind, declarations }),
    declarator: (id: ES.Pattern, init: ES.Expression | null) =>
      at<ES.VariableDeclarator>({ type: 'VariableDeclarator', id, init }),
    block: (...body: ES.Statement[]) => at<ES.BlockStatement>({ type: 'BlockStatement', body }),
  };
}

/** Turns `node` into `replacement` where it stands. */
export function replace(node: ES.Node, replacement: ES.Node): void {
  for (const key of Object.keys(node)) Reflect.deleteProperty(node, key);
  Object.assign(node, replacement);
}

/** The name of a variable that the user did not write. No source can spell it, and no run shows it. */
export const hidden = (name: string): string => `%${name}`;

/** The name that compiles to a built-in, whatever variables there are. */
export const builtIn = (name: string): string => hidden(`global:${name}`);

/** The name that compiles to `Inputs`, or to undefined in a run that was started without any. */
export const GIVEN_INPUTS = hidden('inputs');

/** The parameter by which the compiler knows a function that runs a task of `proxyTasks`. */
export const TASK_ARGUMENT = hidden('args');

/** The same, for a task that the flow passes to a function. */
export const CALLBACK_ARGUMENT = hidden('item');
