/** `Number`, `Boolean`, and the global functions on numbers. */
import { MEMBERS } from '../catalog';
import { numericOf, toNumeric } from '../vm/coercion';
import { viaHost } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { toObject } from '../vm/own-properties';
import { defineGlobal, globals } from '../vm/realm';
import type { Routine } from '../vm/routines';
import { HIDDEN, Obj, Primitive, Value } from '../vm/values';
import { converting, unbox, withConverted } from './arguments';
import {
  callHost,
  defineConstructor,
  defineGlobals,
  defineMembers,
  defineMethods,
  defineValue,
  Definition,
  fromNames,
} from './define';
import { subclassable } from './subclassing';

function digits(vm: Machine, value: Primitive): string {
  const text = String(value);
  vm.spend(2 + (text.length >> 3));
  return text;
}

for (const value of [Infinity, NaN, undefined]) defineGlobal(String(value), value);

defineGlobals({
  isFinite: [1, converting('n', (_, [n]) => Number.isFinite(n))],
  isNaN: [1, converting('n', (_, [n]) => Number.isNaN(Number(n)))],
  parseFloat: [1, converting('s', (vm, [text]) => parseFloat(digits(vm, text)))],
  parseInt: [2, converting('sn', (vm, [text, radix]) => parseInt(digits(vm, text), radix as number))],
});

function* fromObject(vm: Machine, object: Obj): Routine {
  return Number(yield* toNumeric(vm, object));
}

function convert(vm: Machine, _: Value, args: Value[]): Value | Routine {
  const [value] = args;
  if (value instanceof Obj) return fromObject(vm, value);
  return args.length > 0 ? Number(numericOf(vm, value)) : 0;
}

function* box(vm: Machine, args: Value[]): Routine {
  return toObject(vm, args.length > 0 ? Number(yield* toNumeric(vm, args[0])) : 0);
}

const NUMBER = defineConstructor('Number', 1, convert, subclassable('Number', box));

defineMembers(
  'Number',
  {
    isFinite: [1, (_vm, _, args) => Number.isFinite(args[0])],
    isInteger: [1, (_vm, _, args) => Number.isInteger(args[0])],
    isNaN: [1, (_vm, _, args) => Number.isNaN(args[0])],
    isSafeInteger: [1, (_vm, _, args) => Number.isSafeInteger(args[0])],
  },
  fromNames(
    MEMBERS.Number.filter((name) => /^[A-Z]/.test(name)),
    (name) => Number[name as 'NaN'],
  ),
);
for (const name of ['parseFloat', 'parseInt']) defineValue(NUMBER, name, globals.get(name), HIDDEN);

function formatting(name: string): NativeCode {
  return (vm, self, args) => {
    const n = unbox(vm, self, 'Number');
    return withConverted(vm, args, 'n', (converted) => {
      const text = viaHost(vm, () => callHost<string>(n, name, converted));
      vm.produce(text.length);
      vm.spend(4 + text.length);
      return text;
    });
  };
}

defineMethods('Number', {
  ...fromNames<Definition>(['toExponential', 'toFixed', 'toPrecision', 'toString'], (name) => [1, formatting(name)]),
  valueOf: [0, (vm, self) => unbox(vm, self, 'Number')],
});

defineConstructor(
  'Boolean',
  1,
  (_vm, _, [value]) => Boolean(value),
  subclassable('Boolean', (vm, [value]) => toObject(vm, Boolean(value))),
);

defineMethods('Boolean', {
  toString: [0, (vm, self) => String(unbox(vm, self, 'Boolean'))],
  valueOf: [0, (vm, self) => unbox(vm, self, 'Boolean')],
});
