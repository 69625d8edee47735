import { type Problems, quote, type Span } from './diagnostics';
import { countBelow, type Lines } from './lines';
import { type Cst, eachNode, type Tree } from './tree';

const CLOSERS = new Map([
  ['(', ')'],
  ['[', ']'],
  ['{', '}'],
  ['${', '}'],
]);
const CURLY_QUOTE = /[‘’‚‛“”„‟]/;

interface Finding extends Span {
  message: string;
  hint?: string;
}

/** Why a token that stands for a name is none, if one of its characters is the reason. */
export function strayCharacter(code: string, { start, end }: Span): Finding | undefined {
  const match = /[^\p{ID_Continue}$\p{Join_Control} -~\s]/u.exec(code.slice(start, end));
  if (!match) return undefined;
  const [char] = match;
  const span = { start: start + match.index, end: start + match.index + char.length };
  if (CURLY_QUOTE.test(char)) {
    return {
      ...span,
      message: `${char} is a curly quote, as word processors write them.`,
      hint: `Use straight quotes: " or '.`,
    };
  }
  const point = `U+${char.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;
  return /\p{C}/u.test(char)
    ? { ...span, message: `Unexpected invisible character ${point}.`, hint: 'Delete it.' }
    : {
        ...span,
        message: `Unexpected character ${char} (${point}).`,
        hint: /\p{Pd}|−/u.test(char) ? 'Write - for a minus.' : undefined,
      };
}

/** The causes that show in the tokens alone. They say more than the places where the parser happened to recover. */
function lexicalFindings(code: string, tokens: Cst[]): Finding[] {
  const findings: Finding[] = [];
  const quotes = new Map<string, Cst>();
  for (const token of tokens) {
    const { type, start, end } = token;
    if (type === '"' || type === "'") {
      // A whole string is one token, so a lone quote belongs to one that the parser could not finish.
      const rest = type === '"' ? /"(?:[^"\\\n]|\\[^])*"/y : /'(?:[^'\\\n]|\\[^])*'/y;
      rest.lastIndex = start;
      const isClosing = start < (quotes.get(type)?.end ?? 0);
      if (isClosing) continue;
      if (rest.test(code)) quotes.set(type, { ...token, end: rest.lastIndex });
      else
        findings.push({
          start,
          end,
          message: 'This string is never closed.',
          hint: `End it with ${type} on the same line.`,
        });
    } else if (type === '`') {
      if (!quotes.delete(type)) quotes.set(type, token);
    } else if (code.startsWith('/*', start) && type !== 'string_fragment') {
      findings.push({ start, end: start + 2, message: 'This comment is never closed.', hint: 'End it with */.' });
      break;
    } else if (type === 'ERROR' || type.includes('identifier')) {
      const stray = strayCharacter(code, token);
      if (stray) findings.push(stray);
    }
    if (findings.length > 1000) break;
  }
  const backtick = quotes.get('`');
  if (backtick) findings.push({ ...backtick, message: 'This template is never closed.', hint: 'End it with `.' });
  return findings;
}

/** The first bracket that has no partner. Only the first, as each one upsets the pairing of the others. */
function unpairedBracket(tokens: Cst[], lines: Lines): Finding | undefined {
  const open: Cst[] = [];
  const unclosed = (token: Cst): Finding => ({
    ...token,
    message: `This \`${token.type}\` is never closed.`,
    hint: `Add the missing \`${CLOSERS.get(token.type)}\`.`,
  });
  const indent = (token: Cst) => lines.text(lines.position(token.start).line).search(/\S/);
  // A missing brace leaves the outermost one open, but the indentation tells which is to blame.
  let suspect: Cst | undefined;
  for (const token of tokens) {
    if (CLOSERS.has(token.type)) open.push(token);
    else if (token.type === ')' || token.type === ']' || token.type === '}') {
      const last = open.pop();
      if (last && CLOSERS.get(last.type) === token.type) {
        if (token.type === '}' && !suspect && indent(token) < indent(last)) suspect = last;
      } else if (last && open.some(({ type }) => CLOSERS.get(type) === token.type)) return unclosed(last);
      else {
        const hint = last && `The \`${last.type}\` on line ${lines.position(last.start).line} is still open.`;
        return { ...token, message: `Unexpected \`${token.type}\`.`, hint: hint ?? 'Nothing is open for it to close.' };
      }
    }
  }
  const last = open.at(-1);
  return last && unclosed(last.type === '{' ? (suspect ?? last) : last);
}

