/** Runs regular expressions for the flow, and turns their matches into values. */
import { compileRegex, PatternError, Regex } from '../regexp';
import { clampLength } from './coercion';
import { fail } from './errors';
import { newArray } from './items';
import type { Machine } from './machine';
import { getProperty, setProperty } from './properties';
import { CELL_BYTES } from './sizes';
import { ArrayObj, BareObj, RegExpObj, Value } from './values';

const HIDDEN = ['lastIndex'];

export function regexOf(vm: Machine, regexp: RegExpObj): Regex {
  try {
    return (regexp.compiled ??= compileRegex(regexp.source, regexp.flags, (steps) => vm.spend(steps)));
  } catch (error) {
    if (error instanceof PatternError) fail(vm, 'SyntaxError', error.message);
    throw error;
  }
}

export function newRegExp(vm: Machine, source: string, flags: string): RegExpObj {
  vm.heap.allocate(2 * CELL_BYTES);
  vm.spend(10);
  vm.scan(source);
  vm.scan(flags);
  const regexp = new RegExpObj(source, flags).put('lastIndex', 0);
  regexp.hidden = HIDDEN;
  regexp.flags = regexOf(vm, regexp).flags;
  return regexp;
}

/** The start and end of the match and of each group. */
export function findMatch(vm: Machine, regexp: RegExpObj, text: string, from: number, sticky: boolean) {
  if (from > text.length) return undefined;
  vm.heap.read(text);
  const spend = (steps: number) => vm.spend(steps);
  return regexOf(vm, regexp).match(text, from, sticky, spend, (steps) => vm.afford(steps));
}

/** As `exec`, given `lastIndex` as a number. */
export function execute(vm: Machine, regexp: RegExpObj, text: string, lastIndex: number): number[] | undefined {
  const sticky = regexp.flags.includes('y');
  const moves = sticky || regexp.flags.includes('g');
  const spans = findMatch(vm, regexp, text, moves ? clampLength(lastIndex) : 0, sticky);
  if (moves) setProperty(vm, regexp, 'lastIndex', spans ? spans[1] : 0);
  return spans;
}

export function stepOver(regexp: RegExpObj, text: string, index: number): number {
  return index + (regexp.flags.includes('u') && (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1);
}

/** The next match of a global search, which moves on after an empty one. */
export function executeAgain(vm: Machine, regexp: RegExpObj, text: string): number[] | undefined {
  const spans = execute(vm, regexp, text, Number(getProperty(vm, regexp, 'lastIndex')));
  if (spans && spans[0] === spans[1]) setProperty(vm, regexp, 'lastIndex', stepOver(regexp, text, spans[1]));
  return spans;
}

export function nextMatch(vm: Machine, regexp: RegExpObj, text: string): ArrayObj | undefined {
  const spans = executeAgain(vm, regexp, text);
  return spans && matchArray(vm, regexp, text, spans);
}

/** A part of a text. The host would keep the whole alive for it, so a small part of a long one is copied. */
export function excerpt(vm: Machine, text: string, start: number, end: number): string {
  return detach(vm, text, text.slice(start, end));
}

export function detach(vm: Machine, whole: string, part: string): string {
  const copies = whole.length > 256 && part.length * 2 < whole.length;
  if (copies) vm.produce(part.length);
  else vm.heap.allocate(16 + part.length);
  return copies ? ` ${part}`.slice(1) : part;
}

function byGroup<T>(spans: number[], make: (start: number, end: number) => T): (T | undefined)[] {
  const groups = [];
  for (let i = 0; i < spans.length; i += 2) groups.push(spans[i] < 0 ? undefined : make(spans[i], spans[i + 1]));
  return groups;
}

export function captures(vm: Machine, text: string, spans: number[]): (string | undefined)[] {
  return byGroup(spans, (start, end) => excerpt(vm, text, start, end));
}

export function namedGroups(vm: Machine, regexp: RegExpObj, groups: Value[]): BareObj | undefined {
  let named: BareObj | undefined;
  regexOf(vm, regexp).names.forEach((name, i) => {
    if (name === undefined) return;
    vm.heap.allocate(CELL_BYTES);
    (named ??= new BareObj()).put(name, groups[i + 1]);
  });
  return named;
}

export function matchArray(vm: Machine, regexp: RegExpObj, text: string, spans: number[]): ArrayObj {
  const groups = captures(vm, text, spans);
  vm.heap.allocate(CELL_BYTES);
  const match = newArray(vm, groups).put('index', spans[0]).put('input', text);
  match.put('groups', namedGroups(vm, regexp, groups));
  if (!regexp.flags.includes('d')) return match;
  const pairs = byGroup(spans, (start, end) => newArray(vm, [start, end]));
  return match.put('indices', newArray(vm, pairs).put('groups', namedGroups(vm, regexp, pairs)));
}
