import type * as ES from 'estree';
import { child, type Cst, keyword } from '../tree';
import type { Converter } from './converter';
import { expression } from './expressions';
import { bindingName, parameters } from './patterns';
import { refuse } from './refusals';
import { block } from './statements';

function isAsync(c: Converter, node: Cst): boolean {
  const word = keyword(node, 'async');
  if (word && c.breaksLine(word, node.children[node.children.indexOf(word) + 1])) {
    c.problems.error(word, '`async` must be on the same line as its function.');
  }
  return word !== undefined;
}

function signatureAndBody(c: Converter, node: Cst) {
  const star = keyword(node, '*');
  if (star) refuse(c, star, 'generator');
  const params = parameters(c, c.part(node, 'parameters'));
  return {
    async: isAsync(c, node),
    generator: false,
    expression: false,
    params,
    body: block(c, c.part(node, 'body'), true),
  };
}

/** What function declarations and expressions have in common. */
export function functionParts(c: Converter, node: Cst): Omit<ES.FunctionExpression, 'type'> {
  const name = child(node, 'name');
  return { id: name ? bindingName(c, name) : null, ...signatureAndBody(c, node) };
}

export function method(c: Converter, node: Cst): ES.FunctionExpression {
  const [first] = node.children;
  if (first.field !== 'name' && /^(static|decorator)/.test(first.type)) c.unexpected(first);
  const accessor = keyword(node, 'get') ?? keyword(node, 'set');
  if (accessor) refuse(c, accessor, 'accessor');
  const span = { start: c.part(node, 'parameters').start, end: node.end };
  return c.at(span, { type: 'FunctionExpression', id: null, ...signatureAndBody(c, node) });
}

export function arrowFunction(c: Converter, node: Cst): ES.ArrowFunctionExpression {
  const single = child(node, 'parameter');
  const head = single ?? c.part(node, 'parameters');
  const arrow = keyword(node, '=>')!;
  if (c.breaksLine(head, arrow)) c.problems.error(arrow, '`=>` must be on the same line as its parameters.');
  const body = c.part(node, 'body');
  const isBlock = body.type === 'statement_block';
  return c.at(node, {
    type: 'ArrowFunctionExpression',
    async: isAsync(c, node),
    generator: false,
    expression: !isBlock,
    params: single ? [bindingName(c, single)] : parameters(c, head),
    body: isBlock ? block(c, body, true) : expression(c, body),
  });
}
