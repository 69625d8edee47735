/** The declarations that sloppy code may repeat. */
import type { Identifier, Node } from 'estree';
import { hasArguments, isFunction, isWithin, type Path, saysUseStrict } from './walk';

/** A file may repeat a name very often, and each time asks about the same nodes. */
function remembered(test: (node: Node) => boolean): (node: Node) => boolean {
  const answers = new WeakMap<Node, boolean>();
  return (node) => {
    if (!answers.has(node)) answers.set(node, test(node));
    return answers.get(node)!;
  };
}

const makesStrict = remembered((node) => {
  const body = isFunction(node) ? node.body : node;
  if (body.type === 'Program' || body.type === 'BlockStatement') return body.body.some(saysUseStrict);
  return node.type === 'ClassDeclaration' || node.type === 'ClassExpression';
});

const hasPlainParameters = remembered(
  (node) => isFunction(node) && hasArguments(node) && node.params.every(({ type }) => type === 'Identifier'),
);

const isPlainFunction = (node?: Node) => node?.type === 'FunctionDeclaration' && !node.async && !node.generator;

/**
 * True for a plain function in a block that has one of that name already, and for a parameter of a function that has
 * only plain ones. `earlier` is the value of the earlier declaration.
 */
export function mayRepeat({ node, parent }: Path, id: Identifier, earlier: Node | undefined): boolean {
  if (isWithin(parent, makesStrict)) return false;
  if ('id' in node && node.id === id) return isPlainFunction(node) && isPlainFunction(earlier);
  const isMethod = parent!.node.type === 'Property' && (parent!.node.method || parent!.node.kind !== 'init');
  return hasPlainParameters(node) && !isMethod && !makesStrict(node);
}
