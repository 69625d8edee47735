import type * as ES from 'estree';
import { child, type Cst, keyword } from '../tree';
import type { Converter } from './converter';
import { expression } from './expressions';
import { pattern } from './patterns';
import { findBareIn, operatorOf } from './precedence';
import { declaration, subStatement } from './statements';

function forInitializer(c: Converter, node: Cst): ES.ForStatement['init'] {
  if (node.type === 'empty_statement') return null;
  const bareIn = findBareIn(node);
  if (bareIn) c.problems.error(bareIn, '`in` needs parentheses around it in the head of a `for` loop.');
  if (!node.type.endsWith('_declaration')) return expression(c, node);
  const last = node.children[node.children.length - 1];
  if (last.type !== ';' || last.start === last.end) c.fail({ start: last.end, end: last.end }, 'Expected `;` here.');
  return declaration(c, { ...node, end: node.children[node.children.length - 2].end });
}

export function forLoop(c: Converter, node: Cst): ES.ForStatement {
  const automatic = node.children.find(({ start, end }) => start === end);
  if (automatic) c.fail(automatic, 'Expected `;` here.');
  const condition = c.part(node, 'condition');
  const increment = child(node, 'increment');
  return c.at(node, {
    type: 'ForStatement',
    init: forInitializer(c, c.part(node, 'initializer')),
    test: condition.type === 'empty_statement' ? null : expression(c, condition),
    update: increment ? expression(c, increment) : null,
    body: subStatement(c, child(node, 'body')!),
  });
}

function loopVariable(c: Converter, node: Cst): ES.VariableDeclaration | ES.Pattern {
  const left = c.part(node, 'left');
  const kind = child(node, 'kind');
  if (!kind) return pattern(c, left, 'assign');
  const value = child(node, 'value');
  if (value) c.problems.error(value, 'The variable of this loop cannot have an initial value.');
  const declarator = c.at<ES.VariableDeclarator>(left, {
    type: 'VariableDeclarator',
    id: pattern(c, left, 'declare'),
    init: null,
  });
  return c.at(
    { start: kind.start, end: left.end },
    { type: 'VariableDeclaration', kind: c.text(kind) as 'var' | 'let' | 'const', declarations: [declarator] },
  );
}

export function forInOrOf(c: Converter, node: Cst): ES.ForInStatement | ES.ForOfStatement {
  const source = c.part(node, 'right');
  const awaits = keyword(node, 'await');
  const parts = {
    left: loopVariable(c, node),
    right: expression(c, source),
    body: subStatement(c, child(node, 'body')!),
  };
  if (operatorOf(node) === 'in') {
    if (awaits) c.problems.error(awaits, '`for await` goes with `of`, not `in`.');
    return c.at(node, { type: 'ForInStatement', ...parts });
  }
  if (source.type === 'sequence_expression') c.problems.error(source, 'This needs parentheses around it here.');
  if (!awaits && !child(node, 'kind') && c.text(c.part(node, 'left')) === 'async') c.unexpected(c.part(node, 'left'));
  return c.at(node, { type: 'ForOfStatement', await: awaits !== undefined, ...parts });
}
