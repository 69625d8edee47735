/** `RegExp`, without the methods that strings call. */
import { toNumber, toText } from '../vm/coercion';
import { prototypeFor } from '../vm/construction';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import { newRegExp } from '../vm/instructions';
import type { Machine } from '../vm/machine';
import type { NativeResult } from '../vm/natives';
import { get } from '../vm/properties';
import { call, Pending, resultOf, Routine } from '../vm/routines';
import { WELL_KNOWN } from '../vm/symbols';
import { FunctionObj, Obj, protos, RegExpObj, Value } from '../vm/values';
import { incompatible, receiver } from './arguments';
import {
  defineAccessors,
  defineConstructor,
  defineMembers,
  defineMethods,
  defineSpecies,
  fromNames,
  Getter,
} from './define';
import { executeNow, isPlainRegExp, lastIndexOf, matchArray, regexOf } from './matching';
import { transform } from './texts';

/** As the specification's IsRegExp. */
export function* actsAsRegExp(vm: Machine, value: Value): Routine<boolean> {
  if (!(value instanceof Obj)) return false;
  const matcher = yield* get(vm, value, WELL_KNOWN.match);
  return matcher === undefined ? value instanceof RegExpObj : Boolean(matcher);
}

export function* makeRegExp(vm: Machine, pattern: Value, flags: Value, proto = protos.RegExp): Routine<RegExpObj> {
  const source = pattern === undefined ? '' : vm.hold(yield* toText(vm, pattern));
  const regexp = newRegExp(vm, source, flags === undefined ? '' : yield* toText(vm, flags), proto);
  vm.spend(6);
  vm.scan(source);
  vm.scan(regexp.flags);
  regexp.flags = regexOf(vm, regexp).flags;
  return regexp;
}

function* create(vm: Machine, newTarget: FunctionObj | undefined, [pattern, flags]: Value[]): Routine {
  const isRegExp = yield* actsAsRegExp(vm, pattern);
  if (!newTarget && isRegExp && flags === undefined && (yield* get(vm, pattern, 'constructor')) === REGEXP) {
    return pattern;
  }
  let source = pattern;
  if (pattern instanceof RegExpObj) {
    source = pattern.source;
    if (flags === undefined) flags = pattern.flags;
  } else if (isRegExp) {
    source = vm.hold(yield* get(vm, pattern, 'source'));
    if (flags === undefined) flags = vm.hold(yield* get(vm, pattern, 'flags'));
  }
  return yield* makeRegExp(vm, source, flags, newTarget && (yield* prototypeFor(vm, newTarget, 'RegExp')));
}

export const REGEXP = defineConstructor('RegExp', 2, (vm, _, args) => create(vm, undefined, args), create);
defineSpecies('RegExp');

const NEEDS_ESCAPE = /([$()*+./?[\\\]^{|}])|^[\dA-Za-z]|[-,=<>#&!%:;@~'`"\s\p{Surrogate}]/gu;

function escapeCharacter(character: string, isSyntax: string | undefined): string {
  if (isSyntax) return `\\${character}`;
  const unit = character.charCodeAt(0);
  if (unit >= 9 && unit <= 13) return `\\${'tnvfr'[unit - 9]}`;
  return `\\${unit <= 0xff ? 'x' : 'u'}${unit.toString(16)}`;
}

function escape(vm: Machine, _: Value, [text]: Value[]): string {
  if (typeof text !== 'string') typeError(vm, `RegExp.escape takes a string, not ${show(text)}`);
  vm.spend(10 * text.length);
  return transform(vm, text, (part) => part.replace(NEEDS_ESCAPE, escapeCharacter));
}

defineMembers('RegExp', { escape: [1, escape] });

function matchNow(vm: Machine, regexp: RegExpObj, text: string, lastIndex: number): Obj | null | Pending {
  return executeNow(vm, regexp, text, lastIndex, (spans) => (spans ? matchArray(vm, regexp, text, spans) : null));
}

function* execAny(vm: Machine, self: Value, subject: Value): Routine<Obj | null> {
  const regexp = receiver<RegExpObj>(vm, self, 'RegExp');
  const text = vm.hold(yield* toText(vm, subject));
  return yield* resultOf(matchNow(vm, regexp, text, yield* toNumber(vm, lastIndexOf(regexp))));
}

export function exec(vm: Machine, self: Value, [subject]: Value[]): NativeResult {
  if (typeof subject !== 'string' || !isPlainRegExp(self)) return execAny(vm, self, subject);
  return matchNow(vm, self, subject, lastIndexOf(self) as number);
}

/** As the specification's RegExpExec, which calls the object's `exec`. */
export function* callExec(vm: Machine, regexp: Obj, text: string): Routine<Obj | null> {
  const method = yield* get(vm, regexp, 'exec');
  if (!(method instanceof FunctionObj)) return yield* execAny(vm, regexp, text);
  const result = yield call(method, regexp, text);
  return result === null || result instanceof Obj ? result : typeError(vm, 'exec must return an object or null');
}

/** Most methods work on any object. */
export const objectReceiver = (vm: Machine, self: Value): Obj =>
  self instanceof Obj ? self : incompatible(vm, 'RegExp', self);

function* testAny(vm: Machine, regexp: Obj, subject: Value): Routine {
  return (yield* callExec(vm, regexp, vm.hold(yield* toText(vm, subject)))) !== null;
}

function test(vm: Machine, self: Value, [subject]: Value[]): NativeResult {
  if (typeof subject !== 'string' || !isPlainRegExp(self)) return testAny(vm, objectReceiver(vm, self), subject);
  return executeNow(vm, self, subject, lastIndexOf(self) as number, Boolean);
}

export function* readFlags(vm: Machine, regexp: Value): Routine<string> {
  const flags = yield* toText(vm, yield* get(vm, regexp, 'flags'));
  vm.scan(flags);
  return flags;
}

function* toString(vm: Machine, self: Value): Routine {
  const source = vm.hold(yield* toText(vm, yield* get(vm, objectReceiver(vm, self), 'source')));
  return vm.heap.join(vm.heap.join('/', source), `/${yield* readFlags(vm, self)}`);
}

defineMethods('RegExp', { exec: [1, exec], test: [1, test], toString: [0, toString] });

/** In the order in which JavaScript reads and prints them. */
const FLAGS: Record<string, string> = {
  hasIndices: 'd',
  global: 'g',
  ignoreCase: 'i',
  multiline: 'm',
  dotAll: 's',
  unicode: 'u',
  unicodeSets: 'v',
  sticky: 'y',
};

function* collectFlags(vm: Machine, regexp: Obj): Routine {
  let flags = '';
  for (const [name, flag] of Object.entries(FLAGS)) if (yield* get(vm, regexp, name)) flags += flag;
  return flags;
}

function getter(read: (vm: Machine, regexp: RegExpObj) => Value, ofPrototype?: string): Getter {
  return (vm, self) => (self === protos.RegExp ? ofPrototype : read(vm, receiver(vm, self, 'RegExp')));
}

defineAccessors('RegExp', {
  ...fromNames(Object.keys(FLAGS), (name) => getter((_, regexp) => regexp.flags.includes(FLAGS[name]))),
  flags: (vm, self) => (isPlainRegExp(self) ? self.flags : collectFlags(vm, objectReceiver(vm, self))),
  source: getter((vm, regexp) => regexOf(vm, regexp).source, '(?:)'),
});
