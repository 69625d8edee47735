/** `this` and its kin are variables of the function that has them, so that arrow functions find them as any other. */
import type { Function as FunctionNode, Node } from 'estree';
import { Op } from './opcodes';
import { THIS } from './program';

export const NEW_TARGET = '%newTarget';
export const CALLEE = '%callee';

/** The instruction that gives each its value. */
export const IMPLICIT_VARIABLES: ReadonlyMap<string, Op> = new Map([
  [THIS, Op.This],
  [NEW_TARGET, Op.NewTarget],
  [CALLEE, Op.Callee],
  ['arguments', Op.Arguments],
]);

const isNode = (value: unknown): value is Node => typeof (value as Node | undefined)?.type === 'string';

/** The parts of a node that have the `this` of the code around it. */
function partsOf(node: Node): unknown[] {
  switch (node.type) {
    case 'FunctionDeclaration':
    case 'FunctionExpression':
    case 'StaticBlock':
      return [];
    case 'PropertyDefinition':
    case 'MethodDefinition':
      return node.computed ? [node.key] : [];
    case 'MemberExpression':
      return node.computed ? [node.object, node.property] : [node.object];
    default:
      return Object.values(node).flat();
  }
}

function ownCode(nodes: Node[]): Node[] {
  const all = [...nodes];
  for (const node of all) for (const part of partsOf(node)) if (isNode(part)) all.push(part);
  return all;
}

export function usesSuper({ params, body }: FunctionNode): boolean {
  return ownCode([...params, body]).some(({ type }) => type === 'Super');
}

export function implicitVariablesIn(nodes: Node[]): Set<string> {
  const used = new Set<string>();
  for (const node of ownCode(nodes)) {
    if (node.type === 'ThisExpression' || node.type === 'Super') used.add(THIS);
    else if (node.type === 'MetaProperty') used.add(NEW_TARGET);
    else if (node.type === 'Identifier' && node.name === 'arguments') used.add(node.name);
    else if (node.type === 'CallExpression' && node.callee.type === 'Super') used.add(CALLEE).add(NEW_TARGET);
  }
  return used;
}
