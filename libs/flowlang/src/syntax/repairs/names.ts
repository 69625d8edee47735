/** The grammar takes `await` and `yield` for operators even in the functions where they are names. */
import { type Dialect, startsSloppy } from '../dialect';
import { type Cst, keyword } from '../tree';
import type { Draft } from './draft';
import type { Tokens } from './tokens';

/** The `await` and `yield` tokens that stand in no async function and no generator. */
function strayOperators(root: Cst, isAsync: boolean): Set<Cst> {
  const found = new Set<Cst>();
  const stack = [{ node: root, isAsync, isGenerator: false }];
  for (let outer; (outer = stack.pop());) {
    const { node } = outer;
    const isFunction = /function|^(method|field)_definition$/.test(node.type);
    const own = isFunction ? { isAsync: !!keyword(node, 'async'), isGenerator: !!keyword(node, '*') } : outer;
    for (const part of node.children) {
      const isOutside =
        part.type === 'computed_property_name' || (node.type === 'arrow_function' && part.field !== 'body');
      const { isAsync, isGenerator } = isOutside ? outer : own;
      if (part.children.length > 0) stack.push({ node: part, isAsync, isGenerator });
      else if (part.type === 'await' ? !isAsync : part.type === 'yield' && !isGenerator) found.add(part);
    }
  }
  return found;
}

/** Before an operand it stays an operator, for the error that says which function must be async. */
function canBeName(tokens: Tokens, index: number): boolean {
  if (tokens.type(index - 1) === 'for') return false;
  return tokens.startsLine(index + 1) || tokens.mayContinue(index + 1);
}

export function repairNames(root: Cst, tokens: Tokens, dialect: Dialect, draft: Draft): void {
  let strays: Set<Cst> | undefined;
  tokens.list.forEach((token, index) => {
    const mayBeName =
      token.type === 'await'
        ? dialect.goal !== 'module' && canBeName(tokens, index)
        : token.type === 'yield' && startsSloppy(dialect);
    if (!mayBeName) return;
    strays ??= strayOperators(root, dialect.goal !== 'commonjs');
    if (strays.has(token)) draft.overwrite(token.start, '_');
  });
}
