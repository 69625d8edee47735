import type * as ES from 'estree';
import { child, type Cst, keyword } from '../tree';
import type { Context } from './context';
import type { Converter } from './converter';
import { expression } from './expressions';
import { bindingName, parameters } from './patterns';
import { block, isStrictBody } from './statements';

function isAsync(c: Converter, node: Cst): boolean {
  const word = keyword(node, 'async');
  if (word && c.breaksLine(word, node.children[node.children.indexOf(word) + 1])) {
    c.problems.error(word, '`async` must be on the same line as its function.');
  }
  return word !== undefined;
}

function contextInside(c: Converter, node: Cst, owner: Context['owner']): Context {
  const body = child(node, 'body');
  const reservesAwait = c.dialect.goal === 'module' || keyword(node, 'async');
  return {
    isStrict: body?.type === 'statement_block' ? isStrictBody(c, body) : c.context.isStrict,
    reserved: [...(reservesAwait ? ['await'] : []), ...(keyword(node, '*') ? ['yield'] : [])],
    canReturn: true,
    owner,
    privateNames: c.context.privateNames,
  };
}

function signatureAndBody(c: Converter, node: Cst, context: Context) {
  return c.within(context, () => ({
    async: isAsync(c, node),
    generator: keyword(node, '*') !== undefined,
    expression: false,
    params: parameters(c, c.part(node, 'parameters')),
    body: block(c, c.part(node, 'body'), true),
  }));
}

/** What function declarations and expressions have in common. */
export function functionParts(c: Converter, node: Cst): Omit<ES.FunctionExpression, 'type'> {
  const context = contextInside(c, node, 'function');
  const name = child(node, 'name');
  const { reserved } = node.type.endsWith('_declaration') ? c.context : context;
  const id = name ? c.within({ ...context, reserved }, () => bindingName(c, name)) : null;
  return { id, ...signatureAndBody(c, node, context) };
}

export function accessorKind(c: Converter, node: Cst): 'get' | 'set' | undefined {
  const word = keyword(node, 'get') ?? keyword(node, 'set');
  return word && (c.text(word) as 'get' | 'set');
}

export function method(c: Converter, node: Cst, owner: Context['owner'] = 'method'): ES.FunctionExpression {
  const head = c.part(node, 'parameters');
  const parts = signatureAndBody(c, node, contextInside(c, node, owner));
  const { params } = parts;
  const accessor = accessorKind(c, node);
  if (accessor && parts.async) c.problems.error(node.children[0], 'A getter or setter cannot be async.');
  if (accessor === 'get' && params.length > 0) c.problems.error(head, 'A getter takes no parameters.');
  if (accessor === 'set' && (params.length !== 1 || params[0].type === 'RestElement')) {
    c.problems.error(head, 'A setter takes exactly one parameter.');
  }
  return c.at({ start: head.start, end: node.end }, { type: 'FunctionExpression', id: null, ...parts });
}

export function arrowFunction(c: Converter, node: Cst): ES.ArrowFunctionExpression {
  const single = child(node, 'parameter');
  const head = single ?? c.part(node, 'parameters');
  const arrow = keyword(node, '=>')!;
  if (c.breaksLine(head, arrow)) c.problems.error(arrow, '`=>` must be on the same line as its parameters.');
  const body = c.part(node, 'body');
  const isBlock = body.type === 'statement_block';
  const context = contextInside(c, node, c.context.owner);
  const reserved = [...context.reserved, ...c.context.reserved];
  return c.at(node, {
    type: 'ArrowFunctionExpression',
    async: isAsync(c, node),
    generator: false,
    expression: !isBlock,
    params: c.within({ ...context, reserved }, () => (single ? [bindingName(c, single)] : parameters(c, head))),
    body: c.within(context, () => (isBlock ? block(c, body, true) : expression(c, body))),
  });
}
