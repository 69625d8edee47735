/** Reads a JavaScript pattern into a tree. The host has already checked its syntax. */

export type PatternNode =
  /** One character out of a set: a literal, an escape, a class or the dot, as its JavaScript source. */
  | { type: 'set'; source: string }
  | { type: 'assertion'; source: string }
  /** `index` is set if the group captures. */
  | { type: 'group'; index?: number; options: PatternNode[][] }
  | { type: 'repeat'; body: PatternNode; min: number; max: number; lazy: boolean };

export interface Pattern {
  root: PatternNode;
  /** One entry for each capturing group. */
  names: (string | undefined)[];
}

/** A pattern that is malformed, or that a linear-time engine cannot run. */
export class PatternError extends Error {}

const MAX_NESTING = 200;
const CLASS = /\[(?:[^\\\]]|\\[^])*\]/y;
const GROUP = /\((?:\?:|\?<([^>]+)>)?/y;
const LOOKAROUND = /\(\?<?[=!]/y;
const QUANTIFIER = /(?:([*+?])|\{(\d+)(,(\d*))?\})(\?)?/y;
const ESCAPE = /\\(?:c[a-zA-Z]|x[\da-fA-F]{2}|u[\da-fA-F]{4}|[0-3][0-7]{0,2}|[4-7][0-7]?|[^c])/y;
const UNICODE_ESCAPE = /\\(?:[upP]\{[^}]*\}|u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2})/y;
const BACKREFERENCE = /\\(?:([1-9]\d*)|k)/y;

export function parsePattern(source: string, unicode: boolean): Pattern {
  const names: (string | undefined)[] = [];
  const references: (string | undefined)[] = [];
  let at = 0;

  function peek(token: RegExp): RegExpExecArray | null {
    token.lastIndex = at;
    return token.exec(source);
  }

  function take(token: RegExp): RegExpExecArray | null {
    const match = peek(token);
    if (match) at += match[0].length;
    return match;
  }

  function options(depth: number): PatternNode[][] {
    if (depth > MAX_NESTING) throw new PatternError(`groups nested more than ${MAX_NESTING} deep are not supported`);
    const result: PatternNode[][] = [[]];
    while (at < source.length && source[at] !== ')') {
      if (source[at] === '|') {
        at++;
        result.push([]);
      } else result[result.length - 1].push(quantified(atom(depth)));
    }
    return result;
  }

  function quantified(body: PatternNode): PatternNode {
    const match = take(QUANTIFIER);
    if (!match) return body;
    const [, sign, from, comma, to, lazy] = match;
    const min = sign ? Number(sign === '+') : Number(from);
    const max = sign ? (sign === '?' ? 1 : Infinity) : comma ? Number(to || Infinity) : min;
    return { type: 'repeat', body, min, max, lazy: lazy !== undefined };
  }

  function atom(depth: number): PatternNode {
    if (peek(LOOKAROUND)) {
      throw new PatternError('lookahead and lookbehind are not supported; capture the text, or use a second pattern');
    }
    const group = take(GROUP);
    if (group) {
      const index = group[0] === '(?:' ? undefined : names.push(group[1] && unescapeName(group[1]));
      const inner = options(depth + 1);
      at++;
      return { type: 'group', index, options: inner };
    }
    const assertion = take(/[$^]|\\[bB]/y);
    if (assertion) return { type: 'assertion', source: assertion[0] };
    const reference = peek(BACKREFERENCE);
    if (reference) references.push(reference[1]);
    const set = take(CLASS) ?? (unicode ? take(UNICODE_ESCAPE) : null) ?? take(ESCAPE);
    if (set) return { type: 'set', source: set[0] };
    const char = unicode ? String.fromCodePoint(source.codePointAt(at)!) : source[at];
    at += char.length;
    return { type: 'set', source: '\\{}]'.includes(char) ? `\\${char}` : char };
  }

  const root: PatternNode = { type: 'group', options: options(0) };
  // Without a group to refer to, \1 is an octal escape and \k is the letter.
  if (references.some((number) => (number ? Number(number) <= names.length : names.some(Boolean)))) {
    throw new PatternError('backreferences are not supported; capture both parts and compare them');
  }
  return { root, names };
}

function unescapeName(name: string): string {
  return name.replace(/\\u(?:\{(\w+)\}|(\w{4}))/g, (_, long, short) =>
    String.fromCodePoint(parseInt(long ?? short, 16)),
  );
}
