import { toNumber, toText } from '../vm/coercion';
import type { Machine } from '../vm/machine';
import { execute, matchArray, newRegExp, regexOf } from '../vm/matching';
import { getProperty } from '../vm/properties';
import { Obj, RegExpObj, Routine, Value } from '../vm/values';
import { incompatible, receiver } from './arguments';
import { defineAccessors, defineConstructor, defineMethods, fromNames } from './define';

export function* makeRegExp(vm: Machine, pattern: Value, flags: Value): Routine<RegExpObj> {
  const [source = '', inherits = ''] = pattern instanceof RegExpObj ? [pattern.source, pattern.flags] : [pattern];
  return newRegExp(vm, yield* toText(vm, source), flags === undefined ? inherits : yield* toText(vm, flags));
}

defineConstructor(
  'RegExp',
  2,
  (vm, _, [pattern, flags]) =>
    pattern instanceof RegExpObj && flags === undefined ? pattern : makeRegExp(vm, pattern, flags),
  (vm, _, [pattern, flags]) => makeRegExp(vm, pattern, flags),
);

export function* search(vm: Machine, regexp: RegExpObj, text: string): Routine<number[] | undefined> {
  return execute(vm, regexp, text, yield* toNumber(vm, getProperty(vm, regexp, 'lastIndex')));
}

export function* exec(vm: Machine, self: Value, [subject]: Value[]): Routine {
  const regexp = receiver<RegExpObj>(vm, self, 'RegExp');
  const text = yield* toText(vm, subject);
  const spans = yield* search(vm, regexp, text);
  return spans ? matchArray(vm, regexp, text, spans) : null;
}

function* test(vm: Machine, self: Value, [subject]: Value[]): Routine {
  return (yield* search(vm, receiver<RegExpObj>(vm, self, 'RegExp'), yield* toText(vm, subject))) !== undefined;
}

function* toString(vm: Machine, self: Value): Routine {
  if (!(self instanceof Obj)) incompatible(vm, 'RegExp', self);
  const source = yield* toText(vm, getProperty(vm, self, 'source'));
  return vm.heap.join(`/${source}/`, yield* toText(vm, getProperty(vm, self, 'flags')));
}

const FLAGS: Record<string, string> = {
  dotAll: 's',
  global: 'g',
  hasIndices: 'd',
  ignoreCase: 'i',
  multiline: 'm',
  sticky: 'y',
  unicode: 'u',
  unicodeSets: 'v',
};

defineMethods('RegExp', { exec: [1, exec], test: [1, test], toString: [0, toString] });
defineAccessors('RegExp', {
  ...fromNames(
    Object.keys(FLAGS),
    (name) => (_: Machine, self: Value) => (self as RegExpObj).flags.includes(FLAGS[name]),
  ),
  flags: (_, self) => (self as RegExpObj).flags,
  source: (vm, self) => regexOf(vm, self as RegExpObj).source,
});
