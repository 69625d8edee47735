import type { Identifier, Literal, TemplateElement } from 'estree';
import { quote, type Span } from '../diagnostics';
import { strayCharacter } from '../syntax-errors';
import type { Converter } from './converter';
import { refuse } from './refusals';

const RESERVED = new Set(
  `await break case catch class const continue debugger default delete do else enum export extends false finally for
  function if implements import in instanceof interface let new null package private protected public return static
  super switch this throw true try typeof var void while with yield`.split(/\s+/),
);

const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$\u200C\u200D]*$/u;
const ESCAPED_SURROGATE = /\\u(?:d[89a-f]|\{0*d[89a-f]..\})/i;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|u\{([\da-fA-F]+)\}|(0\d|[^]))/g;
const SHORT_ESCAPES: Record<string, string> = { 0: '\0', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const REGEX = /^\/((?:[^\\/[\n\u2028\u2029]|\\.|\[(?:[^\\\]\n\u2028\u2029]|\\.)*\])+)\/([a-z]*)$/;

/** The text with its escapes resolved, or the first escape that strict mode does not allow. */
function cook(raw: string): string | { index: number; escape: string } {
  let bad: { index: number; escape: string } | undefined;
  const cooked = raw.replace(ESCAPE, (escape, byte, unit, point, char: string | undefined, index: number) => {
    const code = parseInt(byte ?? unit ?? point, 16);
    if (code <= 0x10ffff) return String.fromCodePoint(code);
    if (char === undefined || /^(?:[xu1-9]|0\d)/.test(char)) bad ??= { index, escape };
    else return /[\n\u2028\u2029]/.test(char) ? '' : (SHORT_ESCAPES[char] ?? char);
    return '';
  });
  return bad ?? cooked;
}

function cookOrReport(c: Converter, span: Span): string {
  const cooked = cook(c.text(span));
  if (typeof cooked === 'string') return cooked;
  const start = span.start + cooked.index;
  c.problems.error(
    { start, end: start + cooked.escape.length },
    `${quote(cooked.escape)} is not a valid escape in strict mode.`,
    'Write \\\\ for a backslash, or \\u{…} for a character by its number.',
  );
  return '';
}

/** A name in a place where keywords are allowed too. */
export function propertyName(c: Converter, node: Span): Identifier {
  const raw = c.text(node);
  const name = raw.includes('\\') ? cook(raw) : raw;
  if (typeof name === 'string' && NAME.test(name) && !ESCAPED_SURROGATE.test(raw))
    return c.at(node, { type: 'Identifier', name });
  const stray = strayCharacter(c.code, node);
  if (stray) c.fail(stray, stray.message, stray.hint);
  if (raw.startsWith('#')) refuse(c, node, 'privateName');
  return c.unexpected(node);
}

export function identifier(c: Converter, node: Span): Identifier {
  const id = propertyName(c, node);
  if (RESERVED.has(id.name)) {
    c.fail(
      node,
      `Unexpected ${quote(id.name)}, which is a reserved word.`,
      'If it is meant as a name, choose another.',
    );
  }
  return id;
}

export function numberLiteral(c: Converter, node: Span): Literal {
  const raw = c.text(node);
  if (raw.endsWith('n')) refuse(c, node, 'bigint');
  else if (/^0[\d_]/.test(raw)) {
    c.problems.error(node, 'A number cannot start with 0 in strict mode.', 'Drop the zero, or write 0o for octal.');
  } else if (/[\w$\\]/.test(c.code[node.end] ?? '')) c.problems.error(node, 'A number needs a space before a word.');
  return c.at(node, { type: 'Literal', value: Number(raw.replaceAll('_', '')), raw });
}

export function stringLiteral(c: Converter, node: Span): Literal {
  const raw = c.text(node);
  const inside = { start: node.start + 1, end: node.end - 1 };
  const unescaped = raw.replace(/\\[^]/g, '').slice(1);
  if (unescaped.includes('\n') || unescaped.indexOf(raw[0]) !== unescaped.length - 1 || !unescaped) {
    c.fail(node, 'This string is never closed.', `End it with ${raw[0]} on the same line.`);
  }
  return c.at(node, { type: 'Literal', value: cookOrReport(c, inside), raw });
}

/** A tag sees a bad escape as an undefined part; without a tag it is an error. */
export function templateElement(c: Converter, span: Span, tail: boolean, tagged: boolean): TemplateElement {
  const raw = c.text(span);
  const cooked = tagged ? cook(raw) : cookOrReport(c, span);
  return c.at(span, {
    type: 'TemplateElement',
    tail,
    value: { raw, cooked: typeof cooked === 'string' ? cooked : null },
  });
}

export function regexLiteral(c: Converter, node: Span): Literal {
  const raw = c.text(node);
  const [, pattern, flags] = REGEX.exec(raw) ?? c.fail(node, 'This regular expression is never closed.');
  try {
    // Only built, to have Node's verdict on its syntax. The host's engine backtracks, so it never runs one.
    new RegExp(pattern, flags);
  } catch (error) {
    const reason = (error as Error).message.split(': ').at(-1)!.slice(0, 100);
    c.fail(node, `This regular expression is not valid: ${reason}.`);
  }
  return c.at(node, { type: 'Literal', value: null, raw, regex: { pattern, flags } });
}
