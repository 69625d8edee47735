/**
 * What a class, an escape or the dot matches. The host has the Unicode tables, so we ask its engine, which has
 * nothing to backtrack over in a single class.
 */
import { copyOf, remember, retain } from './cache';
import type { Meter, Spend } from './search';

export const PAGE_SIZE = 256;
const EMPTY_PAGE = new Uint8Array(PAGE_SIZE);
const FULL_PAGE = new Uint8Array(PAGE_SIZE).fill(1);
const PAGE_STEPS = 100;
const MIXED_PAGE_STEPS = 400;

/** A set of characters, which learns its members a page at a time. */
export class CharacterSet {
  private readonly pages = new Map<number, Uint8Array>();
  private lastPage = -1;
  private lastMembers: Uint8Array = EMPTY_PAGE;

  /** `membersOf` gives a 1 for each character of a page that is in the set. */
  constructor(private readonly membersOf: (page: number, meter: Meter) => Uint8Array) {}

  has(character: number, meter: Meter): boolean {
    const page = character >> 8;
    if (page !== this.lastPage) {
      this.lastMembers = this.pages.get(page) ?? this.load(page, meter);
      this.lastPage = page;
    }
    return this.lastMembers[character & 0xff] === 1;
  }

  private load(page: number, meter: Meter): Uint8Array {
    const members = this.membersOf(page, meter);
    const steps = members === EMPTY_PAGE || members === FULL_PAGE ? PAGE_STEPS : MIXED_PAGE_STEPS;
    meter.spend(steps);
    retain(steps);
    this.pages.set(page, members);
    return members;
  }
}

const alphabets: string[] = [];

/** The characters of a page. None has both halves of a surrogate pair. */
function alphabetOf(page: number): string {
  return (alphabets[page] ??= String.fromCodePoint(...Array.from(FULL_PAGE.keys(), (i) => page * PAGE_SIZE + i)));
}

function membersFoundBy(runs: RegExp, page: number): Uint8Array {
  const alphabet = alphabetOf(page);
  const width = alphabet.length / PAGE_SIZE;
  let members = EMPTY_PAGE;
  runs.lastIndex = 0;
  for (let run; (run = runs.exec(alphabet));) {
    if (run[0].length === alphabet.length) return FULL_PAGE;
    if (members === EMPTY_PAGE) members = new Uint8Array(PAGE_SIZE);
    members.fill(1, run.index / width, runs.lastIndex / width);
  }
  return members;
}

/** The host's work on a class, in steps. It cannot be sliced, so it is charged before it is done. */
function hostSteps(source: string, flags: string, properties: number): number {
  const tables = 30_000 * properties;
  // It sorts the members of a class by insertion.
  const sorting = Math.ceil(source.length ** 2 / 50);
  return 3000 + sorting + (flags.includes('i') ? 500 * source.length + 2 * tables : 30 * source.length + tables);
}

function newHostSet(source: string, flags: string, spend: Spend): CharacterSet {
  const properties = flags.includes('u') ? (source.match(/\\p\{/gi)?.length ?? 0) : 0;
  const compile = (charge: Spend) => {
    const steps = hostSteps(source, flags, properties);
    charge(steps);
    retain(steps);
    return new RegExp(`(?:${source})+`, `${flags}g`);
  };
  // The host may not know a property, which must not come to light in a search. Other sets wait until they are needed.
  let runs = properties > 0 ? compile(spend) : undefined;
  return new CharacterSet((page, meter) => membersFoundBy((runs ??= compile((steps) => meter.spend(steps))), page));
}

const hostSets = new Map<string, CharacterSet>();

/** `flags` holds at most `i`, `s` and `u`. Throws the host's `SyntaxError` for an unknown property. */
export function hostSet(source: string, flags: string, spend: Spend): CharacterSet {
  const copy = copyOf(source);
  const key = `${flags}/${copy}`;
  return hostSets.get(key) ?? remember(hostSets, key, 800 + 4 * key.length, newHostSet(copy, flags, spend));
}

export function hasCase(character: number): boolean {
  const text = String.fromCodePoint(character);
  return text.toLowerCase() !== text || text.toUpperCase() !== text;
}

const SAME_UNIT = /^(.)\1$/is;
const SAME_CODE_POINT = /^(.)\1$/isu;

export function equalIgnoringCase(a: number, b: number, unicode: boolean): boolean {
  return (unicode ? SAME_CODE_POINT : SAME_UNIT).test(String.fromCodePoint(a, b));
}
