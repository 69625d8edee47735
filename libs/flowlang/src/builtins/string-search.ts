/** The string methods that look for a text or a pattern. */
import { clampLength, toNumber, toText } from '../vm/coercion';
import { typeError } from '../vm/errors';
import { append, newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { callMethod, get, getMethod } from '../vm/properties';
import { call, Routine } from '../vm/routines';
import { WELL_KNOWN } from '../vm/symbols';
import { Obj, Value } from '../vm/values';
import { forRange, incompatible } from './arguments';
import { defineMethods } from './define';
import { isPlainRegExp } from './matching';
import { PROTOCOL, splitLimit } from './regexp-protocol';
import { actsAsRegExp, makeRegExp } from './regexps';
import { isReplacement, Replacer } from './replacing';
import { receiverText, textMethod } from './strings';
import { excerpt, find, SHORT_TEXT } from './texts';

type Search<T> = (vm: Machine, text: string, args: [needle?: string, position?: number]) => T;

const within = (text: string, index = 0) => Math.min(clampLength(index), text.length);

const indexOf: Search<number> = (vm, text, args) => find(vm, text, args[0] ?? 'undefined', within(text, args[1]));

const lastIndexOf: Search<number> = (vm, text, [needle = 'undefined', from = NaN]) =>
  find(vm, text, needle, Number.isNaN(from) ? text.length : within(text, from), true);

function atEdge(name: 'endsWith' | 'startsWith'): Search<boolean> {
  return (vm, text, [needle = 'undefined', position]) => {
    vm.spend(Math.min(needle.length, text.length) >> 3);
    return text[name](needle, position);
  };
}

function refusingRegExps(name: string, search: Search<boolean>): NativeCode {
  function* searchForObject(vm: Machine, self: Value, [wanted, position]: Value[]): Routine {
    const text = yield* receiverText(vm, self);
    if (yield* actsAsRegExp(vm, wanted)) {
      typeError(vm, `First argument to String.prototype.${name} must not be a regular expression`);
    }
    const needle = vm.hold(yield* toText(vm, wanted));
    return search(vm, text, [needle, position === undefined ? position : yield* toNumber(vm, position)]);
  }
  const searchForPrimitive = textMethod('sn', search);
  return (vm, self, args) => (args[0] instanceof Obj ? searchForObject : searchForPrimitive)(vm, self, args);
}

type Fallback = (vm: Machine, self: Value, pattern: Value, argument: Value) => Value | Routine;

function* requireGlobal(vm: Machine, pattern: Obj, name: string): Routine<void> {
  if (!(yield* actsAsRegExp(vm, pattern))) return;
  const flags = yield* get(vm, pattern, 'flags');
  if (flags == null || find(vm, yield* toText(vm, flags), 'g', 0) < 0) {
    typeError(vm, `String.prototype.${name} called with a non-global RegExp argument`);
  }
}

/**
 * A method that leaves the work to its pattern's method of that symbol, and else to `fallback`. `onlyGlobal` is its
 * name, if it refuses a regular expression that is not global.
 */
function dispatching(symbol: keyof typeof PROTOCOL, fallback: Fallback, onlyGlobal?: string): NativeCode {
  const takesTwo = symbol === 'replace' || symbol === 'split';
  function* dispatch(vm: Machine, self: Value, pattern: Obj, argument: Value): Routine {
    if (onlyGlobal) yield* requireGlobal(vm, pattern, onlyGlobal);
    const method = yield* getMethod(vm, pattern, WELL_KNOWN[symbol]);
    if (method) return yield takesTwo ? call(method, pattern, self, argument) : call(method, pattern, self);
    return yield* fallback(vm, self, pattern, argument) as Routine;
  }
  return (vm, self, [pattern, argument]) => {
    if (self == null) incompatible(vm, 'String', self);
    if (!(pattern instanceof Obj)) return fallback(vm, self, pattern, argument);
    const isUsual = isPlainRegExp(pattern) && (!onlyGlobal || pattern.flags.includes('g'));
    return isUsual ? PROTOCOL[symbol](vm, pattern, [self, argument]) : dispatch(vm, self, pattern, argument);
  };
}

function byNewRegExp(symbol: 'match' | 'matchAll' | 'search', flags?: string): Fallback {
  return function* (vm, self, pattern) {
    const text = yield* receiverText(vm, self);
    return yield* callMethod(vm, yield* makeRegExp(vm, pattern, flags), WELL_KNOWN[symbol], text);
  };
}

const isShortText = (value: Value): value is string => typeof value === 'string' && value.length <= SHORT_TEXT;

function replacing(name: 'replace' | 'replaceAll'): Fallback {
  function* replaceAny(vm: Machine, self: Value, pattern: Value, by: Value): Routine {
    const text = yield* receiverText(vm, self);
    const needle = vm.hold(yield* toText(vm, pattern));
    const replacer = new Replacer(vm, text, isReplacement(by) ? by : vm.hold(yield* toText(vm, by)));
    for (let from = 0, at; from <= text.length && (at = find(vm, text, needle, from)) >= 0;) {
      replacer.note([at, at + needle.length]);
      if (name === 'replace') break;
      from = at + Math.max(needle.length, 1);
      if (vm.spend(2)) yield;
    }
    return yield* replacer.finish();
  }
  return (vm, self, pattern, by) => {
    const isShort = isShortText(self) && isShortText(pattern) && isShortText(by);
    if (!isShort || by.includes('$')) return replaceAny(vm, self, pattern, by);
    const result = self[name](pattern, by);
    vm.produce(result.length);
    vm.spend(4 + (self.length >> 4));
    return result;
  };
}

function* splitAny(vm: Machine, self: Value, pattern: Value, most: Value): Routine {
  const text = yield* receiverText(vm, self);
  const limit = yield* splitLimit(vm, most);
  const separator = vm.hold(yield* toText(vm, pattern));
  const parts = vm.hold(newArray(vm));
  if (separator === '') {
    yield* forRange(vm, 0, Math.min(text.length, limit), (i) => append(vm, parts, text[i]));
    return parts;
  }
  for (let start = 0; parts.items.length < limit;) {
    const at = pattern === undefined ? -1 : find(vm, text, separator, start);
    append(vm, parts, excerpt(vm, text, start, at < 0 ? text.length : at));
    if (at < 0) break;
    start = at + separator.length;
    if (vm.spend(4)) yield;
  }
  return parts;
}

const split: Fallback = (vm, self, separator, most) => {
  if (!isShortText(self) || !isShortText(separator) || most !== undefined) return splitAny(vm, self, separator, most);
  const parts = self.split(separator);
  vm.produce(self.length + 16 * parts.length);
  vm.spend(4 + parts.length);
  return newArray(vm, parts);
};

defineMethods('String', {
  endsWith: [1, refusingRegExps('endsWith', atEdge('endsWith'))],
  includes: [1, refusingRegExps('includes', (vm, text, args) => indexOf(vm, text, args) >= 0)],
  indexOf: [1, textMethod('sn', indexOf)],
  lastIndexOf: [1, textMethod('sn', lastIndexOf)],
  match: [1, dispatching('match', byNewRegExp('match'))],
  matchAll: [1, dispatching('matchAll', byNewRegExp('matchAll', 'g'), 'matchAll')],
  replace: [2, dispatching('replace', replacing('replace'))],
  replaceAll: [2, dispatching('replace', replacing('replaceAll'), 'replaceAll')],
  search: [1, dispatching('search', byNewRegExp('search'))],
  split: [2, dispatching('split', split)],
  startsWith: [1, refusingRegExps('startsWith', atEdge('startsWith'))],
});
