import type { Problems } from './diagnostics';
import type { Cst } from './tree';

const BRACKETED = new Set(
  `arguments array array_pattern class_body computed_property_name formal_parameters object object_pattern
  parenthesized_expression statement_block switch_body template_substitution`.split(/\s+/),
);
/** These add no level to the ESTree. */
const WRAPPERS = new Set(['else_clause', 'arguments', 'formal_parameters']);

/**
 * Chains such as `a + b + c`, `a.b().c()` and `else if` look flat but make a deep tree, which later passes walk by
 * recursion. This is what the stack holds with room to spare.
 */
const DEEPEST_TREE = 1200;

/** Reports the first place that is nested too deeply. False if there is one, and then the tree must not be walked. */
export function checkNesting(root: Cst, limit: number, problems: Problems): boolean {
  const stack = [{ node: root, brackets: 0, depth: 0 }];
  for (let top; (top = stack.pop());) {
    const { node, brackets, depth } = top;
    if (brackets > limit || depth > DEEPEST_TREE) {
      problems.error(
        node,
        brackets > limit
          ? `This is nested more deeply than the nesting limit of ${limit} levels.`
          : `This chain of operators, calls or branches is over the nesting limit of ${DEEPEST_TREE} links.`,
        'Move parts of it into variables or functions.',
      );
      return false;
    }
    for (const inner of node.children.toReversed()) {
      if (inner.children.length === 0) continue;
      stack.push({
        node: inner,
        brackets: brackets + Number(BRACKETED.has(inner.type) || inner.field === 'index'),
        depth: depth + Number(!WRAPPERS.has(inner.type)),
      });
    }
  }
  return true;
}
