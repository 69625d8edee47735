/** Data from outside holds no functions. So in a flow that imports nothing, the file tells which methods can exist. */
import type { Node, Program } from 'estree';
import { nearestName } from '#common';
import { MEMBERS, METHODS } from '../../catalog';
import { type Problems, quote } from '../diagnostics';
import { BUILT_IN_OBJECTS } from './members';
import type { Names } from './scopes';
import { keyName, spanOf, walk, writerOf } from './walk';

const INHERITED = [...new Set(Object.values(METHODS).flat())];
const BUILT_IN = new Set([...INHERITED, ...Object.values(MEMBERS).flat()]);

export interface OwnKeys {
  /** The keys under which the file may put a function: those that it writes, and all its strings. */
  all: Set<string | undefined>;
  /** Those of its classes' methods. */
  methods: Set<string | undefined>;
  /** False if it may also define keys that it does not spell out. */
  isComplete: boolean;
}

export function ownKeys(program: Program): OwnKeys {
  const own: OwnKeys = { all: new Set(), methods: new Set(), isComplete: true };
  walk(program, (path) => {
    const { node, parent } = path;
    if (node.type === 'Literal' && typeof node.value === 'string') own.all.add(node.value);
    else if (node.type === 'Property' && parent!.node.type === 'ObjectExpression') own.all.add(keyName(node));
    else if (node.type === 'MemberExpression' && writerOf(path)) own.all.add(keyName(node));
    else if (node.type === 'ImportExpression') own.isComplete = false;
    else if (node.type === 'MethodDefinition' || node.type === 'PropertyDefinition') {
      own.all.add(keyName(node));
      own.methods.add(keyName(node));
      if (node.computed && !isSymbol(node.key)) own.isComplete = false;
    }
  });
  return own;
}

function isSymbol(key: Node): boolean {
  return key.type === 'MemberExpression' && key.object.type === 'Identifier' && key.object.name === 'Symbol';
}

/** Only a warning, as a key may be computed. */
export function checkMethod(node: Node, names: Names, own: OwnKeys, problems: Problems): void {
  if (node.type !== 'CallExpression' || node.optional || node.callee.type !== 'MemberExpression') return;
  const name = keyName(node.callee);
  if (name === undefined || BUILT_IN.has(name) || own.all.has(name) || problems.hasErrors) return;
  // The members of a built-in are checked by name.
  if (BUILT_IN_OBJECTS.has(names.builtIn(node.callee.object) ?? '')) return;
  const nearest = nearestName(name, INHERITED);
  const message = `No built-in has a method ${quote(name)}, and this file defines none. (NOT_A_FUNCTION)`;
  problems.warning(spanOf(node.callee.property), message, nearest && `Did you mean ${quote(nearest)}?`);
}
