import type { Identifier, Literal, PrivateIdentifier, TemplateElement } from 'estree';
import { quote, type Span } from '../diagnostics';
import { strayCharacter } from '../syntax-errors';
import type { Converter } from './converter';

const KEYWORDS = new Set(
  `break case catch class const continue debugger default delete do else enum export extends false finally for function
  if import in instanceof new null return super switch this throw true try typeof var void while with`.split(/\s+/),
);
const STRICT_WORDS = new Set('implements interface let package private protected public static yield'.split(' '));

const ASCII_NAME = /^[a-zA-Z$_][\w$]*$/;
const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$\u200C\u200D]*$/u;
const ESCAPED_SURROGATE = /\\u(?:d[89a-f]|\{0*d[89a-f]..\})/i;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|u\{([\da-fA-F]+)\}|(0\d|[^]))/g;
const LEGACY_ESCAPE = /\\(?:([0-3][0-7]{0,2}|[4-7][0-7]?)|([89])|[^])/g;
const SHORT_ESCAPES: Record<string, string> = { 0: '\0', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const REGEX = /^\/((?:[^\\/[\n\u2028\u2029]|\\.|\[(?:[^\\\]\n\u2028\u2029]|\\.)*\])+)\/([a-z]*)$/;
/** Converting digits takes more than linear time. */
const MOST_BIGINT_DIGITS = 100_000;

/** The text with its escapes resolved, or the first escape that strict mode does not allow. */
export function cook(raw: string): string | { index: number; escape: string } {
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

/** Rewrites the octal escapes of sloppy code as strict mode has them. */
function modernise(raw: string): string {
  return raw.replace(LEGACY_ESCAPE, (escape, octal?: string, digit?: string) =>
    octal ? `\\u{${parseInt(octal, 8).toString(16)}}` : (digit ?? escape),
  );
}

function cookOrReport(c: Converter, span: Span, raw = c.text(span)): string {
  const cooked = cook(raw);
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
  if (ASCII_NAME.test(raw)) return c.at(node, { type: 'Identifier', name: raw });
  const name = raw.includes('\\') ? cook(raw) : raw;
  if (typeof name === 'string' && NAME.test(name) && !ESCAPED_SURROGATE.test(raw))
    return c.at(node, { type: 'Identifier', name });
  const stray = strayCharacter(c.code, node);
  if (stray) c.fail(stray, stray.message, stray.hint);
  return c.unexpected(node);
}

export function privateName(c: Converter, node: Span): PrivateIdentifier {
  const { name } = propertyName(c, { start: node.start + 1, end: node.end });
  return c.at(node, { type: 'PrivateIdentifier', name });
}

function isReserved({ context }: Converter, name: string): boolean {
  return KEYWORDS.has(name) || context.reserved.includes(name) || (context.isStrict && STRICT_WORDS.has(name));
}

export function identifier(c: Converter, node: Span): Identifier {
  const id = propertyName(c, node);
  if (isReserved(c, id.name)) {
    c.fail(
      node,
      `Unexpected ${quote(id.name)}, which is a reserved word.`,
      'If it is meant as a name, choose another.',
    );
  }
  return id;
}

/** A name that is read or assigned to. */
export function reference(c: Converter, node: Span): Identifier {
  const id = identifier(c, node);
  if (id.name === 'arguments' && c.context.owner === 'initializer') {
    c.problems.error(node, "`arguments` cannot stand in a field's value or a static block.");
  }
  return id;
}

function bigIntLiteral(c: Converter, node: Span, digits: string): Literal {
  if (digits.length > MOST_BIGINT_DIGITS)
    c.fail(node, `A BigInt literal can have at most ${MOST_BIGINT_DIGITS} digits.`);
  const value = BigInt(digits);
  return c.at(node, { type: 'Literal', value, raw: c.text(node), bigint: String(value) });
}

export function numberLiteral(c: Converter, node: Span): Literal {
  const raw = c.text(node);
  const digits = raw.replaceAll('_', '');
  const isLegacy = !c.context.isStrict && /^0(?:[0-7]+|[0-7]*[89]\d*(?:[.eE].*)?)$/.test(raw);
  if (/^0[\d_]/.test(raw) && !isLegacy) {
    c.problems.error(node, 'A number cannot start with 0 in strict mode.', 'Drop the zero, or write 0o for octal.');
  } else if (/[\w$\\]/.test(c.code[node.end] ?? '')) c.problems.error(node, 'A number needs a space before a word.');
  if (raw.endsWith('n')) return bigIntLiteral(c, node, digits.slice(0, -1));
  return c.at(node, { type: 'Literal', value: /^0[0-7]+$/.test(raw) ? parseInt(raw, 8) : Number(digits), raw });
}

export function stringLiteral(c: Converter, node: Span): Literal {
  const raw = c.text(node);
  const inside = { start: node.start + 1, end: node.end - 1 };
  const unescaped = raw.replace(/\\[^]/g, '').slice(1);
  if (unescaped.includes('\n') || unescaped.indexOf(raw[0]) !== unescaped.length - 1 || !unescaped) {
    c.fail(node, 'This string is never closed.', `End it with ${raw[0]} on the same line.`);
  }
  const text = c.context.isStrict ? c.text(inside) : modernise(c.text(inside));
  return c.at(node, { type: 'Literal', value: cookOrReport(c, inside, text), raw });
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
  return c.at(node, { type: 'Literal', value: null, raw, regex: { pattern, flags } });
}
