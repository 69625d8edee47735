import type * as ES from 'estree';
import { child, type Cst, namedChildren } from '../tree';
import type { Converter } from './converter';
import { arrowFunction, functionParts, method } from './functions';
import { identifier, numberLiteral, propertyName, regexLiteral, stringLiteral, templateElement } from './literals';
import { pattern, simpleTarget } from './patterns';
import { Level, levelOf, operatorOf } from './precedence';
import { type Refusal, refuse } from './refusals';

const LOGICAL = ['&&', '||', '??'];

/** Stands in for refused syntax, so that the rest of its statement is still checked. */
function refused(c: Converter, node: Cst, what: Refusal): ES.Expression {
  refuse(c, node.children[0] ?? node, what);
  return c.at(node, { type: 'ThisExpression' });
}

/** The part of `parent` in `field`, which must bind at least as tightly as `level`. */
function operand(c: Converter, parent: Cst, field: string, level: number): Cst {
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
    left: expression(c, leftNode),
    right: expression(c, rightNode),
  } as ES.Expression);
}

function unary(c: Converter, node: Cst): ES.Expression {
  const operator = operatorOf(node) as ES.UnaryOperator;
  const argument = expression(c, operand(c, node, 'argument', Level.unary));
  if (operator === 'delete' && argument.type === 'Identifier') {
    c.problems.error(node, 'A variable cannot be deleted in strict mode.', 'Set it to undefined.');
  }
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

function spreadable(c: Converter, node: Cst): ES.Expression | ES.SpreadElement {
  if (node.type !== 'spread_element') return expression(c, node);
  return c.at(node, { type: 'SpreadElement', argument: expression(c, c.sound(node).children[1]) });
}

function template(c: Converter, node: Cst, tagged: boolean): ES.TemplateLiteral {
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

function importCall(c: Converter, node: Cst): ES.ImportExpression {
  const args = c.part(node, 'arguments');
  const [source, options, extra] = args.type === 'arguments' ? c.list(args) : [];
  if (!source || extra || child(node, 'optional_chain')) c.fail(node, '`import()` takes the name of a module.');
  return c.at(node, {
    type: 'ImportExpression',
    source: expression(c, source),
    options: options ? expression(c, options) : null,
  });
}

const LINKS = new Set(['call_expression', 'member_expression', 'subscript_expression']);

/** A run of calls and member accesses. If any is optional, the whole run is what it cuts short. */
function chain(c: Converter, outermost: Cst): ES.Expression {
  const links: Cst[] = [];
  let base = outermost;
  while (LINKS.has(base.type)) {
    links.push(base);
    base = operand(c, base, base.type === 'call_expression' ? 'function' : 'object', Level.call);
  }
  const isImport = base.type === 'import' && links.at(-1)!.type === 'call_expression';
  let result = isImport ? importCall(c, links.pop()!) : expression(c, base);
  let isOptional = false;
  for (const link of links.reverse()) {
    const optional = child(link, 'optional_chain') !== undefined;
    isOptional ||= optional;
    const args = child(link, 'arguments');
    if (args?.type === 'template_string') {
      if (isOptional) c.problems.error(args, 'A template cannot follow an optional chain.');
      result = { type: 'TaggedTemplateExpression', tag: result, quasi: template(c, c.sound(args), true) };
    } else if (args) {
      result = {
        type: 'CallExpression',
        callee: result,
        arguments: c.list(args).map((arg) => spreadable(c, arg)),
        optional,
      };
    } else {
      const computed = link.type === 'subscript_expression';
      const property = computed ? expression(c, c.part(link, 'index')) : propertyName(c, c.part(link, 'property'));
      result = { type: 'MemberExpression', object: result, property, computed, optional };
    }
    c.at(link, result);
  }
  return isOptional ? c.at(outermost, { type: 'ChainExpression', expression: result as ES.ChainElement }) : result;
}

function construct(c: Converter, node: Cst): ES.Expression {
  const target = operand(c, node, 'constructor', Level.call - 1);
  const callee = expression(c, target);
  if (callee.type === 'ChainExpression' && target.type !== 'parenthesized_expression') {
    c.problems.error(target, '`new` cannot take an optional chain.');
  }
  const args = child(node, 'arguments');
  return c.at(node, {
    type: 'NewExpression',
    callee,
    arguments: args ? c.list(args).map((arg) => spreadable(c, arg)) : [],
  });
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
    case 'method_definition':
      return c.at(node, { ...plain, method: true, ...propertyKey(c, c.part(node, 'name')), value: method(c, node) });
    default:
      return c.at(node, {
        ...plain,
        shorthand: true,
        computed: false,
        key: identifier(c, node),
        value: identifier(c, node),
      });
  }
}

export function expression(c: Converter, node: Cst): ES.Expression {
  switch (c.sound(node).type) {
    case 'identifier':
    case 'undefined':
      return identifier(c, node);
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
    case 'super':
    case 'class':
      return refused(c, node, node.type);
    case 'meta_property':
      return c.at(node, {
        type: 'MetaProperty',
        meta: propertyName(c, node.children[0]),
        property: propertyName(c, node.children[2]),
      });
    case 'yield_expression':
      return refused(c, node, 'generator');
    case 'private_property_identifier':
      return refused(c, node, 'privateName');
    case 'jsx_element':
    case 'jsx_self_closing_element':
      return refused(c, node, 'jsx');
    default:
      return c.unexpected(node);
  }
}
