/** Writes out the automatic semicolons that the parser misses, and joins the lines where it sees one too many. */
import { child, type Cst, eachNode } from '../tree';
import type { Draft } from './draft';
import type { Tokens } from './tokens';

/** The offsets of the tokens behind which a line cannot go on with a bracket. */
interface ClosedEnds {
  /** These cannot go on with an operator either. */
  statements: Set<number>;
  updates: Set<number>;
}

function closedEnds(root: Cst): ClosedEnds {
  const ends = { statements: new Set<number>(), updates: new Set<number>() };
  eachNode(root, ({ type, children }) => {
    let declaring = false;
    for (let index = 1; index < children.length; index++) {
      const before = children[index - 1];
      const node = children[index];
      if (before.type === 'var') declaring = true;
      const isBareName =
        node.type === 'identifier' || (node.type === 'variable_declarator' && node.children.length === 1);
      if (declaring && isBareName && (before.type === 'var' || before.type === ',')) ends.statements.add(node.end);
      if (before.type === '=>' && node.type === 'statement_block') ends.statements.add(node.end);
      if (type === 'update_expression' && !node.named) ends.updates.add(node.end);
    }
  });
  return ends;
}

/** Whether the tokens alone show that the line break behind the one at `last` ends a statement. */
function endsStatement(tokens: Tokens, last: number): boolean {
  const word = tokens.word(last);
  if (/^(return|break|continue|debugger)$/.test(word) || tokens.type(last) === 'yield') return true;
  if (tokens.type(last) === 'string') return /^(from|import)$/.test(tokens.type(last - 1));
  if (tokens.type(last - 1) === 'var') return tokens.type(last) === 'identifier';
  return /^(break|continue)$/.test(tokens.word(last - 1)) && tokens.list[last].named && !tokens.startsLine(last);
}

/** Whether the token goes on with the line before, though the parser may take it for the start of a statement. */
function goesOn(tokens: Tokens, index: number): boolean {
  const word = tokens.word(index);
  if (word === 'of') return tokens.type(tokens.opener(index)) === '(';
  if (word === 'from') return tokens.type(index + 1) === 'string' && !tokens.startsLine(index + 1);
  const followsSource = tokens.type(index - 1) === 'string' && /^(from|import)$/.test(tokens.word(index - 2));
  return word === 'with' && followsSource && tokens.type(index + 1) === '{';
}

/** A statement or an arrow's body that starts with a brace is a block. An empty statement inside leaves no choice. */
export function markBlocks(root: Cst, code: string, draft: Draft): void {
  eachNode(root, (node) => {
    const first = node.type === 'arrow_function' ? child(node, 'body') : node.type === 'expression_statement' && node;
    if (first && first.type !== 'statement_block' && code[first.start] === '{') draft.insert(first.start + 1, ';');
  });
}

export function repairSemicolons(root: Cst, tokens: Tokens, draft: Draft): void {
  let ends: ClosedEnds | undefined;
  for (let index = 1; index < tokens.length; index++) {
    if (!tokens.startsLine(index)) continue;
    const gap = tokens.gapBefore(index);
    if (goesOn(tokens, index)) draft.blank(gap);
    if (!tokens.mayContinue(index)) continue;
    ends ??= closedEnds(root);
    const endsUpdate = ends.updates.has(gap.start) && '[(`'.includes(tokens.type(index));
    if (endsUpdate || ends.statements.has(gap.start) || endsStatement(tokens, index - 1)) draft.insert(gap.start, ';');
  }
}
