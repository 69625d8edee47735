/**
 * The methods of `RegExp` that strings call. Each works on any object, through its `exec`, `flags` and `lastIndex`, and
 * has a short way for a plain regular expression, where none of that can be observed.
 */
import { set } from '../vm/assignment';
import { newIterator } from '../vm/built-in-iterators';
import { clampLength, lengthOf, toInteger, toNumber, toText } from '../vm/coercion';
import type { IteratorObj } from '../vm/collections';
import { construct, speciesOf } from '../vm/construction';
import { append, newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { get, getIndex } from '../vm/properties';
import { native } from '../vm/realm';
import type { Routine } from '../vm/routines';
import { ArrayObj, Obj, RegExpObj, Value } from '../vm/values';
import { defineMethods } from './define';
import {
  captures,
  eachMatch,
  findMatch,
  isPlainRegExp,
  isUnicode,
  lastIndexOf,
  setLastIndex,
  stepOver,
} from './matching';
import { callExec, exec, objectReceiver, readFlags, REGEXP } from './regexps';
import { isReplacement, Match, Replacer } from './replacing';
import { excerpt } from './texts';

function* readLastIndex(vm: Machine, regexp: Obj): Routine<number> {
  return clampLength(yield* toNumber(vm, yield* get(vm, regexp, 'lastIndex')));
}

/** The text of a global search's match. If it is empty, the search is moved on. */
function* passMatch(vm: Machine, regexp: Obj, text: string, match: Obj, unicode: boolean): Routine<string> {
  const matched = yield* toText(vm, yield* getIndex(vm, match, 0));
  if (matched === '') yield* set(vm, regexp, 'lastIndex', stepOver(text, yield* readLastIndex(vm, regexp), unicode));
  return matched;
}

/** Collects something of each match of a global search. */
function* collect(
  vm: Machine,
  regexp: Obj,
  text: string,
  flags: string,
  pick: (match: Obj, matched: string) => Value,
): Routine<ArrayObj> {
  const all = vm.hold(newArray(vm));
  const unicode = isUnicode(flags);
  yield* set(vm, regexp, 'lastIndex', 0);
  for (let match; (match = yield* callExec(vm, regexp, text));) {
    append(vm, all, pick(match, yield* passMatch(vm, regexp, text, match, unicode)));
    if (vm.spend(8)) yield;
  }
  return all;
}

function* match(vm: Machine, regexp: Obj, text: string): Routine {
  const flags = isPlainRegExp(regexp) ? regexp.flags : yield* readFlags(vm, regexp);
  if (!flags.includes('g')) return yield* callExec(vm, regexp, text);
  let all: ArrayObj;
  if (isPlainRegExp(regexp) && regexp.flags === flags) {
    all = vm.hold(newArray(vm));
    yield* eachMatch(vm, regexp, text, (spans) => append(vm, all, excerpt(vm, text, spans[0], spans[1])));
  } else all = yield* collect(vm, regexp, text, flags, (_, matched) => matched);
  return all.items.length > 0 ? all : null;
}

/** An iterator of matches keeps these bits as its position. */
const ONLY_ONCE = 1;
const BY_CODE_POINT = 2;

function* matchAll(vm: Machine, regexp: Obj, text: string): Routine {
  const species = yield* speciesOf(vm, regexp, REGEXP);
  const flags = yield* readFlags(vm, regexp);
  const matcher = vm.hold(yield* construct(vm, species, [regexp, flags]));
  yield* set(vm, matcher, 'lastIndex', yield* readLastIndex(vm, regexp));
  const iterator = newIterator(vm, 'matches', text, 'RegExp String', matcher);
  iterator.position = (flags.includes('g') ? 0 : ONLY_ONCE) | (isUnicode(flags) ? BY_CODE_POINT : 0);
  return iterator;
}

native('%nextMatch', 0, function* (vm, self) {
  const iterator = self as IteratorObj;
  const { source: text, aid: regexp, position } = iterator as { source: string; aid: Obj; position: number };
  const result = vm.hold(yield* callExec(vm, regexp, text));
  if (result && position & ONLY_ONCE) {
    vm.journal.change(iterator);
    iterator.source = iterator.aid = undefined;
  } else if (result) {
    // An iterator that release 0.1.0 saved has no bits set.
    const unicode = (position & BY_CODE_POINT) !== 0 || (regexp instanceof RegExpObj && isUnicode(regexp.flags));
    yield* passMatch(vm, regexp, text, result, unicode);
  }
  return result;
});

function* search(vm: Machine, regexp: Obj, text: string): Routine {
  if (isPlainRegExp(regexp) && Object.is(lastIndexOf(regexp), 0)) {
    if (/[gy]/.test(regexp.flags)) setLastIndex(vm, regexp, 0);
    return (yield* findMatch(vm, regexp, text, 0))?.[0] ?? -1;
  }
  const before = yield* get(vm, regexp, 'lastIndex');
  if (!Object.is(before, 0)) yield* set(vm, regexp, 'lastIndex', 0);
  const result = yield* callExec(vm, regexp, text);
  if (!Object.is(yield* get(vm, regexp, 'lastIndex'), before)) yield* set(vm, regexp, 'lastIndex', before);
  return result ? yield* get(vm, result, 'index') : -1;
}

/** Reads what an `exec` has returned. */
function* readMatch(vm: Machine, result: Obj, text: string): Routine<Match> {
  const length = yield* lengthOf(vm, result);
  const groups: Match['groups'] = vm.hold([yield* toText(vm, yield* getIndex(vm, result, 0))]);
  const position = Math.min(Math.max(yield* toInteger(vm, yield* get(vm, result, 'index')), 0), text.length);
  for (let i = 1; i < length; i++) {
    const group = yield* getIndex(vm, result, i);
    vm.produce(0);
    groups.push(group === undefined ? group : yield* toText(vm, group));
    if (vm.spend(4)) yield;
  }
  return { position, groups, named: yield* get(vm, result, 'groups') };
}

function* replace(vm: Machine, regexp: Obj, text: string, by: Value): Routine {
  const replacer = new Replacer(vm, text, isReplacement(by) ? by : vm.hold(yield* toText(vm, by)));
  if (isPlainRegExp(regexp)) {
    yield* eachMatch(vm, regexp, text, (spans) => replacer.note(spans));
    return yield* replacer.finish(regexp);
  }
  const flags = yield* readFlags(vm, regexp);
  const results = flags.includes('g')
    ? (yield* collect(vm, regexp, text, flags, (result) => result)).items
    : vm.hold([yield* callExec(vm, regexp, text)]);
  for (const result of results) {
    if (result instanceof Obj) yield* replacer.replace(yield* readMatch(vm, result, text));
    if (vm.spend(8)) yield;
  }
  return yield* replacer.finish();
}

export function* splitLimit(vm: Machine, most: Value): Routine<number> {
  return most === undefined ? 2 ** 32 - 1 : (yield* toNumber(vm, most)) >>> 0;
}

function* splitPlain(vm: Machine, regexp: RegExpObj, text: string, limit: number): Routine {
  const parts = vm.hold(newArray(vm));
  const add = (part: Value) => parts.items.length < limit && append(vm, parts, part);
  if (text === '' && (yield* findMatch(vm, regexp, text, 0))) return parts;
  let start = 0;
  for (let from = 0; from < text.length && parts.items.length < limit;) {
    const spans = yield* findMatch(vm, regexp, text, from, false);
    if (!spans || spans[0] >= text.length) break;
    if (spans[1] === start) from = stepOver(text, from, isUnicode(regexp.flags));
    else {
      add(excerpt(vm, text, start, spans[0]));
      if (spans.length > 2) captures(vm, text, spans.slice(2)).forEach(add);
      from = start = spans[1];
    }
    if (vm.spend(4)) yield;
  }
  add(excerpt(vm, text, start, text.length));
  return parts;
}

function* split(vm: Machine, regexp: Obj, text: string, most: Value): Routine {
  if (isPlainRegExp(regexp)) return yield* splitPlain(vm, regexp, text, yield* splitLimit(vm, most));
  const species = yield* speciesOf(vm, regexp, REGEXP);
  const flags = yield* readFlags(vm, regexp);
  const unicode = isUnicode(flags);
  const splitter = vm.hold(yield* construct(vm, species, [regexp, flags.includes('y') ? flags : `${flags}y`]));
  const parts = vm.hold(newArray(vm));
  const limit = yield* splitLimit(vm, most);
  if (limit === 0 || (text === '' && (yield* callExec(vm, splitter, text)))) return parts;
  let start = 0;
  for (let at = 0; at < text.length;) {
    if (vm.spend(8)) yield;
    yield* set(vm, splitter, 'lastIndex', at);
    const result = yield* callExec(vm, splitter, text);
    const end = result ? Math.min(yield* readLastIndex(vm, splitter), text.length) : start;
    if (!result || end === start) {
      at = stepOver(text, at, unicode);
      continue;
    }
    append(vm, parts, excerpt(vm, text, start, at));
    const length = parts.items.length < limit ? yield* lengthOf(vm, result) : 0;
    for (let i = 1; i < length && parts.items.length < limit; i++) {
      append(vm, parts, yield* getIndex(vm, result, i));
      if (vm.spend(4)) yield;
    }
    if (parts.items.length === limit) return parts;
    at = start = end;
  }
  append(vm, parts, excerpt(vm, text, start, text.length));
  return parts;
}

type Method = (vm: Machine, regexp: Obj, text: string, argument: Value) => Routine;

function method(code: Method): NativeCode {
  function* convertFirst(vm: Machine, regexp: Obj, [subject, argument]: Value[]): Routine {
    return yield* code(vm, regexp, vm.hold(yield* toText(vm, subject)), argument);
  }
  return (vm, self, args) => {
    const regexp = objectReceiver(vm, self);
    if (typeof args[0] !== 'string') return convertFirst(vm, regexp, args);
    vm.heap.read(args[0]);
    return code(vm, regexp, args[0], args[1]);
  };
}

const matchAny = method(match);

export const PROTOCOL = {
  match: (vm, self, args) =>
    (typeof args[0] === 'string' && isPlainRegExp(self) && !self.flags.includes('g') ? exec : matchAny)(vm, self, args),
  matchAll: method(matchAll),
  replace: method(replace),
  search: method(search),
  split: method(split),
} satisfies Record<string, NativeCode>;

defineMethods('RegExp', {
  '@@match': [1, PROTOCOL.match],
  '@@matchAll': [1, PROTOCOL.matchAll],
  '@@replace': [2, PROTOCOL.replace],
  '@@search': [1, PROTOCOL.search],
  '@@split': [2, PROTOCOL.split],
});
