/**
 * Writes a JavaScript pattern in RE2's syntax. Two differences cannot be bridged in the pattern alone, so the
 * text is rewritten to fit (see subject.ts):
 * - Without the `u` flag, JavaScript matches half a surrogate pair. Each half gets a code point of its own.
 * - With the `m` flag, JavaScript knows four line ends and RE2 one. Each becomes a letter between two `\n`.
 */
import { Range, rangesOf } from './character-sets';
import { Pattern, PatternError, PatternNode } from './pattern';

/** Added to a surrogate, gives the code point that stands in for it. */
export const SURROGATE_SHIFT = 0x10000 - 0xd800;
export const LINE_ENDS: Readonly<Record<string, string>> = { '\n': 'n', '\r': 'r', '\u2028': 'l', '\u2029': 'p' };

/** A repeated group, captured so that we can forget what its earlier rounds captured, as JavaScript does. */
export interface Round {
  group: number;
  optional: boolean;
}

export interface Translation {
  source: string;
  /** For each of the pattern's groups: its number in RE2, and the repeats around it. */
  groups: { group: number; rounds: Round[] }[];
  groupCount: number;
  usesLines: boolean;
}

const MAX_REPEAT = 1000;
const hex = (code: number) => `\\x{${code.toString(16)}}`;

export function translate(
  pattern: Pattern,
  flags: string,
  wrapLines: boolean,
  spend: (n: number) => void,
): Translation {
  const result: Translation = { source: '', groups: [], groupCount: 0, usesLines: false };
  const setFlags = flags.replace(/[^isu]/g, '');

  function set(source: string): string {
    let ranges = rangesOf(source, setFlags, spend);
    spend(ranges.length * 50);
    const options: string[] = [];
    if (!flags.includes('u')) {
      const halves = within(ranges, 0xd800, 0xdfff).map(([a, b]): Range => [a + SURROGATE_SHIFT, b + SURROGATE_SHIFT]);
      ranges = [...without(ranges, 0xd800, 0xdfff), ...halves];
    }
    for (const [end, letter] of wrapLines ? Object.entries(LINE_ENDS) : []) {
      const code = end.charCodeAt(0);
      if (within(ranges, code, code).length > 0) options.push(`\\n${letter}\\n`);
      ranges = without(ranges, code, code);
    }
    const members = ranges.map(([a, b]) => (a === b ? hex(a) : `${hex(a)}-${hex(b)}`)).join('');
    options.push(`[${members || `^${hex(0)}-${hex(0x10ffff)}`}]`);
    return options.length > 1 ? `(?:${options.join('|')})` : options[0];
  }

  function write(node: PatternNode, rounds: Round[]): string {
    switch (node.type) {
      case 'set':
        return set(node.source);
      case 'assertion':
        if (node.source.length > 1 || !flags.includes('m')) return node.source;
        result.usesLines = true;
        return `(?m:${node.source})`;
      case 'group': {
        if (node.index) result.groups.push({ group: ++result.groupCount, rounds });
        const body = node.options.map((option) => option.map((part) => write(part, rounds)).join(''));
        return `(${node.index ? '' : '?:'}${body.join('|')})`;
      }
      case 'repeat': {
        const { body, min, max } = node;
        if ((max === Infinity ? min : max) > MAX_REPEAT) {
          throw new PatternError(`counts above ${MAX_REPEAT} are not supported; use + or * and check the length`);
        }
        if (max > min && prefersEmpty(body)) {
          throw new PatternError('repeating a group that first tries to match nothing is not supported');
        }
        if (max > 1 && canBeEmpty(body) && (branches(body) || (max < Infinity && captures(body)))) {
          throw new PatternError('repeating this group, which may match nothing, is not supported');
        }
        if (max > 1 && endsInEmptyCapture(body, false)) {
          throw new PatternError('repeating an optional capture that may be empty is not supported; write (?:…)');
        }
        const quantifier = `{${min},${max === Infinity ? '' : max}}${node.lazy ? '?' : ''}`;
        if (!captures(body)) return write(body, rounds) + quantifier;
        const round = { group: ++result.groupCount, optional: min === 0 };
        return `(${write(body, [...rounds, round])})${quantifier}`;
      }
    }
  }

  result.source = write(pattern.root, []);
  return result;
}

function within(ranges: Range[], first: number, last: number): Range[] {
  return ranges.map(([a, b]): Range => [Math.max(a, first), Math.min(b, last)]).filter(([a, b]) => a <= b);
}

function without(ranges: Range[], first: number, last: number): Range[] {
  return [...within(ranges, 0, first - 1), ...within(ranges, last + 1, 0x10ffff)];
}

function captures(node: PatternNode): boolean {
  if (node.type === 'repeat') return captures(node.body);
  return node.type === 'group' && (node.index !== undefined || node.options.flat().some(captures));
}

function branches(node: PatternNode): boolean {
  if (node.type === 'repeat') return branches(node.body);
  return node.type === 'group' ? node.options.length > 1 || node.options[0].some(branches) : node.type === 'assertion';
}

function canBeEmpty(node: PatternNode): boolean {
  if (node.type === 'repeat') return node.min === 0 || canBeEmpty(node.body);
  return node.type === 'group' ? node.options.some((option) => option.every(canBeEmpty)) : node.type === 'assertion';
}

/** Left over from one round at the very place where the next begins, it could not be told from a capture of that one. */
function endsInEmptyCapture(node: PatternNode, isOptional: boolean): boolean {
  if (node.type === 'repeat') return endsInEmptyCapture(node.body, isOptional || node.min === 0);
  if (node.type !== 'group') return false;
  if (isOptional && node.index !== undefined && canBeEmpty(node)) return true;
  return node.options.some((option) => {
    const lastToMatch = Math.max(
      option.findLastIndex((part) => !canBeEmpty(part)),
      0,
    );
    return option.slice(lastToMatch).some((part) => endsInEmptyCapture(part, isOptional || node.options.length > 1));
  });
}

/** JavaScript rejects an empty round of a repeat and tries the longer match; RE2 would settle for the empty one. */
function prefersEmpty(node: PatternNode): boolean {
  if (node.type === 'repeat') return (node.lazy && node.min === 0 && node.max > 0) || prefersEmpty(node.body);
  if (node.type !== 'group') return false;
  return node.options.some(
    (option, i) => option.every(canBeEmpty) && (i < node.options.length - 1 || option.some(prefersEmpty)),
  );
}