function likelyCause(tokens: Cst[], index: number): string | undefined {
  const [before, token, after] = [index - 1, index, index + 1].map((at): Cst | undefined => tokens[at]);
  const isDeclared = (at: number) => /^(const|var)$/.test(tokens[at - 2]?.type ?? '') && tokens[at].type === ':';
  if (token && (isDeclared(index) || (before && isDeclared(index - 1)))) return 'Types belong in a .flow.ts file.';
  const adjoin = (left?: Cst, right?: Cst) =>
    left && right && (left.named || ')]}'.includes(left.type)) && (right.named || right.type === '{');
  return adjoin(before, token) || adjoin(token, after) ? 'A comma or an operator may be missing here.' : undefined;
}

function recoveries(code: string, { root, tokens }: Tree): (Finding & { scope: Span })[] {
  const findings: (Finding & { scope: Span })[] = [];
  const starts = tokens.map(({ start }) => start);
  const unexpected = (token: Cst | undefined, at: number): Finding =>
    token
      ? { ...token, message: `Unexpected ${quote(code.slice(token.start, token.end))}.` }
      : { start: at, end: at, message: 'Unexpected end of the file.' };
  eachNode(root, (node) => {
    if (node.missing) {
      const message = `Expected ${node.named ? 'a name or a value' : `\`${node.type}\``} here.`;
      findings.push({ start: node.start, end: node.end, message, scope: node });
    }
    if (node.type !== 'ERROR') return true;
    const first = countBelow(starts, node.start);
    const next = countBelow(starts, node.end);
    // The parser either skipped the tokens that it could not use, or gave up those before them.
    const last = tokens[next - 1];
    const isCutShort = next - first > 1 && last && !last.named && !')]};'.includes(last.type);
    const index = isCutShort ? next : first;
    findings.push({ ...unexpected(tokens[index], node.end), hint: likelyCause(tokens, index), scope: node });
    return false;
  });
  return findings;
}

/** The parser's scanner can pass over a character without a word, as it does with the slash in `a /? b : c`. */
export function reportSkippedText({ text, tokens }: Tree, problems: Problems): void {
  const blank = /\s+|\/\/.*|\/\*[^]*?\*\//y;
  let at = 0;
  for (const { start, end } of [...tokens, { start: text.length, end: text.length }]) {
    for (blank.lastIndex = at; at < start && blank.test(text);) at = blank.lastIndex;
    if (at < start) problems.error({ start: at, end: at + 1 }, `Unexpected ${quote(text[at])}.`);
    at = end;
  }
}

/** Reports the places where the parser found an error, at most one for each line. */
export function reportSyntaxErrors(code: string, tree: Tree, lines: Lines, problems: Problems): void {
  const lexical = lexicalFindings(code, tree.tokens);
  const bracket = lexical.length === 0 ? unpairedBracket(tree.tokens, lines) : undefined;
  const causes = bracket ? [bracket] : lexical;
  const unclosedFrom = causes.find(({ message }) => message.includes('never closed'))?.start ?? Infinity;
  const others = recoveries(code, tree).filter(
    ({ scope }) => scope.end <= unclosedFrom && !causes.some(({ start }) => scope.start <= start && start < scope.end),
  );
  const reported = new Set<number>();
  for (const finding of [...causes, ...others]) {
    const { line } = lines.position(finding.start);
    if (!reported.has(line)) problems.error(finding, finding.message, finding.hint);
    reported.add(line);
  }
}
