/**
 * Classes under the `v` flag, which nest, intersect, subtract and hold strings. They are never given to the host
 * whole: Node 20 folds their case wrongly, and crashes on `/[^\P{Any}]/v`.
 */
import { remember } from './cache';
import { CharacterSet, equalIgnoringCase, PAGE_SIZE } from './character-sets';
import type { Meter } from './search';
import { characterAt, characterBefore, splitsPair, widthOf } from './text';

export type Operator = 'union' | 'intersection' | 'difference';

export type ClassSet =
  | CharacterSet
  | { type: 'string'; characters: number[]; ignoreCase: boolean }
  /** A property of strings. `source` is its escape. */
  | { type: 'emoji'; source: string; ignoreCase: boolean }
  | { type: Operator; operands: ClassSet[] };

/** Where in a text to read, and which way. */
interface Place {
  text: string;
  position: number;
  backward: boolean;
}

/** Whether something is in the result, given which operands it is in. */
function satisfies<T>(operator: Operator, operands: T[], isIn: (operand: T) => boolean): boolean {
  if (operator === 'union') return operands.some(isIn);
  if (operator === 'intersection') return operands.every(isIn);
  return operands.every((operand, i) => isIn(operand) === (i === 0));
}

/** The single characters of a set, or with `negated` all others. */
export function charactersOf(set: ClassSet, negated: boolean): CharacterSet {
  return new CharacterSet((page, meter) =>
    Uint8Array.from({ length: PAGE_SIZE }, (_, i) => Number(contains(set, page * PAGE_SIZE + i, meter) !== negated)),
  );
}

function contains(set: ClassSet, character: number, meter: Meter): boolean {
  meter.spend(2);
  if (set instanceof CharacterSet) return set.has(character, meter);
  if ('operands' in set) return satisfies(set.type, set.operands, (operand) => contains(operand, character, meter));
  const place = { text: String.fromCodePoint(character), position: 0, backward: false };
  return lengthsAt(set, place, meter).includes(widthOf(character));
}

export function combine(type: Operator, operands: ClassSet[]): ClassSet {
  if (operands.length === 1) return operands[0];
  const set = { type, operands };
  return operands.every((operand) => operand instanceof CharacterSet) ? charactersOf(set, false) : set;
}

/** The lengths, in code units, of the members that the text has at a place. */
export function lengthsAt(set: ClassSet, place: Place, meter: Meter): number[] {
  meter.spend(3);
  if (set instanceof CharacterSet) {
    const character = characterFrom(place, 0);
    return character >= 0 && set.has(character, meter) ? [widthOf(character)] : [];
  }
  if (set.type === 'string') return stringLengths(set.characters, set.ignoreCase, place, meter);
  if (set.type === 'emoji') return emojiLengths(set.source, set.ignoreCase, place, meter);
  const found = set.operands.map((operand) => lengthsAt(operand, place, meter));
  const lengths = [...new Set(found.flat())];
  meter.spend(20 + lengths.length * (found.length + lengths.length));
  return lengths.filter((length) => satisfies(set.type, found, (operand) => operand.includes(length)));
}

/** The character that lies `distance` code units on, or -1. */
function characterFrom({ text, position, backward }: Place, distance: number): number {
  if (backward) return position > distance ? characterBefore(text, position - distance, true) : -1;
  return position + distance < text.length ? characterAt(text, position + distance, true) : -1;
}

function stringLengths(characters: number[], ignoreCase: boolean, place: Place, meter: Meter): number[] {
  let length = 0;
  for (let i = 0; i < characters.length; i++) {
    meter.spend(ignoreCase ? 8 : 1);
    const expected = characters[place.backward ? characters.length - 1 - i : i];
    const found = characterFrom(place, length);
    if (found !== expected && !(ignoreCase && found >= 0 && equalIgnoringCase(expected, found, true))) return [];
    length += widthOf(found);
  }
  return [length];
}

/** In code units, with room to spare. */
const LONGEST_EMOJI = 32;
/** Such a property holds thousands of strings, which the host compiles, and then tries one by one. */
const EMOJI_COMPILE_STEPS = 3_000_000;
const EMOJI_MATCH_STEPS = 300;

const emojiPatterns = new Map<string, RegExp>();

function emojiPattern(source: string, flags: string, meter: Meter): RegExp {
  const key = flags + source;
  const known = emojiPatterns.get(key);
  if (known) return known;
  meter.spend(EMOJI_COMPILE_STEPS);
  return remember(emojiPatterns, key, 2 ** 20, new RegExp(source, flags));
}

/** The host finds the longest member, so it is shown less and less of the text. */
function emojiLengths(source: string, ignoreCase: boolean, place: Place, meter: Meter): number[] {
  const { text, position, backward } = place;
  const regex = emojiPattern(backward ? `(?<=(${source}))` : `(${source})`, ignoreCase ? 'ivy' : 'vy', meter);
  const lengths: number[] = [];
  for (let limit = LONGEST_EMOJI; ; limit = lengths.at(-1)! - 1) {
    meter.spend(EMOJI_MATCH_STEPS);
    if (splitsPair(text, backward ? position - limit : position + limit)) limit--;
    const part = backward
      ? text.slice(Math.max(position - limit, 0), position)
      : text.slice(position, position + limit);
    regex.lastIndex = backward ? part.length : 0;
    const match = regex.exec(part);
    if (!match) return lengths;
    lengths.push(match[1].length);
  }
}
