/**
 * TypeScript's `enum E { A, B = 5 }` arrives as `var  E , _, _ = 5 ;` from typescript/stand-ins.ts, and becomes:
 *
 *     const E = ((%enum) => { const E = %enum; { const A = 0; %enum["A"] = A; …; return %enum } })({})
 *
 * So a member's value can name the members before it, and the enum itself.
 */
import type * as ES from 'estree';
import { builderAt, hidden } from '../build';
import { child, type Cst, namedChildren } from '../tree';
import type { Converter } from './converter';
import { expression } from './expressions';
import { cook } from './literals';
import { bindingName } from './patterns';

/** The names of the members of each enum in one block. A further declaration adds to them. */
export type Enums = Map<string, string[]>;

const ENUM = hidden('enum');

export const isEnum = (c: Converter, { type, start }: Cst): boolean =>
  type === 'variable_declaration' && c.written({ start, end: start + 4 }) === 'enum';

/** The variable that holds a member. A quoted name must not pass for one of the compiler's. */
const variableOf = (member: string) => (member.startsWith(hidden('')) ? hidden(member) : member);

function constant(id: ES.Identifier | ES.ObjectPattern, value: ES.Expression): ES.VariableDeclaration {
  const b = builderAt(id);
  return b.declare('const', [b.declarator(id, value)]);
}

function memberName(c: Converter, node: Cst): ES.Identifier {
  const written = c.written(node);
  const name = cook(/^['"]/.test(written) ? written.slice(1, -1) : written);
  return typeof name === 'string' ? c.at(node, { type: 'Identifier', name }) : c.unexpected(node);
}

function successor(id: ES.Identifier, previous: string | undefined): ES.Expression {
  const b = builderAt(id);
  const number = (value: number) => b.at<ES.Literal>({ type: 'Literal', value, raw: String(value) });
  if (previous === undefined) return number(0);
  return b.at({ type: 'BinaryExpression', operator: '+', left: b.name(variableOf(previous)), right: number(1) });
}

/** A member whose value is no string can also be looked up by that value. */
function defineMember(id: ES.Identifier, value: ES.Expression): ES.Statement[] {
  const b = builderAt(id);
  const variable = () => b.name(variableOf(id.name));
  const set = (key: ES.Expression, to: ES.Expression) => b.statement(b.assign(b.index(b.name(ENUM), key), '=', to));
  const left = b.at<ES.Expression>({ type: 'UnaryExpression', operator: 'typeof', prefix: true, argument: variable() });
  const test = b.at<ES.Expression>({ type: 'BinaryExpression', operator: '!==', left, right: b.text('string') });
  return [
    constant(variable(), value),
    set(b.text(id.name), variable()),
    b.at({ type: 'IfStatement', test, consequent: set(variable(), b.text(id.name)), alternate: null }),
  ];
}

export function enumDeclaration(c: Converter, node: Cst, enums: Enums): ES.VariableDeclaration {
  const [head, ...members] = namedChildren(c.sound(node));
  const id = bindingName(c, c.part(head, 'name'));
  const b = builderAt(id);
  const earlier = enums.get(id.name);
  const own: string[] = [];
  const definitions = members.flatMap((member) => {
    const name = memberName(c, c.part(c.sound(member), 'name'));
    const value = child(member, 'value');
    const statements = defineMember(name, value ? expression(c, value) : successor(name, own.at(-1)));
    own.push(name.name);
    return statements;
  });
  enums.set(id.name, [...(earlier ?? []), ...own]);

  const words = new Set(c.text(node).match(/[\p{ID_Continue}$]+/gu));
  const inherited = (earlier ?? [])
    .filter((name) => words.has(name))
    .map((name) => constant(b.name(name), b.member(ENUM, name)));
  const body = [...inherited, ...definitions, b.at<ES.Statement>({ type: 'ReturnStatement', argument: b.name(ENUM) })];
  const fill = {
    ...b.arrow(ENUM, id),
    expression: false,
    body: b.block(constant(b.name(id.name), b.name(ENUM)), { ...b.block(), body }),
  };
  const declaration = earlier
    ? constant(b.at({ type: 'ObjectPattern', properties: [] }), b.call(fill, id))
    : constant(id, b.call(fill, b.at({ type: 'ObjectExpression', properties: [] })));
  return c.at(node, declaration);
}
