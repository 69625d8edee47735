/**
 * Which characters a one-character pattern matches. RE2 has its own idea of `\s`, the dot, case folding and Unicode
 * properties, so we ask the host, whose engine cannot backtrack on such a pattern, and hand RE2 plain ranges.
 */

export type Range = [first: number, last: number];

/** Split so that no high surrogate stands before a low one, which would read as a pair. */
const UNITS: Range[] = [
  [0, 0xdbff],
  [0xdc00, 0xffff],
];
const CODE_POINTS: Range[] = [...UNITS, [0x10000, 0x10ffff]];
const CACHE_SIZE = 2000;

const alphabets = new Map<Range, string>();
const cache = new Map<string, Range[]>();

function alphabet(range: Range): string {
  let text = alphabets.get(range);
  if (text === undefined) {
    text = '';
    for (let from = range[0]; from <= range[1]; from += 1024) {
      text += String.fromCodePoint(...Array.from({ length: 1024 }, (_, i) => from + i));
    }
    alphabets.set(range, text);
  }
  return text;
}

/** `flags` holds at most `i`, `s` and `u`. `spend` is told of the work before it is done. */
export function rangesOf(source: string, flags: string, spend: (steps: number) => void): Range[] {
  if (source.length === 1 && source !== '.' && !flags.includes('i')) {
    return [[source.charCodeAt(0), source.charCodeAt(0)]];
  }
  const key = `${flags}/${source}`;
  let ranges = cache.get(key);
  if (ranges) return ranges;
  ranges = [];
  const runs = new RegExp(`(?:${source}){1,4096}`, `${flags}g`);
  for (const part of flags.includes('u') ? CODE_POINTS : UNITS) {
    spend((part[1] - part[0]) >> 2);
    const width = part[0] > 0xffff ? 2 : 1;
    for (const run of alphabet(part).matchAll(runs)) {
      const first = part[0] + run.index / width;
      const last = first + run[0].length / width - 1;
      const previous = ranges.at(-1);
      if (previous?.[1] === first - 1) previous[1] = last;
      else ranges.push([first, last]);
    }
  }
  if (cache.size >= CACHE_SIZE) cache.clear();
  cache.set(key, ranges);
  return ranges;
}
