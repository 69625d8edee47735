import type * as ES from 'estree';
import { type Cst, keyword, namedChildren } from '../tree';
import { chain, construct, privateReference } from './chains';
import { classParts } from './classes';
import type { Converter } from './converter';
import { accessorKind, arrowFunction, functionParts, method } from './functions';
import { numberLiteral, propertyName, reference, regexLiteral, stringLiteral, templateElement } from './literals';
import { pattern, simpleTarget } from './patterns';
import { Level, levelOf, operatorOf } from './precedence';
import { refuse } from './refusals';

const LOGICAL = ['&&', '||', '??'];

/** The part of `parent` in `field`, which must bind at least as tightly as `level`. */
export function operand(c: Converter, parent: Cst, field: string, level: number): Cst {
  const node = c.part(parent, field);
  if (levelOf(node) < level) {
    const hint = node.type === 'assignment_expression' ? 'To compare, write ===.' : undefined;
    c.problems.error(node, 'This needs parentheses around it here.', hint);
  }
  return node;
}

function binary(c: Converter, node: Cst): ES.Expression {
  const operator = operatorOf(node);
  const level = levelOf(node);
  const leftNode = operand(c, node, 'left', operator === '**' ? Level.update : level);
  const rightNode = operand(c, node, 'right', operator === '**' ? level : level + 1);
  for (const side of operator === '??' ? [leftNode, rightNode] : []) {
    if (side.type === 'binary_expression' && ['&&', '||'].includes(operatorOf(side))) {
      c.problems.error(side, `\`??\` and \`${operatorOf(side)}\` cannot be mixed without parentheses.`);
    }
  }
  if (c.code.startsWith('<!--', c.part(node, 'operator').start)) refuse(c, c.part(node, 'operator'), 'htmlComment');
  const type = LOGICAL.includes(operator) ? 'LogicalExpression' : 'BinaryExpression';
  return c.at(node, {
    type,
    operator,
    left: leftNode.type === 'private_property_identifier' ? privateReference(c, leftNode) : expression(c, leftNode),
    right: expression(c, rightNode),
  } as ES.Expression);
}

function checkDeletion(c: Converter, node: Cst, argument: ES.Expression): void {
  const target = argument.type === 'ChainExpression' ? argument.expression : argument;
  if (target.type === 'Identifier' && c.context.isStrict) {
    c.problems.error(node, 'A variable cannot be deleted in strict mode.', 'Set it to undefined.');
  } else if (target.type === 'MemberExpression' && target.property.type === 'PrivateIdentifier') {
    c.problems.error(node, 'A private member cannot be deleted.', 'Set it to undefined.');
  }
}

function unary(c: Converter, node: Cst): ES.Expression {
  const operator = operatorOf(node) as ES.UnaryOperator;
  const argument = expression(c, operand(c, node, 'argument', Level.unary));
  if (operator === 'delete') checkDeletion(c, node, argument);
  return c.at(node, { type: 'UnaryExpression', operator, prefix: true, argument });
}

function update(c: Converter, node: Cst): ES.Expression {
  const [first, second] = node.children;
  const prefix = !first.named;
  if (!prefix && c.breaksLine(first, second)) c.unexpected(second);
  const operator = operatorOf(node) as ES.UpdateOperator;
  return c.at(node, {
    type: 'UpdateExpression',
    operator,
    prefix,
    argument: simpleTarget(c, c.part(node, 'argument')),
  });
}

export function spreadable(c: Converter, node: Cst): ES.Expression | ES.SpreadElement {
  if (node.type !== 'spread_element') return expression(c, node);
  return c.at(node, { type: 'SpreadElement', argument: expression(c, c.sound(node).children[1]) });
}

export function template(c: Converter, node: Cst, tagged: boolean): ES.TemplateLiteral {
  const quasis: ES.TemplateElement[] = [];
  const expressions: ES.Expression[] = [];
  let start = node.start + 1;
  for (const hole of node.children.filter(({ type }) => type === 'template_substitution')) {
    quasis.push(templateElement(c, { start, end: hole.start }, false, tagged));
    expressions.push(expression(c, c.sound(hole).children[1]));
    start = hole.end;
  }
  quasis.push(templateElement(c, { start, end: node.end - 1 }, true, tagged));
  return c.at(node, { type: 'TemplateLiteral', quasis, expressions });
}

function yieldExpression(c: Converter, node: Cst): ES.YieldExpression {
  const [word, next] = node.children;
  if (next && c.breaksLine(word, next)) c.problems.error(next, 'This must start on the same line as `yield`.');
  const [argument] = namedChildren(node);
  return c.at(node, {
    type: 'YieldExpression',
    delegate: next?.type === '*',
    argument: argument ? expression(c, argument) : null,
  });
}

