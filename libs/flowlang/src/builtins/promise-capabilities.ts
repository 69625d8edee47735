/** Promises that a subclass, or any other constructor, makes. */
import { construct, isConstructor } from '../vm/construction';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import { newArray, writeItem } from '../vm/items';
import type { Machine } from '../vm/machine';
import { PromiseObj } from '../vm/promise-cells';
import { bindInternal, newPromise, resolvingFunctions, toPromiseNow } from '../vm/promises';
import { get } from '../vm/properties';
import { builtInFunction, native } from '../vm/realm';
import { call, resultOf, Routine } from '../vm/routines';
import { ArrayObj, FunctionObj, Obj, Value } from '../vm/values';

export type Capability = { promise: Obj; resolve: FunctionObj; reject: FunctionObj };

export const isPromiseItself = (constructor: Value): boolean => constructor === builtInFunction('Promise');

/** It is bound to the array that takes the two functions. */
native('%executor', 2, (vm, self, args) => {
  const settlers = self as ArrayObj;
  if (settlers.items.some((settler) => settler !== undefined)) {
    typeError(vm, 'Promise executor has already been invoked with non-undefined arguments');
  }
  for (const index of [0, 1]) writeItem(vm, settlers, index, args[index]);
  return undefined;
});

/** As the specification's NewPromiseCapability. The running routine holds what it gives. */
export function* newCapability(vm: Machine, constructor: Value): Routine<Capability> {
  if (isPromiseItself(constructor)) {
    const promise = vm.hold(newPromise(vm));
    const [resolve, reject] = resolvingFunctions(vm, promise);
    return { promise, resolve, reject };
  }
  if (!isConstructor(vm, constructor)) typeError(vm, `${show(constructor)} is not a constructor of promises`);
  const settlers = vm.hold(newArray(vm));
  const promise = vm.hold(yield* construct(vm, constructor, [bindInternal(vm, '%executor', settlers, [], 2)]));
  const [resolve, reject] = settlers.items;
  if (resolve instanceof FunctionObj && reject instanceof FunctionObj) return { promise, resolve, reject };
  return typeError(vm, 'Promise resolve or reject function is not callable');
}

export function* newSettled(vm: Machine, constructor: Value, ok: boolean, value: Value): Routine {
  const { promise, resolve, reject } = yield* newCapability(vm, constructor);
  yield call(ok ? resolve : reject, undefined, value);
  return promise;
}

/** As the specification's PromiseResolve. */
export function* promiseOf(vm: Machine, constructor: Value, value: Value): Routine {
  if (isPromiseItself(constructor)) return yield* resultOf(toPromiseNow(vm, value));
  if (!(constructor instanceof Obj)) typeError(vm, `Promise.resolve called on ${show(constructor)}`);
  if (value instanceof PromiseObj && (yield* get(vm, value, 'constructor')) === constructor) return value;
  return yield* newSettled(vm, constructor, true, value);
}
