/** `BigInt`. */
import { MAX_BIGINT_BITS, productSteps, wordsOf } from '../vm/bigints';
import { bigIntOf, countedBigInt, toBigInt, toInteger, toPrimitive } from '../vm/coercion';
import { fail, typeError, viaHost } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import type { Routine } from '../vm/routines';
import { Obj, Primitive, protos, Value } from '../vm/values';
import { unbox, withConverted } from './arguments';
import { defineConstructor, defineMembers, defineMethods, defineTag } from './define';

function fromPrimitive(vm: Machine, value: Primitive): bigint {
  if (typeof value !== 'number') return bigIntOf(vm, value);
  const n = viaHost(vm, () => BigInt(value));
  return countedBigInt(vm, n);
}

function* fromObject(vm: Machine, object: Obj): Routine {
  return fromPrimitive(vm, yield* toPrimitive(vm, object, 'number'));
}

defineConstructor(
  'BigInt',
  1,
  (vm, _, [value]) => (value instanceof Obj ? fromObject(vm, value) : fromPrimitive(vm, value)),
  (vm) => typeError(vm, 'BigInt is not a constructor'),
);

function wrapping(name: 'asIntN' | 'asUintN'): NativeCode {
  return function* (vm, _, args) {
    const bits = yield* toInteger(vm, args[0]);
    if (bits < 0 || bits > Number.MAX_SAFE_INTEGER) fail(vm, 'RangeError', `BigInt.${name} cannot keep ${bits} bits`);
    const n = yield* toBigInt(vm, args[1]);
    vm.spend(wordsOf(n) >> 3);
    // With any more bits the result is the same, or too large as well.
    return countedBigInt(vm, BigInt[name](Math.min(bits, MAX_BIGINT_BITS + 2), n));
  };
}

defineMembers('BigInt', { asIntN: [2, wrapping('asIntN')], asUintN: [2, wrapping('asUintN')] });

function toString(vm: Machine, self: Value, args: Value[]): Value | Routine {
  const n = unbox(vm, self, 'BigInt');
  return withConverted(vm, args, 'n', ([radix]) => {
    vm.spend(4 * productSteps(wordsOf(n), wordsOf(n)));
    const text = viaHost(vm, () => n.toString(radix as number | undefined));
    vm.produce(text.length);
    return text;
  });
}

defineMethods('BigInt', { toString: [0, toString], valueOf: [0, (vm, self) => unbox(vm, self, 'BigInt')] });
defineTag(protos.BigInt, 'BigInt');