function metaProperty(c: Converter, node: Cst): ES.MetaProperty {
  const [meta, , property] = node.children;
  if (meta.type === 'new' && c.context.owner === 'module') {
    c.problems.error(node, '`new.target` must stand in a function or a class.');
  }
  return c.at(node, { type: 'MetaProperty', meta: propertyName(c, meta), property: propertyName(c, property) });
}

export function propertyKey(c: Converter, node: Cst): { key: ES.Expression; computed: boolean } {
  if (node.type === 'computed_property_name') return { key: expression(c, node.children[1]), computed: true };
  const isLiteral = node.type === 'string' || node.type === 'number';
  return { key: isLiteral ? expression(c, node) : propertyName(c, node), computed: false };
}

function property(c: Converter, node: Cst): ES.Property | ES.SpreadElement {
  const plain = { type: 'Property', kind: 'init', method: false, shorthand: false } as const;
  switch (c.sound(node).type) {
    case 'spread_element':
      return spreadable(c, node) as ES.SpreadElement;
    case 'pair':
      return c.at(node, {
        ...plain,
        ...propertyKey(c, c.part(node, 'key')),
        value: expression(c, c.part(node, 'value')),
      });
    case 'method_definition': {
      const [first] = node.children;
      if (first.type === 'decorator' || keyword(node, 'static')) c.unexpected(first);
      const kind = accessorKind(c, node) ?? 'init';
      const key = propertyKey(c, c.part(node, 'name'));
      return c.at(node, { ...plain, kind, method: kind === 'init', ...key, value: method(c, node) });
    }
    default:
      return c.at(node, {
        ...plain,
        shorthand: true,
        computed: false,
        key: propertyName(c, node),
        value: reference(c, node),
      });
  }
}

export function expression(c: Converter, node: Cst): ES.Expression {
  switch (c.sound(node).type) {
    case 'identifier':
      return reference(c, node);
    case 'number':
      return numberLiteral(c, node);
    case 'string':
      return stringLiteral(c, node);
    case 'regex':
      return regexLiteral(c, node);
    case 'true':
    case 'false':
    case 'null':
      return c.at(node, { type: 'Literal', value: JSON.parse(node.type) as boolean | null, raw: node.type });
    case 'template_string':
      return template(c, node, false);
    case 'array':
      return c.at(node, {
        type: 'ArrayExpression',
        elements: c.list(node, true).map((item) => item && spreadable(c, item)),
      });
    case 'object':
      return c.at(node, { type: 'ObjectExpression', properties: c.list(node).map((item) => property(c, item)) });
    case 'parenthesized_expression':
      return expression(c, node.children[1]);
    case 'sequence_expression':
      return c.at(node, {
        type: 'SequenceExpression',
        expressions: namedChildren(node).map((item) => expression(c, item)),
      });
    case 'function_expression':
    case 'generator_function':
      return c.at(node, { type: 'FunctionExpression', ...functionParts(c, node) });
    case 'arrow_function':
      return arrowFunction(c, node);
    case 'call_expression':
    case 'member_expression':
    case 'subscript_expression':
      return chain(c, node);
    case 'new_expression':
      return construct(c, node);
    case 'binary_expression':
      return binary(c, node);
    case 'unary_expression':
      return unary(c, node);
    case 'update_expression':
      return update(c, node);
    default:
      return rarerExpression(c, node);
  }
}

/** Apart from `expression` to keep its stack frame small, as deep trees pass through it at every level. */
function rarerExpression(c: Converter, node: Cst): ES.Expression {
  switch (node.type) {
    case 'await_expression': {
      const argument = node.children[1];
      if (levelOf(argument) < Level.unary) c.problems.error(argument, 'This needs parentheses around it here.');
      return c.at(node, { type: 'AwaitExpression', argument: expression(c, argument) });
    }
    case 'ternary_expression':
      return c.at(node, {
        type: 'ConditionalExpression',
        test: expression(c, operand(c, node, 'condition', Level.coalesce)),
        consequent: expression(c, c.part(node, 'consequence')),
        alternate: expression(c, c.part(node, 'alternative')),
      });
    case 'assignment_expression':
    case 'augmented_assignment_expression': {
      const operator = (operatorOf(node) || '=') as ES.AssignmentOperator;
      const target = c.part(node, 'left');
      const left = operator === '=' ? pattern(c, target, 'assign') : simpleTarget(c, target);
      return c.at(node, { type: 'AssignmentExpression', operator, left, right: expression(c, c.part(node, 'right')) });
    }
    case 'this':
      return c.at(node, { type: 'ThisExpression' });
    case 'class':
      return c.at(node, { type: 'ClassExpression', ...classParts(c, node) });
    case 'meta_property':
      return metaProperty(c, node);
    case 'yield_expression':
      return yieldExpression(c, node);
    case 'jsx_element':
    case 'jsx_self_closing_element':
      refuse(c, node, 'jsx');
      return c.unexpected(node);
    default:
      return c.unexpected(node);
  }
}
