/**
 * tree-sitter's grammar is made for editors, and reads some valid JavaScript differently from Node: above all, it
 * guesses automatic semicolons from the next character alone. This file finds those places and parses again with
 * the semicolons written out. Names and literals are always read from the real source, never from the parser's copy.
 */
import { child, type Cst, eachNode, readTree, type Tree } from './tree';

const LINE_BREAK = /[\n\u2028\u2029]/;
/** A line that starts with one of these is taken to go on with the line before. */
const CONTINUES = /[[(`+\-/]/;
const MOST_ROUNDS = 20;

/** A copy of the same length and structure that avoids the mistakes of the grammar's scanner. */
function disguise(code: string): string {
  return (
    code
      // It ends a keyword at any character that is no ASCII letter, and so sees `in` in `in_stock`.
      .replace(/(?<![\w$\\])i(?=n(?:stanceof)?[\d_$\\\u0080-\uFFFF])(?!n(?:stanceof)?\s)/g, 'j')
      // It lets `let` be a name, and so ends the statement at a line break behind it.
      .replace(/(?<![\w$\\\u0080-\uFFFF])let(?![\w$\\])/g, 'var')
      // It refuses an incomplete escape, which a tagged template may hold.
      .replace(/\\(?:u(?![\da-fA-F]{4}|\{[\da-fA-F]+\})|x(?![\da-fA-F]{2}))/g, '\\z')
      .replace(/[^\S\n\u2028\u2029]/g, ' ')
      // It skips these as blanks, which they are not. As part of a name they are refused later.
      .replace(/[\u200B\u2060]/g, '\u00E9')
  );
}

/** The offsets of the tokens behind which an expression or declaration cannot go on with a bracket. */
function closedEnds(root: Cst): { statements: Set<number>; arrows: Set<number>; updates: Set<number> } {
  const ends = { statements: new Set<number>(), arrows: new Set<number>(), updates: new Set<number>() };
  eachNode(root, ({ type, children }) => {
    let declaring = false;
    children.forEach((node, index) => {
      const before = children[index - 1];
      if (!before) return;
      if (!before.named && (before.type === 'let' || before.type === 'var')) declaring = true;
      const isBareName =
        node.type === 'identifier' || (node.type === 'variable_declarator' && node.children.length === 1);
      if (declaring && isBareName && ['let', 'var', ','].includes(before.type)) ends.statements.add(node.end);
      if (before.type === '=>' && node.type === 'statement_block') ends.arrows.add(node.end);
      if (type === 'update_expression' && !node.named) ends.updates.add(node.end);
    });
  });
  return ends;
}

function missingSemicolons(code: string, { root, tokens }: Tree): number[] {
  const found: number[] = [];
  const { statements, arrows, updates } = closedEnds(root);
  const text = (index: number) => (index < 0 ? '' : code.slice(tokens[index].start, tokens[index].end));
  const isKeyword = (index: number, words: RegExp) =>
    words.test(text(index)) && tokens[index].type !== 'string_fragment' && !/^\??\.$/.test(text(index - 1));

  for (let index = 0; index + 1 < tokens.length; index++) {
    const { end } = tokens[index];
    const { start } = tokens[index + 1];
    if (!CONTINUES.test(code[start]) || !LINE_BREAK.test(code.slice(end, start))) continue;
    if (
      statements.has(end) ||
      arrows.has(end) ||
      (updates.has(end) && '[(`'.includes(code[start])) ||
      (isKeyword(index - 1, /^(let|var)$/) && tokens[index].type === 'identifier') ||
      isKeyword(index, /^(return|break|continue|debugger)$/) ||
      (isKeyword(index - 1, /^(break|continue)$/) &&
        tokens[index].named &&
        /^ +$/.test(code.slice(tokens[index - 1].end, tokens[index].start)))
    ) {
      found.push(end);
    }
  }

  // A statement or an arrow's body that starts with a brace is a block. An empty statement inside leaves the parser
  // no other choice.
  eachNode(root, (node) => {
    if (node.type === 'expression_statement' && code[node.start] === '{') found.push(node.start + 1);
    const body = node.type === 'arrow_function' ? child(node, 'body') : undefined;
    if (body && body.type !== 'statement_block' && code[body.start] === '{') found.push(body.start + 1);
  });
  return found;
}

/** The parser does not see the line break in a comment, which ends a statement as any other does. */
function blankComments(text: string, { tokens }: Tree): string {
  const parts = tokens.map(({ start, end }, index) => {
    const gap = text.slice(tokens[index - 1]?.end ?? 0, start);
    return gap.replace(/\/\/.*|\/\*[^]*?(?:\*\/|$)/g, (comment) => comment.replace(/./g, ' ')) + text.slice(start, end);
  });
  return parts.join('') + text.slice(tokens.at(-1)?.end ?? 0);
}

/** The tree of `code`, or undefined if the parser gave up on it: its error recovery can take quadratic time. */
export function parseTree(code: string, timeoutMs: number): Tree | undefined {
  const deadline = performance.now() + timeoutMs;
  let text = disguise(code);
  const semicolons = new Set<number>();
  for (let round = 1; ; round++) {
    const tree = readTree(
      text,
      [...semicolons].sort((a, b) => a - b),
      deadline - performance.now(),
    );
    if (!tree) return undefined;
    const known = semicolons.size;
    for (const offset of missingSemicolons(code, tree)) semicolons.add(offset);
    const before = text;
    if (tree.hasError && round === 1) text = blankComments(text, tree);
    if (semicolons.size === known && text === before) return tree;
    if (round === MOST_ROUNDS) return undefined;
  }
}
