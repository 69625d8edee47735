/** Repairs the line breaks in the bodies of classes, and the end of a function or class that is the default export. */
import type { Draft } from './draft';
import type { Tokens } from './tokens';

const NAME_START = /^[\w$\\\u0080-\uFFFF]/;
const KEY_START = /^(?:[\w$\\\u0080-\uFFFF#"'[]|\.\d)/;
const INFIX_WORD = /^in(stanceof)?$/;
const NEEDS_OPERAND = /^(in|instanceof|typeof|void|delete|new|function|class|extends)$/;

/** Whether the token is a `class` or `function` that has a body to come. */
function startsDefinition(tokens: Tokens, index: number): boolean {
  const word = tokens.word(index);
  if (word !== 'class' && word !== 'function') return false;
  const next = tokens.word(index + 1);
  if (word === 'function') return next === '*' || next === '(' || NAME_START.test(next);
  return /^(\{|extends)$/.test(next) || (NAME_START.test(next) && /^(\{|extends)$/.test(tokens.word(index + 2)));
}

/** Calls `visit` with each `class` and `function` and the brace that opens its body. */
function eachBody(tokens: Tokens, visit: (keyword: number, brace: number) => void): void {
  const waiting: number[] = [];
  for (let index = 0; index < tokens.length; index++) {
    if (startsDefinition(tokens, index)) waiting.push(index);
    if (tokens.type(index) !== '{' || /^(extends|new)$/.test(tokens.word(index - 1))) continue;
    // Those whose bracket has closed were keys of an object.
    while (waiting.length > 0 && tokens.opener(waiting.at(-1)!) > tokens.opener(index)) waiting.pop();
    if (waiting.length > 0 && tokens.opener(waiting.at(-1)!) === tokens.opener(index)) visit(waiting.pop()!, index);
  }
}

/** The key of the member that starts at `at`. Its modifiers are put on its line, or they would be read as fields. */
function passModifiers(tokens: Tokens, at: number, draft: Draft): number {
  const pass = (word: RegExp, ...others: string[]) => {
    const next = tokens.word(at + 1);
    if (!word.test(tokens.word(at)) || !(KEY_START.test(next) || others.includes(next))) return false;
    if (tokens.startsLine(++at)) draft.blank(tokens.gapBefore(at));
    return true;
  };
  pass(/^static$/, '*', '{');
  if (!tokens.startsLine(at + 1)) pass(/^async$/, '*');
  pass(/^(\*|get|set)$/);
  return at;
}

function endsOperand(tokens: Tokens, index: number): boolean {
  const word = tokens.word(index);
  return /^([)\]}`]|\+\+|--)$/.test(word) || (tokens.list[index].named && !NEEDS_OPERAND.test(word));
}

/** The token behind a field's value, which starts at `at`. */
function passValue(tokens: Tokens, at: number, end: number, draft: Draft): number {
  for (; at < end && tokens.type(at) !== ';'; at = tokens.after(at)) {
    if (!tokens.startsLine(at)) continue;
    if (draft.insertions.get(tokens.gapBefore(at).start) === ';') break;
    const word = tokens.word(at);
    if (word !== '[' && KEY_START.test(word) && !INFIX_WORD.test(word) && endsOperand(tokens, at - 1)) break;
  }
  return at;
}

function repairMembers(tokens: Tokens, brace: number, draft: Draft): void {
  const end = tokens.after(brace) - 1;
  for (let at = brace + 1; at < end;) {
    const key = passModifiers(tokens, at, draft);
    at = tokens.after(key);
    if (!KEY_START.test(tokens.word(key))) continue;
    const next = tokens.word(at);
    if (next === '=') at = passValue(tokens, at + 1, end, draft);
    else if ((next === '[' || next === '*' || INFIX_WORD.test(next)) && tokens.startsLine(at)) {
      draft.insert(tokens.gapBefore(at).start, ';');
    }
  }
}

/** The grammar takes one without a name for an expression, which would need a semicolon. */
function endDefaultExport(tokens: Tokens, keyword: number, brace: number, draft: Draft): void {
  const first = tokens.word(keyword - 1) === 'async' ? keyword - 1 : keyword;
  if (tokens.word(first - 1) !== 'default' || tokens.word(first - 2) !== 'export') return;
  const next = tokens.after(brace);
  if (next === tokens.length || tokens.type(next) === ';') return;
  if (!tokens.startsLine(next) || tokens.mayContinue(next)) draft.insert(tokens.gapBefore(next).start, ';');
}

export function repairBodies(tokens: Tokens, draft: Draft): void {
  if (!/class|export\s+default/.test(tokens.code)) return;
  eachBody(tokens, (keyword, brace) => {
    if (tokens.word(keyword) === 'class') repairMembers(tokens, brace, draft);
    endDefaultExport(tokens, keyword, brace, draft);
  });
}
