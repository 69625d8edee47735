import type { Function as FunctionNode, Node } from 'estree';
import { CALLBACK_ARGUMENT, TASK_ARGUMENT } from '../syntax/build';
import { blockFunctionNames, boundNames, declare, lexicalDeclarations, varNames } from './declarations';
import { Context, Declarations, Emitter } from './emitter';
import { compileExpression } from './expressions';
import { IMPLICIT_VARIABLES, implicitVariablesIn } from './implicit-variables';
import { Op } from './opcodes';
import { assign } from './patterns';
import { FunctionCode, THIS } from './program';
import { compileStatements } from './statements';

export type Traits = Partial<FunctionCode> & { name: string };

/** Leaves a closure on the stack. `whole` is the node whose text is the function's. */
export function defineFunction(outer: Emitter, traits: Traits, whole: Node | undefined, context: Context): Emitter {
  const { tables } = outer;
  const { unit, isSloppy } = context;
  const span = whole ? unit.span(whole) : ([0, 0] as [number, number]);
  const fn: FunctionCode = { length: 0, async: false, ...traits, code: [], positions: [], span };
  if (isSloppy) fn.isSloppy = true;
  if (unit.file !== undefined) fn.file = unit.file;
  outer.emit(Op.Closure, tables.data.functions.push(fn) - 1);
  return new Emitter(tables, fn, outer.scope, context);
}

export const hasStrictDirective = (statements: Node[]): boolean =>
  statements.some((node) => 'directive' in node && node.directive === 'use strict');

/** Gives their values to those of `this` and its kin that are named. */
export function bindImplicit(out: Emitter, names: Iterable<string>): void {
  for (const name of names) {
    if (name === THIS && out.fn.constructs === 'derived') continue;
    out.emit(IMPLICIT_VARIABLES.get(name)!);
    if (name === THIS && out.context.isSloppy) out.emit(Op.CoerceThis);
    out.initialise(name);
  }
}

/** Adds the fields to the object on top of the stack. */
export function addFields(out: Emitter): void {
  const { fields } = out.context;
  if (fields === undefined) return;
  out.emit(Op.Pick, 0);
  out.emitOn(fields, Op.Load);
  out.emit(Op.Call, 0, '');
  out.emit(Op.Pop);
}

/** What sets a method or a class's constructor apart from a function expression. */
export interface Membership {
  whole: Node;
  home?: string;
  fields?: string;
  constructs?: 'base' | 'derived';
}

function traitsOf(node: FunctionNode, name: string, member: Membership | undefined): Traits {
  const optional = node.params.findIndex(({ type }) => type === 'AssignmentPattern' || type === 'RestElement');
  const traits: Traits = { name, length: optional < 0 ? node.params.length : optional, async: !!node.async };
  const isOrdinary = !member && !node.async && !node.generator && node.type !== 'ArrowFunctionExpression';
  if (isOrdinary || member?.constructs) traits.constructs = member?.constructs ?? 'function';
  if (node.generator) traits.generator = true;
  const first = node.params[0]?.type === 'Identifier' && node.params[0].name;
  if (first === TASK_ARGUMENT || first === CALLBACK_ARGUMENT) traits.isTask = true;
  if (first === CALLBACK_ARGUMENT) traits.isCallback = true;
  return traits;
}

/** In code that is not strict, `arguments` follows assignments to plain parameters. Gives the variable that holds it. */
function mapArguments(out: Emitter, names: string[], parameters: Declarations): string {
  const list = out.tables.hidden('arguments');
  names.forEach((name, position) => parameters.set(name, { constant: false, argument: { list, position } }));
  declare([list], false, parameters);
  return list;
}

/** Leaves a closure on the stack. */
export function compileFunction(outer: Emitter, node: FunctionNode, name: string, member?: Membership): void {
  const isArrow = node.type === 'ArrowFunctionExpression';
  const body: Node[] =
    node.body.type === 'BlockStatement' ? node.body.body : [{ type: 'ReturnStatement', argument: node.body }];
  const isSloppy = outer.context.isSloppy && !hasStrictDirective(body);
  const context = { ...outer.context, isSloppy, ...(!isArrow && { home: member?.home, fields: member?.fields }) };
  const out = defineFunction(outer, traitsOf(node, name, member), member?.whole ?? node, context);

  const names = node.params.flatMap(boundNames);
  const implicit = isArrow ? new Set<string>() : implicitVariablesIn([...node.params, ...body]);
  if (member?.constructs) implicit.add(THIS);
  const parameters = declare([...implicit, ...names]);
  const arePlain = node.params.every(({ type }) => type === 'Identifier');
  const list = isSloppy && arePlain && implicit.has('arguments') && mapArguments(out, names, parameters);
  const bindParameters = () => {
    bindImplicit(out, implicit);
    if (list) {
      out.emitOn('arguments', Op.Load);
      out.initialise(list);
    }
    if (member?.constructs === 'base') {
      out.emit(Op.This);
      addFields(out);
      out.emit(Op.Pop);
    }
    node.params.forEach((parameter, position) => {
      const rest = parameter.type === 'RestElement';
      assign(out, rest ? parameter.argument : parameter, true, () => {
        out.emitAt(parameter, rest ? Op.RestArguments : Op.Argument, position);
      });
    });
    out.emit(Op.DropArguments);
  };

  if (arePlain) return compileBody(out, body, parameters, bindParameters);
  // Default values must not see the body's variables, so the parameters get a scope of their own.
  out.scoped(parameters, () => {
    bindParameters();
    const shadowed = varNames(body).filter((variable) => parameters.has(variable));
    for (const variable of shadowed) compileExpression(out, { type: 'Identifier', name: variable });
    compileBody(out, body, declare(shadowed), () => shadowed.toReversed().forEach((name) => out.initialise(name)));
  });
}

/** The variables of a body beyond those in `given`: all of them, and those that begin as undefined. */
export function declarationsOf(body: Node[], given: Declarations, isSloppy: boolean) {
  const hoisted = isSloppy ? blockFunctionNames(body).filter((name) => !given.has(name)) : [];
  const vars = [...new Set([...varNames(body), ...hoisted])].filter((name) => !given.has(name));
  return { all: lexicalDeclarations(body, declare(vars, false, new Map(given))), vars, hoisted: new Set(hoisted) };
}

export function initialiseVars(out: Emitter, vars: string[]): void {
  for (const name of vars) {
    out.emit(Op.Undefined);
    out.initialise(name);
  }
}

/** `bind` gives the variables in `given` their values. */
export function compileBody(out: Emitter, body: Node[], given: Declarations, bind: () => void): void {
  const { all, vars, hoisted } = declarationsOf(body, given, out.context.isSloppy);
  const leave = () => out.fn.constructs === 'derived' && out.emitOn(THIS, Op.DerivedResult);
  out.scoped(all, () => {
    bind();
    initialiseVars(out, vars);
    out.hoisted = { scope: out.scope, names: hoisted };
    if (out.fn.generator) out.emit(Op.Generator);
    out.within({ leave }, () => compileStatements(out, body));
    out.emit(Op.Undefined);
    leave();
    out.emit(Op.Return);
  });
}
