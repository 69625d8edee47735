import { requireFunction } from '../vm/calls';
import { prototypeFor, speciesOf } from '../vm/construction';
import { show } from '../vm/describe';
import { Thrown, thrownValue, typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeResult } from '../vm/natives';
import { Combinator, COMBINATORS, isPlainPromise, PromiseObj } from '../vm/promise-cells';
import { adopt, bindInternal, chain, newPromise, settle, toPromiseNow } from '../vm/promises';
import { callMethod } from '../vm/properties';
import { native } from '../vm/realm';
import { call, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { FunctionObj, Obj, protos, record, Value } from '../vm/values';
import { incompatible, needsNew, receiver } from './arguments';
import {
  defineConstructor,
  defineGlobals,
  defineMembers,
  defineMethods,
  defineSpecies,
  defineTag,
  Definition,
  fromNames,
} from './define';
import { isPromiseItself, newCapability, newSettled, promiseOf } from './promise-capabilities';
import { combine } from './promise-combinators';

const PROMISE = defineConstructor('Promise', 1, needsNew('Promise'), function* (vm, newTarget, [executor]) {
  if (!(executor instanceof FunctionObj)) typeError(vm, `Promise resolver ${show(executor)} is not a function`);
  const promise = vm.hold(newPromise(vm, yield* prototypeFor(vm, newTarget, 'Promise')));
  return yield* adopt(vm, promise, undefined, executor);
});

/** Passes what `fn` returns or throws to one of the two. */
function* settleBy(fn: Value, args: Value[], resolve: Value, reject: Value): Routine {
  let result;
  try {
    result = yield { fn, self: undefined, args };
  } catch (error) {
    return yield call(reject, undefined, thrownValue(error));
  }
  return yield call(resolve, undefined, result);
}

/** A handler whose outcome goes to a promise of another constructor, and not to its reaction's own. */
native('%forward', 1, function* (_, handler, [resolve, reject, value]) {
  return void (yield* settleBy(handler, [value], resolve, reject));
});

function* thenOfSpecies(vm: Machine, promise: PromiseObj, onFulfilled: Value, onRejected: Value): Routine {
  const species = yield* speciesOf(vm, promise, PROMISE);
  if (species === PROMISE) return chain(vm, promise, onFulfilled, onRejected);
  const { promise: derived, resolve, reject } = yield* newCapability(vm, species);
  const forward = (handler: Value, ok: boolean) =>
    bindInternal(vm, '%forward', handler ?? bindInternal(vm, '%outcome', undefined, [ok]), [resolve, reject]);
  chain(vm, promise, forward(onFulfilled, true), forward(onRejected, false));
  return derived;
}

const asHandler = (value: Value) => (value instanceof FunctionObj ? value : undefined);

function then(vm: Machine, self: Value, [onFulfilled, onRejected]: Value[]): NativeResult {
  const promise = receiver<PromiseObj>(vm, self, 'Promise');
  return (isPlainPromise(self) ? chain : thenOfSpecies)(vm, promise, asHandler(onFulfilled), asHandler(onRejected));
}

native('%outcome', 0, (_vm, _, [ok, value]) => {
  if (!ok) throw new Thrown(value);
  return value;
});

function* runFinally(vm: Machine, callback: Value, [species, ok, value]: Value[]): Routine {
  const done = yield* promiseOf(vm, species, yield call(callback, undefined));
  return yield* callMethod(vm, done, 'then', bindInternal(vm, '%outcome', undefined, [ok, value], 0));
}

native('%finally', 1, (vm, callback, args) => runFinally(vm, callback, [PROMISE, ...args]));
native('%finallyOfSpecies', 1, runFinally);

function* atLast(vm: Machine, self: Value, [callback]: Value[]): Routine {
  if (!(self instanceof Obj)) incompatible(vm, 'Promise', self);
  const species = isPlainPromise(self) ? PROMISE : yield* speciesOf(vm, self, PROMISE);
  const handlers = [true, false].map((ok) => {
    if (!(callback instanceof FunctionObj)) return callback;
    if (species === PROMISE) return bindInternal(vm, '%finally', callback, [ok]);
    return bindInternal(vm, '%finallyOfSpecies', callback, [species, ok]);
  });
  return yield* callMethod(vm, self, 'then', ...handlers);
}

defineMethods('Promise', {
  catch: [1, (vm, self, [onRejected]) => callMethod(vm, self, 'then', undefined, onRejected)],
  finally: [1, atLast],
  then: [2, then],
});
defineTag(protos.Promise, 'Promise');

function reject(vm: Machine, self: Value, [reason]: Value[]): NativeResult {
  return isPromiseItself(self) ? settle(vm, newPromise(vm), false, reason) : newSettled(vm, self, false, reason);
}

function resolve(vm: Machine, self: Value, [value]: Value[]): NativeResult {
  return isPromiseItself(self) ? toPromiseNow(vm, value) : promiseOf(vm, self, value);
}

function* attempt(vm: Machine, self: Value, [callback, ...args]: Value[]): Routine {
  const { promise, resolve, reject } = yield* newCapability(vm, self);
  yield* settleBy(callback, args, resolve, reject);
  return promise;
}

function* withResolvers(vm: Machine, self: Value): Routine {
  const capability = yield* newCapability(vm, self);
  vm.heap.allocate(2 * CELL_BYTES);
  return record(capability);
}

defineMembers('Promise', {
  ...fromNames<Definition>(COMBINATORS, (mode) => [
    1,
    (vm, self, [members]) => combine(vm, mode as Combinator['mode'], self, members),
  ]),
  reject: [1, reject],
  resolve: [1, resolve],
  try: [1, attempt],
  withResolvers: [0, withResolvers],
});
defineSpecies('Promise');

native('%microtask', 0, function* (_, callback) {
  return void (yield call(callback, undefined));
});

/** What the callback throws is a rejection that nobody awaits. */
function queueMicrotask(vm: Machine, _: Value, [callback]: Value[]): undefined {
  const task = bindInternal(vm, '%microtask', requireFunction(vm, callback), []);
  chain(vm, settle(vm, newPromise(vm), true, undefined), task, undefined);
}

defineGlobals({ queueMicrotask: [1, queueMicrotask] });
