import { child, type Cst } from '../tree';

export const Level = { assignment: 1, conditional: 2, coalesce: 3, unary: 15, update: 16, call: 18 } as const;

const BINARY = new Map(
  [
    '??',
    '||',
    '&&',
    '|',
    '^',
    '&',
    '== != === !==',
    '< > <= >= in instanceof',
    '<< >> >>>',
    '+ -',
    '* / %',
    '**',
  ].flatMap((operators, index) => operators.split(' ').map((operator) => [operator, Level.coalesce + index] as const)),
);

export const operatorOf = (node: Cst): string => child(node, 'operator')?.type ?? '';

/** How tightly an expression binds in JavaScript. The grammar lets any expression be the operand of any other. */
export function levelOf(node: Cst): number {
  switch (node.type) {
    case 'sequence_expression':
      return 0;
    case 'arrow_function':
    case 'assignment_expression':
    case 'augmented_assignment_expression':
    case 'yield_expression':
      return Level.assignment;
    case 'ternary_expression':
      return Level.conditional;
    case 'binary_expression':
      return BINARY.get(operatorOf(node)) ?? Level.coalesce;
    case 'await_expression':
    case 'unary_expression':
      return Level.unary;
    case 'update_expression':
      return Level.update;
    case 'new_expression':
      return child(node, 'arguments') ? Level.call : Level.call - 1;
    default:
      return Level.call;
  }
}

/** An `in` that no bracket encloses, which the head of a `for` loop cannot hold. */
export function findBareIn(node: Cst): Cst | undefined {
  if (node.type === 'binary_expression' && operatorOf(node) === 'in') return child(node, 'operator');
  if (levelOf(node) >= Level.unary && !/^(variable_declarat|lexical_declaration)/.test(node.type)) return undefined;
  for (const inner of node.children) {
    const found = inner.field === 'consequence' ? undefined : findBareIn(inner);
    if (found) return found;
  }
  return undefined;
}
