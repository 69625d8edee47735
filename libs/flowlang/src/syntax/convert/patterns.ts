import type * as ES from 'estree';
import { quote } from '../diagnostics';
import type { Cst } from '../tree';
import type { Converter } from './converter';
import { expression, propertyKey } from './expressions';
import { identifier } from './literals';

/** A pattern that declares names takes only names; one that assigns also takes members. */
type Use = 'declare' | 'assign';

function checkWritable(c: Converter, node: Cst, { name }: ES.Identifier): void {
  if (!c.context.isStrict || (name !== 'eval' && name !== 'arguments')) return;
  c.problems.error(node, `${quote(name)} cannot be a variable's name in strict mode.`, 'Choose another name.');
}

export function bindingName(c: Converter, node: Cst): ES.Identifier {
  const id = identifier(c, node);
  checkWritable(c, node, id);
  return id;
}

/** What `+=` and `++` can change. */
export function simpleTarget(c: Converter, node: Cst): ES.Identifier | ES.MemberExpression {
  const target = expression(c, node);
  if (target.type === 'Identifier') checkWritable(c, node, target);
  if (target.type === 'Identifier' || target.type === 'MemberExpression') return target;
  const hint = target.type === 'ChainExpression' ? 'Test for the object first, and drop the `?.`.' : undefined;
  return c.fail(node, 'This cannot be assigned to.', hint);
}

function withDefault(c: Converter, node: Cst, left: ES.Pattern): ES.AssignmentPattern {
  return c.at(node, { type: 'AssignmentPattern', left, right: expression(c, c.part(node, 'right')) });
}

function patternProperty(c: Converter, node: Cst, use: Use): ES.AssignmentProperty | ES.RestElement {
  const plain = { type: 'Property', kind: 'init', method: false } as const;
  if (c.sound(node).type === 'pair_pattern') {
    const key = propertyKey(c, c.part(node, 'key'));
    return c.at(node, { ...plain, shorthand: false, ...key, value: pattern(c, c.part(node, 'value'), use) });
  }
  if (node.type === 'rest_pattern') {
    if (node.children[1].type.endsWith('_pattern')) c.fail(node, "An object's rest must be a name, not a pattern.");
    return rest(c, node, use);
  }
  const nameNode = node.type === 'object_assignment_pattern' ? c.part(node, 'left') : node;
  const name = bindingName(c, nameNode);
  const value = nameNode === node ? name : withDefault(c, node, name);
  return c.at(node, { ...plain, shorthand: true, computed: false, key: { ...name }, value });
}

function rest(c: Converter, node: Cst, use: Use): ES.RestElement {
  return c.at(node, { type: 'RestElement', argument: pattern(c, c.sound(node).children[1], use) });
}

function checkRestIsLast(c: Converter, list: Cst): void {
  const index = list.children.findIndex(({ type }) => type === 'rest_pattern');
  if (index >= 0 && list.children[index + 1].type === ',') {
    c.problems.error(list.children[index], 'A rest element must come last, with no comma after it.');
  }
}

function element(c: Converter, node: Cst, use: Use): ES.Pattern {
  return node.type === 'rest_pattern' ? rest(c, node, use) : pattern(c, node, use);
}

export function parameters(c: Converter, node: Cst): ES.Pattern[] {
  checkRestIsLast(c, c.sound(node));
  return c.list(node).map((item) => element(c, item, 'declare'));
}

export function pattern(c: Converter, node: Cst, use: Use): ES.Pattern {
  switch (c.sound(node).type) {
    case 'identifier':
      return bindingName(c, node);
    case 'assignment_pattern':
      return withDefault(c, node, pattern(c, c.part(node, 'left'), use));
    case 'array_pattern':
      checkRestIsLast(c, node);
      return c.at(node, {
        type: 'ArrayPattern',
        elements: c.list(node, true).map((item) => item && element(c, item, use)),
      });
    case 'object_pattern':
      checkRestIsLast(c, node);
      return c.at(node, {
        type: 'ObjectPattern',
        properties: c.list(node).map((item) => patternProperty(c, item, use)),
      });
    default:
      return use === 'assign' ? simpleTarget(c, node) : c.unexpected(node, 'A name or a pattern belongs here.');
  }
}
