/**
 * tree-sitter's grammar is made for editors, and reads some valid JavaScript differently from Node: above all, it
 * guesses automatic semicolons from the next character alone. The repairs find those places, and a draft is parsed
 * in which they cannot be misread. Names and literals are always read from the real source, never from the draft.
 */
import { type Dialect, FLOW } from './dialect';
import { readTree, type Tree } from './tree';
import { repairBodies } from './repairs/bodies';
import { disguise } from './repairs/disguise';
import { Draft } from './repairs/draft';
import { repairNames } from './repairs/names';
import { markBlocks, repairSemicolons } from './repairs/semicolons';
import { Tokens } from './repairs/tokens';

const MOST_ROUNDS = 20;
/** The scanner sees a line break between two comments, and none in a comment behind `yield` or in a line separator. */
const MISREAD_GAP = /\*\/\/[*/]|yield *\/\*|[\u2028\u2029]/;

/** Leaves only spaces and `\n` between the tokens, as the parser can miss the line break in a comment. */
function blankComments(tokens: Tokens, draft: Draft): void {
  for (let index = 0; index <= tokens.length; index++) {
    const { start, end } = tokens.gapBefore(index);
    const gap = draft.text.slice(start, end);
    const blanked = gap.replace(/\/\/.*|\/\*[^]*?(?:\*\/|$)/g, (comment) => comment.replace(/./g, ' '));
    draft.overwrite(start, blanked.replace(/[\u2028\u2029]/g, '\n'));
  }
}

/** The grammar lacks the parentheses in `[(a)] = b`, but takes `[(a)._] = b`. */
function repairTargets(tokens: Tokens, draft: Draft): void {
  for (let open = 0; open < tokens.length; open++) {
    if (tokens.type(open) !== '(' || !['[', '{'].includes(tokens.type(tokens.opener(open)))) continue;
    const next = tokens.after(open);
    if (['[', ',', ':', '...'].includes(tokens.type(open - 1)) && [',', ']', '}', '='].includes(tokens.type(next))) {
      draft.insert(tokens.gapBefore(next).start, '._');
    }
  }
}

/** The grammar lacks attributes on `export … from`. Nothing reads them. */
function blankExportAttributes(tokens: Tokens, draft: Draft): void {
  let isExport = false;
  for (let at = 0; at < tokens.length; at = tokens.after(at)) {
    const word = tokens.word(at);
    if (word === 'import' || word === 'export') isExport = word === 'export';
    if (!isExport || word !== 'from' || tokens.type(at + 1) !== 'string') continue;
    if (/^(with|assert)$/.test(tokens.word(at + 2)) && tokens.type(at + 3) === '{') {
      draft.blank({ start: tokens.gapBefore(at + 2).end, end: tokens.gapBefore(tokens.after(at + 3)).start });
    }
  }
}

/** The tree of `code`, or undefined if the parser gave up on it: its error recovery can take quadratic time. */
export function parseTree(code: string, timeoutMs: number, dialect: Dialect = FLOW): Tree | undefined {
  const deadline = performance.now() + timeoutMs;
  const draft = new Draft(disguise(code));
  for (let round = 1; round <= MOST_ROUNDS; round++) {
    const tree = readTree(draft.text, draft.insertions, deadline - performance.now());
    if (!tree) return undefined;
    const tokens = new Tokens(code, tree.tokens);
    if (round === 1 && (tree.hasError || MISREAD_GAP.test(code))) blankComments(tokens, draft);
    const hadComments = draft.commit();
    if (hadComments) draft.text = disguise(draft.text);
    repairSemicolons(tree.root, tokens, draft);
    repairBodies(tokens, draft);
    if (tree.hasError) blankExportAttributes(tokens, draft);
    if (draft.commit() || hadComments) continue;

    // These come last, as an error that has another cause would mislead them.
    markBlocks(tree.root, code, draft);
    if (draft.commit()) continue;
    repairNames(tree.root, tokens, dialect, draft);
    if (tree.hasError) repairTargets(tokens, draft);
    if (!draft.commit()) return tree;
  }
  return undefined;
}
