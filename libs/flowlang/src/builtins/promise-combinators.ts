/** How `Promise.all` and its kin enlist their members. vm/combinators.ts takes it from there. */
import { requireFunction } from '../vm/calls';
import { concludeNow, countDownNow, foreignSettler, isCollected, reportMemberNow } from '../vm/combinators';
import { thrownValue } from '../vm/errors';
import { append, newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import { ownNames } from '../vm/own-properties';
import { Combinator, isPlainPromise, MemberReaction, PromiseObj, Resolver } from '../vm/promise-cells';
import { bindInternal, newPromise, react, toPromiseNow } from '../vm/promises';
import { callMethod, get, hasProperty } from '../vm/properties';
import { native } from '../vm/realm';
import { call, isPending, resultOf, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import { Obj, protos, Value } from '../vm/values';
import { forEachOf } from './arguments';
import { isPromiseItself, newCapability } from './promise-capabilities';

/** Stands in for a `MemberReaction` where `then` is called by name, and so may call back more than once. */
native('%member', 1, function* (vm, self, [index, given, ok, value]) {
  const [combinator, once] = [self as Combinator, given as Resolver];
  if (isCollected(combinator, ok as boolean)) {
    if (!once.promise) return undefined;
    vm.journal.change(once);
    once.promise = undefined;
  }
  const result = yield* resultOf(reportMemberNow(vm, combinator, index as number, ok as boolean, value));
  return result === combinator.promise ? undefined : result;
});

function* enlistByName(vm: Machine, combinator: Combinator, member: Value, index: number): Routine<void> {
  const once = new Resolver(member instanceof PromiseObj ? member : combinator.promise);
  const handlers = [true, false].map((ok) => {
    const isPassedOn = !isCollected(combinator, ok) && !combinator.mode.endsWith('_kv');
    return (isPassedOn && foreignSettler(combinator, ok)) || bindInternal(vm, '%member', combinator, [index, once, ok]);
  });
  yield* callMethod(vm, member, 'then', ...handlers);
}

function* enlistAll(vm: Machine, combinator: Combinator, constructor: Value, members: Value): Routine<void> {
  const { keys, mode } = combinator;
  const resolve = isPromiseItself(constructor)
    ? undefined
    : requireFunction(vm, yield* get(vm, constructor, 'resolve'));
  const enlist = (member: Value, index: number) => {
    vm.spend(20);
    if (combinator.remaining > 0 && !mode.startsWith('race')) {
      combinator.remaining++;
      append(vm, combinator.results, undefined);
    }
    if (resolve || !isPlainPromise(member)) return enlistByName(vm, combinator, member, index);
    return react(vm, member, new MemberReaction(combinator, index));
  };
  function* convertAndEnlist(item: Value, index: number): Routine<void> {
    const value = keys ? yield* get(vm, members, item as string) : item;
    const made = resolve ? yield call(resolve, constructor, value) : toPromiseNow(vm, value);
    const routine = enlist(isPending(made) ? yield made : made, index);
    if (routine) yield* routine;
  }
  yield* forEachOf(vm, keys ?? members, (item, index) =>
    !resolve && isPlainPromise(item) ? enlist(item, index) : convertAndEnlist(item, index),
  );
}

/** Whether it is a plain object of promises, and does not try to be iterable. */
function isKeyed(vm: Machine, members: Value): members is Obj {
  if (!(members instanceof Obj) || members.kind !== 'Object') return false;
  return (members.proto === protos.Object || members.proto === null) && !hasProperty(vm, members, WELL_KNOWN.iterator);
}

export function* combine(vm: Machine, mode: Combinator['mode'], constructor: Value, members: Value): Routine {
  const foreign = isPromiseItself(constructor) ? undefined : yield* newCapability(vm, constructor);
  const keys = mode !== 'allSettled' && isKeyed(vm, members) ? newArray(vm, ownNames(vm, members)) : undefined;
  vm.heap.allocate(CELL_BYTES);
  const combinator = vm.hold(new Combinator(mode, newPromise(vm), newArray(vm), keys));
  if (foreign) combinator.put('resolve', foreign.resolve).put('reject', foreign.reject);
  try {
    yield* enlistAll(vm, combinator, constructor, members);
    yield* resultOf(countDownNow(vm, combinator));
  } catch (error) {
    const reason = thrownValue(error);
    if (!foreign) yield* resultOf(concludeNow(vm, combinator, false, reason));
    // If `any` is over, it is `reject` itself that has thrown.
    else if (mode === 'any' && combinator.remaining === 0) throw error;
    else yield call(foreign.reject, undefined, reason);
  }
  return (foreign ?? combinator).promise;
}
