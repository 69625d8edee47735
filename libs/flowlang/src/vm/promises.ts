/** Promises, and the queue of their jobs, which runs in JavaScript's order. */
import { runNow } from './calls';
import { newError, thrownValue } from './errors';
import type { Machine } from './machine';
import {
  isPlainPromise,
  MemberReaction,
  PromiseObj,
  PromiseState,
  Reaction,
  Resolver,
  ThenReaction,
} from './promise-cells';
import { get, lookUp } from './properties';
import { builtInFunction, native } from './realm';
import { call, Pending, resultOf, Routine } from './routines';
import { CELL_BYTES } from './sizes';
import { BoundFunction, FunctionObj, isAccessor, Obj, protos, Value, valueIn } from './values';

export function newPromise(vm: Machine, proto = protos.Promise): PromiseObj {
  vm.heap.allocate(CELL_BYTES);
  return new PromiseObj(proto);
}

export function settle(vm: Machine, promise: PromiseObj, ok: boolean, value: Value): PromiseObj {
  const { jobs } = vm;
  let first = jobs.length;
  for (let reaction = promise.reactions; reaction; reaction = reaction.next) {
    vm.spend(1);
    jobs.push({ reaction, source: promise, then: undefined });
  }
  for (let last = jobs.length - 1; first < last; first++, last--) [jobs[first], jobs[last]] = [jobs[last], jobs[first]];
  changing(vm, promise);
  promise.state = ok ? PromiseState.Fulfilled : PromiseState.Rejected;
  promise.value = value;
  promise.reactions = undefined;
  return promise;
}

function changing(vm: Machine, promise: PromiseObj): void {
  vm.journal.change(promise);
  notifyWatchers(promise);
}

export function notifyWatchers(promise: PromiseObj): void {
  const { watchers } = promise;
  if (!watchers) return;
  promise.watchers = undefined;
  for (const watcher of watchers) watcher.onChange();
}

function follow(vm: Machine, promise: PromiseObj, value: Obj, then: Value): PromiseObj {
  if (!(then instanceof FunctionObj)) return settle(vm, promise, true, value);
  // The promise stays pending, but the others that raced to settle it have lost.
  notifyWatchers(promise);
  vm.heap.allocate(CELL_BYTES);
  vm.jobs.push({ reaction: new ThenReaction(undefined, undefined, promise), source: value, then });
  return promise;
}

function* followGetter(vm: Machine, promise: PromiseObj, value: Obj): Routine<PromiseObj> {
  try {
    return follow(vm, promise, value, yield* get(vm, value, 'then'));
  } catch (error) {
    return settle(vm, promise, false, thrownValue(error));
  }
}

/** Gives the promise back, and never throws. */
export function resolveNow(vm: Machine, promise: PromiseObj, value: Value): PromiseObj | Pending {
  if (!(value instanceof Obj)) return settle(vm, promise, true, value);
  if (value === promise) {
    return settle(vm, promise, false, newError(vm, 'TypeError', 'Chaining cycle detected for promise #<Promise>'));
  }
  const then = lookUp(vm, value, 'then');
  if (isAccessor(then)) return runNow(vm, followGetter(vm, promise, value), promise, value);
  return follow(vm, promise, value, valueIn(then));
}

/** As the specification's PromiseResolve, for `Promise` itself. */
export function toPromiseNow(vm: Machine, value: Value): PromiseObj | Pending {
  if (isPlainPromise(value)) return value;
  return value instanceof PromiseObj
    ? runNow(vm, fromOddPromise(vm, value), value)
    : resolveNow(vm, newPromise(vm), value);
}

function* fromOddPromise(vm: Machine, promise: PromiseObj): Routine<PromiseObj> {
  if ((yield* get(vm, promise, 'constructor')) === builtInFunction('Promise')) return promise;
  return yield* resultOf(resolveNow(vm, newPromise(vm), promise));
}

export function isOver(reaction: Reaction | undefined): boolean {
  return reaction instanceof MemberReaction && reaction.combinator.remaining === 0;
}

export function react(vm: Machine, promise: PromiseObj, reaction: Reaction): void {
  vm.heap.allocate(CELL_BYTES);
  if (promise.state !== PromiseState.Pending) return void vm.jobs.push({ reaction, source: promise, then: undefined });
  // A promise that is raced in every round of a loop must not collect the races that are over.
  let next = promise.reactions;
  for (; isOver(next); vm.spend(1)) next = next!.next;
  reaction.next = next;
  changing(vm, promise);
  promise.reactions = reaction;
}

/** As `then` on a plain promise. A handler is a function or undefined. */
export function chain(vm: Machine, promise: PromiseObj, onFulfilled: Value, onRejected: Value): PromiseObj {
  const derived = newPromise(vm);
  react(vm, promise, new ThenReaction(onFulfilled, onRejected, derived));
  return derived;
}

/** One of the built-ins that no flow can name, bound to its state. */
export function bindInternal(vm: Machine, path: string, self: Value, args: Value[], length = 1): BoundFunction {
  vm.heap.allocate(CELL_BYTES);
  return new BoundFunction(builtInFunction(path), self, args, '', length);
}

for (const path of ['%resolve', '%reject']) {
  native(path, 1, function* (vm, self, [value]) {
    const resolver = self as Resolver;
    const { promise } = resolver;
    if (!promise) return undefined;
    vm.journal.change(resolver);
    resolver.promise = undefined;
    if (path === '%reject') settle(vm, promise, false, value);
    else yield* resultOf(resolveNow(vm, promise, value));
    return undefined;
  });
}

export function resolvingFunctions(vm: Machine, promise: PromiseObj): [resolve: BoundFunction, reject: BoundFunction] {
  const resolver = new Resolver(promise);
  return [bindInternal(vm, '%resolve', resolver, []), bindInternal(vm, '%reject', resolver, [])];
}

/** Lets `then` settle the promise. An executor is such a function too. */
export function* adopt(vm: Machine, promise: PromiseObj, thenable: Value, then: FunctionObj): Routine {
  const [onFulfilled, onRejected] = resolvingFunctions(vm, promise);
  try {
    yield call(then, thenable, onFulfilled, onRejected);
  } catch (error) {
    yield call(onRejected, undefined, thrownValue(error));
  }
  return promise;
}
