/** JavaScript's regular expressions on RE2, whose time is linear in the text. */
import { MatcherInput, RE2JS, RE2JSException } from 're2js';
import { parsePattern, Pattern, PatternError } from './pattern';
import { Subject } from './subject';
import { translate, Translation } from './translate';

export { PatternError };

/** Counts steps of work. It throws if there are too many. */
export type Spend = (steps: number) => void;

/** What a search reports to. Either method throws if a limit is exceeded. */
export interface Meter {
  /** Returns true when the time slice is over. */
  spend(steps: number): boolean;
  reserve(bytes: number): void;
}

export type SearchResult = number[] | undefined | PausedSearch;

/** A search whose time slice ended. */
export class PausedSearch {
  constructor(readonly resume: () => SearchResult) {}
}

const MAX_SOURCE = 32_768;
const MAX_INSTRUCTIONS = 50_000;
const CACHED_INSTRUCTIONS = 200_000;
/** How much text the patterns may keep, as they were last matched against it. */
const CACHED_TEXT = 2 ** 24;
/** For each character. One search cannot be sliced, so it begins only with work to spare, which bounds its text. */
const SPARE_STEPS = 3;

/**
 * RE2 anchors only at the start of a text. A sticky search cuts the text one character early, which `\b` and `^`
 * need to see, and skips that character.
 */
const ANCHORS = ['', '^', '^(?s:.)'] as const;

interface Engine extends Translation {
  re2: RE2JS;
  size: number;
}

export class Regex {
  /** The names of the capturing groups, from group 1 on. */
  readonly names: (string | undefined)[];
  /** The source and flags as JavaScript prints them. */
  readonly source: string;
  readonly flags: string;
  readonly unicode: boolean;
  private readonly pattern: Pattern;
  private readonly plain: Engine;
  private readonly variants: Engine[] = [];

  constructor(source: string, flags: string, spend: Spend) {
    if (source.length > MAX_SOURCE) throw new PatternError(`patterns over ${MAX_SOURCE} characters are not supported`);
    spend(2000 + source.length * 100);
    const checked = new RegExp(source, flags);
    if (flags.includes('v')) throw new PatternError('the v flag is not supported; use u');
    this.source = checked.source;
    this.flags = checked.flags;
    this.unicode = checked.unicode;
    this.pattern = parsePattern(source, this.unicode);
    this.names = this.pattern.names;
    this.plain = this.engine(false, '', spend);
  }

  get size(): number {
    return this.plain.size;
  }

  private engine(wrapLines: boolean, anchor: (typeof ANCHORS)[number], spend: Spend): Engine {
    const variant = ANCHORS.indexOf(anchor) * 2 + Number(wrapLines);
    if (this.variants[variant]) return this.variants[variant];
    const translation = translate(this.pattern, this.flags, wrapLines, spend);
    const re2 = RE2JS.compile(anchor + translation.source);
    const size = Number(re2.re2().numberOfInstructions());
    if (variant === 0 && size > MAX_INSTRUCTIONS) throw new PatternError('a pattern this large is not supported');
    spend(size * 100);
    return (this.variants[variant] = { ...translation, re2, size });
  }

  search(text: string, from: number, sticky: boolean, meter: Meter): SearchResult {
    return this.match(text, from, sticky, (steps) => meter.spend(steps), Number);
  }

