/** Refuses changes of the built-ins, and reports the members that they lack. */
import type { MemberExpression, Node } from 'estree';
import { nearestName } from '#common';
import { CONSTRUCTORS, GLOBALS, MEMBERS, METHODS } from '../../catalog';
import { type Problems, quote } from '../diagnostics';
import type { Names } from './scopes';
import { keyName, type Path, spanOf, writerOf } from './walk';

/** Globals that hold data, whose members are not known here. */
const VALUES = ['Inputs', 'Infinity', 'NaN', 'undefined'];
export const BUILT_IN_OBJECTS = new Set(GLOBALS.filter((name) => !VALUES.includes(name)));
/** No code has a reason to ask these for a member that they may lack. */
const FIXED = ['Task', 'Workflow', 'Signal', 'Timer', 'Context', 'console', 'crypto'];

export const isCallable = (global: string): boolean =>
  CONSTRUCTORS.includes(global) || !(global in MEMBERS || VALUES.includes(global));

function hasMember(owner: string, name: string): boolean {
  if (name === 'prototype') return CONSTRUCTORS.includes(owner);
  const lists = [MEMBERS[owner] ?? [], METHODS.Object, isCallable(owner) ? METHODS.Function : []];
  return lists.some((list) => list.includes(name));
}

/** A member that is only read is undefined, as in Node. One that is only tested for is no mistake. */
type Use = 'call' | 'read' | 'test';

function useOf({ parent, key }: Path): Use {
  const outer = parent!.node;
  if (outer.type === 'CallExpression' && key === 'callee') return outer.optional ? 'test' : 'call';
  const isTested =
    key === 'test' ||
    (outer.type === 'LogicalExpression' && key === 'left') ||
    (outer.type === 'UnaryExpression' && (outer.operator === 'typeof' || outer.operator === '!'));
  return isTested ? 'test' : 'read';
}

function checkMemberName(owner: string, name: string | undefined, at: Node, use: Use, problems: Problems): void {
  if (name === undefined || !BUILT_IN_OBJECTS.has(owner) || hasMember(owner, name)) return;
  const isError = use === 'call' || FIXED.includes(owner);
  if (!isError && use === 'test') return;
  const own = MEMBERS[owner] ?? [];
  const nearest = nearestName(name, own);
  const offer = own.length > 0 ? `${owner} has ${own.join(', ')}.` : `${owner} has no members.`;
  problems[isError ? 'error' : 'warning'](
    spanOf(at),
    `${quote(`${owner}.${name}`)} is not available in a flow.`,
    nearest ? `Did you mean \`${owner}.${nearest}\`?` : offer,
  );
}

function isChanged(path: Path): boolean {
  const outer = (path.parent!.node.type === 'ChainExpression' ? path.parent! : path).parent!.node;
  return writerOf(path) !== undefined || (outer.type === 'UnaryExpression' && outer.operator === 'delete');
}

function checkMember(path: Path, node: MemberExpression, names: Names, problems: Problems): void {
  const owner = node.object.type === 'Identifier' ? names.builtIn(node.object) : undefined;
  if (owner === undefined || !BUILT_IN_OBJECTS.has(owner)) return;
  let outermost = path;
  while (outermost.key === 'object') outermost = outermost.parent!;
  if (!isChanged(outermost)) return checkMemberName(owner, keyName(node), node.property, useOf(path), problems);
  const hint = 'Keep the value in a variable or a class of your own.';
  problems.error(spanOf(outermost.node), `The built-in ${quote(owner)} cannot be changed.`, hint);
}

export function checkMembers(path: Path, names: Names, problems: Problems): void {
  const { node, parent } = path;
  const outer = parent?.node;
  if (node.type === 'MemberExpression') checkMember(path, node, names, problems);
  else if (node.type === 'ObjectPattern' && outer?.type === 'VariableDeclarator' && outer.init) {
    const owner = names.builtIn(outer.init) ?? '';
    for (const part of node.properties) {
      if (part.type === 'Property') checkMemberName(owner, keyName(part), part.key, 'read', problems);
    }
  }
}
