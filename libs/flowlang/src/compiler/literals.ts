/** Literals, and the names that functions and classes take from where they stand. */
import type * as ES from 'estree';
import { calleeText } from './calls';
import { compileClass } from './classes';
import { declare } from './declarations';
import { Emitter } from './emitter';
import { compileExpression } from './expressions';
import { compileFunction } from './functions';
import { usesSuper } from './implicit-variables';
import { Method, Op } from './opcodes';

/** A literal with more members is built one by one, so that the stack stays low. */
const MOST_AT_ONCE = 16;

type Keyed = ES.Property | ES.AssignmentProperty | ES.MethodDefinition | ES.PropertyDefinition;

/** A name, or the height of the stack when the key that gives the name was on top. */
export type Naming = string | number;

/** Names the function on top of the stack, if the compiler could not. */
export function nameAtRunTime(out: Emitter, naming: Naming): void {
  if (typeof naming === 'string') return;
  out.pick(naming);
  out.emit(Op.Bury, 1);
  out.emit(Op.NameFunction);
  out.emit(Op.Nip);
}

/** Any expression. An anonymous function or class takes the name. */
export function compileNamed(out: Emitter, node: ES.Node, naming: Naming): void {
  if (node.type === 'ClassExpression') return compileClass(out, node, naming);
  const isAnonymous = node.type === 'ArrowFunctionExpression' || (node.type === 'FunctionExpression' && !node.id);
  if (!isAnonymous) return compileExpression(out, node);
  compileFunction(out, node, typeof naming === 'string' ? naming : '');
  nameAtRunTime(out, naming);
}

/** The name that a value takes from being given to the target, which opens `whole`. One in parentheses gives none. */
export function namingOf(target: ES.Node, whole: ES.Node): string {
  const isInParentheses = target.range && whole.range && target.range[0] > whole.range[0];
  return target.type === 'Identifier' && !isInParentheses ? target.name : '';
}

export function compileLiteral(out: Emitter, node: ES.Literal): void {
  const { value } = node;
  if ('regex' in node && node.regex) out.emitAt(node, Op.RegExp, node.regex.pattern, node.regex.flags);
  else if ('bigint' in node && node.bigint) out.emit(Op.BigInt, node.bigint);
  else if (typeof value === 'string') out.emit(Op.String, value);
  else if (typeof value === 'boolean') out.emit(value ? Op.True : Op.False);
  else if (typeof value !== 'number') out.emit(Op.Null);
  else if (Object.is(value, value | 0)) out.emit(Op.Integer, value);
  else out.emit(Op.Number, out.tables.data.numbers.push(Object.is(value, -0) ? '-0' : String(value)) - 1);
}

export function compileTemplate(out: Emitter, { quasis, expressions }: ES.TemplateLiteral): void {
  out.emit(Op.String, quasis[0].value.cooked ?? '');
  expressions.forEach((expression, i) => {
    compileExpression(out, expression);
    out.emitAt(expression, Op.ToText);
    out.emit(Op.Add);
    const text = quasis[i + 1].value.cooked;
    if (!text) return;
    out.emit(Op.String, text);
    out.emit(Op.Add);
  });
}

export function compileArray(out: Emitter, elements: (ES.Node | null)[]): void {
  const odd = elements.findIndex((element) => element === null || element.type === 'SpreadElement');
  const first = Math.min(odd < 0 ? elements.length : odd, MOST_AT_ONCE);
  for (const element of elements.slice(0, first)) compileExpression(out, element!);
  out.emit(Op.Array, first);
  for (const element of elements.slice(first)) {
    if (element === null) out.emit(Op.AppendHole);
    else if (element.type === 'SpreadElement') {
      compileExpression(out, element.argument);
      out.emitAt(element, Op.Iterate, calleeText(element.argument));
      out.emit(Op.AppendAll);
    } else {
      compileExpression(out, element);
      out.emit(Op.Append);
    }
  }
}

export function staticKey({ key, computed }: Keyed): string | undefined {
  if (computed) return undefined;
  if (key.type !== 'Literal') return (key as ES.Identifier).name;
  return String('bigint' in key && key.bigint ? BigInt(key.bigint) : key.value);
}

export function compileKey(out: Emitter, member: Keyed): void {
  const key = staticKey(member);
  if (key !== undefined) return out.emit(Op.String, key);
  compileExpression(out, member.key);
  out.emitAt(member, Op.ToKey);
}

/** object → object */
export function compileMethod(out: Emitter, member: ES.Property | ES.MethodDefinition, home: string | undefined): void {
  const { kind, value } = member;
  const how = kind === 'get' ? Method.Getter : kind === 'set' ? Method.Setter : 0;
  compileKey(out, member);
  const name = `${how ? `${kind} ` : ''}${staticKey(member) ?? ''}`;
  compileFunction(out, value as ES.FunctionExpression, name, { whole: member, home });
  out.emitAt(member, Op.DefineMethod, how | (member.type === 'Property' ? Method.Enumerable : 0));
}

const isMethod = (property: ES.Property) => property.method || property.kind !== 'init';

function setsPrototype({ context }: Emitter, property: ES.Property): boolean {
  return context.unit.isPackage && staticKey(property) === '__proto__' && !property.shorthand && !isMethod(property);
}

/** The keys of the properties that the literal opens with, as far as they are plain, written out and distinct. */
function openingKeys(out: Emitter, properties: ES.ObjectExpression['properties']): string[] {
  const keys: string[] = [];
  for (const property of properties.slice(0, MOST_AT_ONCE)) {
    if (property.type === 'SpreadElement' || isMethod(property) || setsPrototype(out, property)) break;
    const key = staticKey(property);
    if (key === undefined || keys.includes(key)) break;
    keys.push(key);
  }
  return keys;
}

function compileProperty(out: Emitter, property: ES.Property | ES.SpreadElement, home: string | undefined): void {
  if (property.type === 'SpreadElement') {
    compileExpression(out, property.argument);
    out.emitAt(property, Op.SpreadObject);
  } else if (isMethod(property)) compileMethod(out, property, home);
  else if (setsPrototype(out, property)) {
    compileExpression(out, property.value);
    out.emit(Op.SetPrototype);
  } else {
    compileKey(out, property);
    compileNamed(out, property.value, staticKey(property) ?? out.height);
    out.emit(Op.Define);
  }
}

export function compileObject(out: Emitter, { properties }: ES.ObjectExpression): void {
  const keys = openingKeys(out, properties);
  keys.forEach((key, i) => compileNamed(out, (properties[i] as ES.Property).value, key));
  if (keys.length > 0) out.emit(Op.Object, out.tables.data.keys.push(keys) - 1);
  else out.emit(Op.NewObject);
  const rest = properties.slice(keys.length);
  const needsHome = rest.some(
    (part) => part.type === 'Property' && isMethod(part) && usesSuper(part.value as ES.Function),
  );
  const home = needsHome ? out.tables.hidden('home') : undefined;
  out.scoped(declare(home ? [home] : []), () => {
    if (home) {
      out.emit(Op.Pick, 0);
      out.initialise(home);
    }
    for (const property of rest) compileProperty(out, property, home);
  });
}