  /**
   * The start and end of the first match at or after `from` (only at it, if `sticky`), then those of each group,
   * -1 where it took no part. `afford` throws unless so many steps are left.
   */
  match(text: string, from: number, sticky: boolean, spend: Spend, afford: Spend): number[] | undefined {
    afford(SPARE_STEPS * (text.length - from));
    const subject = subjectFor(this, text, this.plain.usesLines, spend);
    if (this.unicode && from > 0 && text.codePointAt(from - 1)! > 0xffff) from--;
    const engine = this.engine(subject.wrapsLines, ANCHORS[sticky ? Math.min(from, 1) + 1 : 0], spend);
    // The worst case has every instruction busy at every character. Few searches come near it.
    const cost = (characters: number) => 20 + characters * (1 + engine.size / 16);
    const { length } = subject.text;
    for (;;) {
      const start = subject.toText(from);
      afford(cost(length - start) + SPARE_STEPS * (length - start));
      const spans = sticky ? searchAt(engine, subject.text, start) : search(engine, subject.text, start);
      spend(cost((spans ? spans[1] : sticky ? start : length) - start));
      if (!spans) return undefined;
      from = subject.toOriginal(spans[0]);
      if (subject.toText(from) === spans[0]) return groupsOf(engine, spans, subject);
    }
  }
}

function search({ re2, groupCount }: Engine, text: string, start: number): number[] | undefined {
  return re2.re2().matchMachineInput(MatcherInput.utf16(text), start, text.length, 0, groupCount + 1)[1] ?? undefined;
}

function searchAt(engine: Engine, text: string, start: number): number[] | undefined {
  const cut = Math.max(start - 1, 0);
  const spans = search(engine, text.slice(cut), 0);
  return spans && Array.from(spans, (position, i) => (i === 0 ? start : position < 0 ? -1 : position + cut));
}

function groupsOf(engine: Engine, spans: number[], subject: Subject): number[] {
  const result = [spans[0], spans[1]];
  for (const { group, rounds } of engine.groups) {
    const start = spans[group * 2] ?? -1;
    const stale = rounds.some(({ group: round, optional }) => {
      return start < spans[round * 2] || (optional && spans[round * 2] === spans[round * 2 + 1]);
    });
    if (start < 0 || stale) result.push(-1, -1);
    else result.push(start, spans[group * 2 + 1]);
  }
  return result.map((position) => (position < 0 ? -1 : subject.toOriginal(position)));
}

const subjects = new Map<Regex, Subject>();
let subjectText = 0;

/** A global search asks again for each match, and must not prepare the text each time. */
function subjectFor(regex: Regex, text: string, usesLines: boolean, spend: Spend): Subject {
  let subject = subjects.get(regex);
  if (subject?.original === text) return subject;
  spend(text.length >> 4);
  subject = new Subject(text, !regex.unicode, usesLines, spend);
  subjectText += text.length;
  if (subjectText > CACHED_TEXT) {
    subjects.clear();
    subjectText = text.length;
  }
  subjects.set(regex, subject);
  return subject;
}

const cache = new Map<string, Regex>();
let cachedInstructions = 0;

/** Throws `PatternError`, with a message for the user. */
export function compileRegex(source: string, flags: string, spend: Spend): Regex {
  const key = `${flags.length}/${flags}${source}`;
  let regex = cache.get(key);
  if (regex) return regex;
  try {
    regex = new Regex(source, flags, spend);
  } catch (error) {
    const shown = `/${source.slice(0, 200)}/${flags.slice(0, 20)}`;
    if (error instanceof PatternError) throw new PatternError(`Regular expression ${shown}: ${error.message}`);
    if (error instanceof RE2JSException) {
      throw new PatternError(`Regular expression ${shown}: a pattern this large is not supported`);
    }
    throw (error as Error).name === 'SyntaxError' ? new PatternError((error as Error).message) : error;
  }
  cachedInstructions += regex.size + 200;
  if (cachedInstructions > CACHED_INSTRUCTIONS) {
    cache.clear();
    subjects.clear();
    cachedInstructions = 0;
  }
  cache.set(key, regex);
  return regex;
}

const VALIDATION_STEPS = 50_000_000;

/** Why a flow cannot use this regular expression, or undefined if it can. */
export function checkRegExp(source: string, flags: string): string | undefined {
  let steps = 0;
  try {
    compileRegex(source, flags, (more) => {
      if ((steps += more) > VALIDATION_STEPS) throw new PatternError('a pattern this large is not supported');
    });
    return undefined;
  } catch (error) {
    if (error instanceof PatternError) return error.message;
    throw error;
  }
}
