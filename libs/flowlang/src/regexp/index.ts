/** JavaScript's regular expressions, with all their work counted and sliced. */
import { BacktrackingSearch } from './backtracking-search';
import { copyOf, remember, retain } from './cache';
import { parsePattern, PatternError } from './parse';
import { Plan } from './plan';
import type { Meter, SearchResult, Spend } from './search';
import { splitsPair } from './text';
import type { Pattern } from './tree';

export { PausedSearch } from './search';
export { type Meter, PatternError, type SearchResult, type Spend };

const MAX_SOURCE = 100_000;
const LINE_END_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\u2028': '\\u2028', '\u2029': '\\u2029' };

/** The source as it could stand between the slashes of a literal. */
function printed(source: string): string {
  let isInClass = false;
  const escaped = source.replace(/\\[^]|[/[\]\n\r\u2028\u2029]/g, (token) => {
    if (token === '[' || token === ']') isInClass = token === '[';
    return token === '/' && !isInClass ? '\\/' : (LINE_END_ESCAPES[token.at(-1)!] ?? token);
  });
  return escaped || '(?:)';
}

export class Regex {
  /** The names of the capturing groups, from group 1 on. */
  readonly names: (string | undefined)[];
  /** The source and flags as JavaScript prints them. */
  readonly source: string;
  readonly flags: string;
  /** Whether it has the `u` or the `v` flag. */
  readonly unicode: boolean;
  private pattern: Pattern | undefined;
  private plan: Plan | undefined;

  constructor(
    private readonly written: string,
    flags: string,
    spend: Spend,
  ) {
    this.flags = flags;
    const { names, unicode } = this.parse(spend);
    this.names = names;
    this.unicode = unicode;
    this.source = printed(written);
  }

  /** Finds the first match at or after `from`, or only at it if `sticky`. */
  search(text: string, from: number, sticky: boolean, meter: Meter): SearchResult {
    if (from > text.length) return undefined;
    const plan = this.plan ?? this.compile(meter);
    if (this.unicode && splitsPair(text, from)) from--;
    return new BacktrackingSearch(plan, text, from, sticky || plan.anchored ? from : text.length, meter).run();
  }

  private parse(spend: Spend): Pattern {
    const pattern = parsePattern(this.written, this.flags, spend);
    retain(1500 + 150 * this.written.length, () => (this.pattern = this.plan = undefined));
    return (this.pattern = pattern);
  }

  private compile(meter: Meter): Plan {
    meter.spend(200 + 10 * this.written.length);
    const plan = new Plan(this.pattern ?? this.parse((steps) => meter.spend(steps)), meter);
    // If the cache was emptied meanwhile, nothing would release the plan.
    if (this.pattern) this.plan = plan;
    return plan;
  }
}

function checkedFlags(flags: string): string {
  try {
    return new RegExp('', flags).flags;
  } catch {
    throw new PatternError(`Invalid flags supplied to RegExp constructor '${flags.slice(0, 20)}'`);
  }
}

function newRegex(source: string, flags: string, spend: Spend): Regex {
  try {
    if (source.length > MAX_SOURCE) throw new PatternError(`patterns over ${MAX_SOURCE} characters are not supported`);
    return new Regex(source, flags, spend);
  } catch (error) {
    const { name, message } = error as Error;
    const shown = `/${source.slice(0, 200)}/${flags}`;
    if (error instanceof PatternError) throw new PatternError(`Regular expression ${shown}: ${message}`);
    if (name !== 'SyntaxError') throw error;
    // The validator and the host each quote what they were given, which is not what the user wrote.
    throw new PatternError(`Invalid regular expression: ${shown}${message.slice(message.lastIndexOf(': '))}`);
  }
}

/** By flags, and then by source: a literal's texts are hashed already, as a key made of both would not be. */
const regexes = new Map<string, Map<string, Regex>>();

/** Throws `PatternError`, with a message for the user. */
export function compileRegex(source: string, given: string, spend: Spend): Regex {
  const flags = regexes.has(given) ? given : checkedFlags(given);
  let bySource = regexes.get(flags);
  if (!bySource) regexes.set(flags, (bySource = new Map()));
  const known = bySource.get(source);
  if (known) return known;
  const copy = copyOf(source);
  return remember(bySource, copy, 200 + 6 * copy.length, newRegex(copy, flags, spend));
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
