/** A parsed pattern, with its flags applied. */
import type { CharacterSet } from './character-sets';
import type { ClassSet } from './class-sets';
import type { Assertion } from './text';

/** The largest count. No text is this long. */
export const UNBOUNDED = 2 ** 30 - 1;

export type Single = { type: 'character'; character: number } | { type: 'set'; set: CharacterSet };

export interface Group {
  type: 'group';
  options: PatternNode[][];
  /** How many capturing groups open before this one. */
  groupsBefore: number;
  captures: boolean;
  /** Whether its terms are matched from right to left, as they are in a lookbehind. */
  backward: boolean;
}

export interface Repeat {
  type: 'repeat';
  body: PatternNode;
  min: number;
  max: number;
  greedy: boolean;
  bodyMayBeEmpty: boolean;
  /** How many capturing groups open before the body, and before its end. */
  groupsBefore: number;
  groupsAfter: number;
}

export type PatternNode =
  | Single
  | Group
  | Repeat
  | { type: 'strings'; set: ClassSet }
  | { type: 'assertion'; assertion: Assertion }
  | { type: 'lookaround'; body: Group; negated: boolean }
  | { type: 'backreference'; group: number | string; ignoreCase: boolean };

export interface Pattern {
  root: Group;
  /** One entry for each capturing group. */
  names: (string | undefined)[];
  unicode: boolean;
}

export function mayBeEmpty(node: PatternNode): boolean {
  if (node.type === 'repeat') return node.min === 0 || node.bodyMayBeEmpty;
  if (node.type === 'group') return node.options.some((option) => option.every(mayBeEmpty));
  return node.type !== 'character' && node.type !== 'set';
}
