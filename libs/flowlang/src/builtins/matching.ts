/** Runs regular expressions for the flow, and turns their matches into values. */
import { compileRegex, Meter, PatternError, PausedSearch, Regex, SearchResult } from '../regexp';
import { runNow } from '../vm/calls';
import { clampLength } from '../vm/coercion';
import { store } from '../vm/definitions';
import { fail, typeError } from '../vm/errors';
import { newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import { flagsOf } from '../vm/own-properties';
import { isPending, Pending, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { ArrayObj, BareObj, protos, RegExpObj, Slot, Value, valueIn, WRITABLE } from '../vm/values';
import { excerpt } from './texts';

/** The start and end of a match and then of each group, with -1 for a group that took no part. */
export type Spans = number[];

export function regexOf(vm: Machine, regexp: RegExpObj): Regex {
  try {
    return (regexp.compiled ??= compileRegex(regexp.source, regexp.flags, (steps) => vm.spend(steps)));
  } catch (error) {
    if (error instanceof PatternError) fail(vm, 'SyntaxError', error.message);
    throw error;
  }
}

/** It is an own property that cannot be deleted or made an accessor. */
export const lastIndexOf = (regexp: RegExpObj): Value => valueIn(regexp.props.lastIndex);

/** A regular expression whose methods and flags are the built-in ones, so that using it runs none of the flow's code. */
export function isPlainRegExp(value: Value): value is RegExpObj & { compiled: unknown } {
  if (!(value instanceof RegExpObj)) return false;
  return value.proto === protos.RegExp && value.count === 1 && typeof lastIndexOf(value) === 'number';
}

/** Writing the same index again would make a module's regular expression part of the run's state. */
export function setLastIndex(vm: Machine, regexp: RegExpObj, index: number): void {
  if (!(flagsOf(regexp, regexp.props.lastIndex!) & WRITABLE)) {
    typeError(vm, "Cannot assign to read only property 'lastIndex' of object '[object RegExp]'");
  }
  if (!Object.is(lastIndexOf(regexp), index)) store(vm, regexp, 'lastIndex', new Slot(WRITABLE, index));
}

export const isUnicode = (flags: string): boolean => flags.includes('u') || flags.includes('v');

export function stepOver(text: string, index: number, unicode: boolean): number {
  return index + (unicode && (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1);
}

class SearchMeter implements Meter {
  bytes = 0;

  constructor(private readonly vm: Machine) {}

  spend(steps: number): boolean {
    return this.vm.spend(steps);
  }

  reserve(bytes: number): void {
    this.vm.heap.allocate(bytes);
    this.bytes += bytes;
  }
}

type Conclude<T> = (spans: Spans | undefined) => T;

function* finishSearch<T>(vm: Machine, meter: SearchMeter, paused: PausedSearch, conclude: Conclude<T>): Routine<T> {
  let result: SearchResult = paused;
  for (; result instanceof PausedSearch; result = result.resume()) {
    vm.routine!.reserved = meter.bytes;
    yield;
  }
  return conclude(result);
}

/** Hands the first match at or after `from` to `conclude`. Only a search that outlasts the time slice is a routine. */
function searchNow<T>(
  vm: Machine,
  regexp: RegExpObj,
  text: string,
  from: number,
  sticky: boolean,
  conclude: Conclude<T>,
): T | Pending {
  vm.heap.read(text);
  const meter = new SearchMeter(vm);
  const result = regexOf(vm, regexp).search(text, from, sticky, meter);
  if (!(result instanceof PausedSearch)) return conclude(result);
  return runNow(vm, finishSearch(vm, meter, result, conclude), regexp, text);
}

const asFound: Conclude<Spans | undefined> = (spans) => spans;

/** The first match at or after `from`, or only at it if `sticky`. */
export function* findMatch(
  vm: Machine,
  regexp: RegExpObj,
  text: string,
  from: number,
  sticky = regexp.flags.includes('y'),
): Routine<Spans | undefined> {
  const spans = searchNow(vm, regexp, text, from, sticky, asFound);
  return isPending(spans) ? ((yield spans) as Spans | undefined) : spans;
}

/** As `exec`, given `lastIndex` as a number. */
export function executeNow<T>(
  vm: Machine,
  regexp: RegExpObj,
  text: string,
  lastIndex: number,
  conclude: Conclude<T>,
): T | Pending {
  const sticky = regexp.flags.includes('y');
  if (!sticky && !regexp.flags.includes('g')) return searchNow(vm, regexp, text, 0, false, conclude);
  return searchNow(vm, regexp, text, clampLength(lastIndex), sticky, (spans) => {
    setLastIndex(vm, regexp, spans ? spans[1] : 0);
    return conclude(spans);
  });
}

/** Visits all matches of a plain regular expression that is global, and otherwise the one that `exec` would find. */
export function* eachMatch(vm: Machine, regexp: RegExpObj, text: string, visit: (spans: Spans) => void): Routine<void> {
  const { flags } = regexp;
  if (!flags.includes('g')) {
    const result = executeNow(vm, regexp, text, lastIndexOf(regexp) as number, (spans) => spans && visit(spans));
    if (isPending(result)) yield result;
    return;
  }
  setLastIndex(vm, regexp, 0);
  for (let from = 0, sticky = flags.includes('y'); ;) {
    const found = searchNow(vm, regexp, text, from, sticky, asFound);
    const spans = isPending(found) ? ((yield found) as Spans | undefined) : found;
    if (!spans) return;
    visit(spans);
    from = spans[0] === spans[1] ? stepOver(text, spans[1], isUnicode(flags)) : spans[1];
    if (vm.spend(1)) yield;
  }
}

function byGroup<T>(spans: Spans, make: (start: number, end: number) => T): (T | undefined)[] {
  const groups = [];
  for (let i = 0; i < spans.length; i += 2) groups.push(spans[i] < 0 ? undefined : make(spans[i], spans[i + 1]));
  return groups;
}

export function captures(vm: Machine, text: string, spans: Spans): (string | undefined)[] {
  return byGroup(spans, (start, end) => excerpt(vm, text, start, end));
}

export function namedGroups(vm: Machine, regexp: RegExpObj, groups: Value[]): BareObj | undefined {
  let named: BareObj | undefined;
  regexOf(vm, regexp).names.forEach((name, i) => {
    // Of the groups that share a name, at most one has taken part.
    if (name === undefined || (named?.props[name] !== undefined && groups[i + 1] === undefined)) return;
    vm.heap.allocate(CELL_BYTES);
    (named ??= new BareObj()).put(name, groups[i + 1]);
  });
  return named;
}

export function matchArray(vm: Machine, regexp: RegExpObj, text: string, spans: Spans): ArrayObj {
  const groups = captures(vm, text, spans);
  vm.heap.allocate(CELL_BYTES);
  const match = newArray(vm, groups).put('index', spans[0]).put('input', text);
  match.put('groups', namedGroups(vm, regexp, groups));
  if (!regexp.flags.includes('d')) return match;
  const pairs = byGroup(spans, (start, end) => newArray(vm, [start, end]));
  return match.put('indices', newArray(vm, pairs).put('groups', namedGroups(vm, regexp, pairs)));
}
