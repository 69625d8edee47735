/** Calls, member accesses and `new`. */
import type * as ES from 'estree';
import { quote } from '../diagnostics';
import { child, type Cst } from '../tree';
import type { Converter } from './converter';
import { expression, operand, spreadable, template } from './expressions';
import { privateName, propertyName } from './literals';
import { Level } from './precedence';

const LINKS = new Set(['call_expression', 'member_expression', 'subscript_expression']);

/** A use of a private name, which a class around it must declare. */
export function privateReference(c: Converter, node: Cst): ES.PrivateIdentifier {
  const id = privateName(c, node);
  if (!c.context.privateNames.some((names) => names.has(id.name))) {
    c.problems.error(node, `No class around this declares ${quote(`#${id.name}`)}.`, 'Declare it as a field.');
  }
  return id;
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

function superBefore(c: Converter, node: Cst, link: Cst): ES.Super {
  const { owner } = c.context;
  const [, next, property] = link.children;
  if (!['.', '[', 'arguments'].includes(next.type)) c.unexpected(next);
  if (property?.type === 'private_property_identifier') c.unexpected(property);
  if (next.type === 'arguments' && owner !== 'derived constructor') {
    c.problems.error(node, '`super(…)` must stand in the constructor of a class that extends another.');
  } else if (owner === 'module' || owner === 'function') {
    c.problems.error(node, '`super` must stand in a method or a class.');
  }
  return c.at(node, { type: 'Super' });
}

function memberProperty(c: Converter, link: Cst): ES.MemberExpression['property'] {
  if (link.type === 'subscript_expression') return expression(c, c.part(link, 'index'));
  const node = c.part(link, 'property');
  return node.type === 'private_property_identifier' ? privateReference(c, node) : propertyName(c, node);
}

const argumentsOf = (c: Converter, node: Cst) => c.list(node).map((item) => spreadable(c, item));

/** A run of calls and member accesses. If any is optional, the whole run is what it cuts short. */
export function chain(c: Converter, outermost: Cst): ES.Expression {
  const links: Cst[] = [];
  let base = outermost;
  while (LINKS.has(base.type)) {
    links.push(base);
    base = operand(c, base, base.type === 'call_expression' ? 'function' : 'object', Level.call);
  }
  let result: ES.Expression | ES.Super;
  if (base.type === 'super') result = superBefore(c, base, links.at(-1)!);
  else if (base.type === 'import' && links.at(-1)!.type === 'call_expression') result = importCall(c, links.pop()!);
  else result = expression(c, base);
  let isOptional = false;
  for (const link of links.reverse()) {
    const optional = child(link, 'optional_chain') !== undefined;
    isOptional ||= optional;
    const args = child(link, 'arguments');
    if (args?.type === 'template_string') {
      if (isOptional) c.problems.error(args, 'A template cannot follow an optional chain.');
      const tag = result as ES.Expression;
      result = { type: 'TaggedTemplateExpression', tag, quasi: template(c, c.sound(args), true) };
    } else if (args) result = { type: 'CallExpression', callee: result, arguments: argumentsOf(c, args), optional };
    else {
      const computed = link.type === 'subscript_expression';
      result = { type: 'MemberExpression', object: result, property: memberProperty(c, link), computed, optional };
    }
    c.at(link, result);
  }
  if (!isOptional) return result as ES.Expression;
  return c.at(outermost, { type: 'ChainExpression', expression: result as ES.ChainElement });
}

export function construct(c: Converter, node: Cst): ES.Expression {
  const target = operand(c, node, 'constructor', Level.call - 1);
  const callee = expression(c, target);
  let first = target;
  while (LINKS.has(first.type)) first = first.children[0];
  if (first.type === 'import') c.problems.error(target, '`new` cannot take `import()`.');
  if (callee.type === 'ChainExpression' && target.type !== 'parenthesized_expression') {
    c.problems.error(target, '`new` cannot take an optional chain.');
  }
  const args = child(node, 'arguments');
  return c.at(node, { type: 'NewExpression', callee, arguments: args ? argumentsOf(c, args) : [] });
}
