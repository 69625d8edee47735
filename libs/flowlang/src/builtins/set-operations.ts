/** `union` and its kin. The other side may be anything that has a `size`, `has` and `keys`. */
import { isDone } from '../vm/built-in-iterators';
import { requireFunction } from '../vm/calls';
import { toNumber } from '../vm/coercion';
import type { Collection, IteratorRecord } from '../vm/collections';
import { show } from '../vm/describe';
import { fail, typeError } from '../vm/errors';
import { close, next, recordOf } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import { get } from '../vm/properties';
import { call, Routine } from '../vm/routines';
import { FunctionObj, Obj, Value } from '../vm/values';
import { forEachIn } from './arguments';
import { deleteEntry, findEntry, setEntry } from './collection-entries';
import { collectionOf, newCollection } from './collections';
import { defineMethods, Definition } from './define';

interface SetLike {
  object: Obj;
  size: number;
  has: FunctionObj;
  keys: FunctionObj;
}

function* toSetLike(vm: Machine, object: Value): Routine<SetLike> {
  if (!(object instanceof Obj)) typeError(vm, `${show(object)} is not a set`);
  const size = Math.trunc(yield* toNumber(vm, yield* get(vm, object, 'size')));
  if (Number.isNaN(size)) typeError(vm, `${show(object)} is not a set: its size is not a number`);
  if (size < 0) fail(vm, 'RangeError', `${size} is an invalid size`);
  const has = requireFunction(vm, yield* get(vm, object, 'has'), 'has');
  return { object, size, has, keys: requireFunction(vm, yield* get(vm, object, 'keys'), 'keys') };
}

function* keysOf(vm: Machine, { object, keys }: SetLike): Routine<IteratorRecord> {
  return vm.hold(yield* recordOf(vm, yield call(keys, object)));
}

function* copyOf(vm: Machine, set: Collection): Routine<Collection> {
  const copy = vm.hold(newCollection(vm, false));
  for (const key of set.index.keys()) {
    setEntry(vm, copy, key, undefined);
    if (vm.spend(1)) yield;
  }
  return copy;
}

/** Told whether both sides have a key. True ends the search. */
type Test = (key: Value, isShared: boolean) => boolean | void;

/** Goes through the set's keys, asking the other side about each. */
function* someOwnKey(vm: Machine, set: Collection, { object, has }: SetLike, test: Test): Routine<boolean> {
  for (let entry = set.from(0); entry; entry = set.from(entry.serial + 1)) {
    const { key } = entry;
    if (test(key, Boolean(yield call(has, object, key)))) return true;
  }
  return false;
}

/** Goes through the other side's keys. */
function* someOtherKey(vm: Machine, set: Collection, other: SetLike, test: Test): Routine<boolean> {
  const keys = yield* keysOf(vm, other);
  for (let key = yield* next(vm, keys); !isDone(key); key = yield* next(vm, keys)) {
    if (test(key, findEntry(vm, set, key) !== undefined)) {
      yield* close(vm, keys);
      return true;
    }
    if (vm.spend(4)) yield;
  }
  return false;
}

function someKeyOfSmaller(vm: Machine, set: Collection, other: SetLike, test: Test): Routine<boolean> {
  return (set.index.size <= other.size ? someOwnKey : someOtherKey)(vm, set, other, test);
}

function operation(code: (vm: Machine, set: Collection, other: SetLike) => Routine): Definition {
  return [
    1,
    function* (vm, self, [other]) {
      return yield* code(vm, collectionOf(vm, self, 'Set'), yield* toSetLike(vm, other));
    },
  ];
}

defineMethods('Set', {
  difference: operation(function* (vm, set, other) {
    const result = yield* copyOf(vm, set);
    yield* someKeyOfSmaller(vm, result, other, (key, isShared) => {
      if (isShared) deleteEntry(vm, result, key);
    });
    return result;
  }),
  intersection: operation(function* (vm, set, other) {
    const result = vm.hold(newCollection(vm, false));
    yield* someKeyOfSmaller(vm, set, other, (key, isShared) => {
      if (isShared) setEntry(vm, result, key, undefined);
    });
    return result;
  }),
  isDisjointFrom: operation(function* (vm, set, other) {
    return !(yield* someKeyOfSmaller(vm, set, other, (_, isShared) => isShared));
  }),
  isSubsetOf: operation(function* (vm, set, other) {
    return set.index.size <= other.size && !(yield* someOwnKey(vm, set, other, (_, isShared) => !isShared));
  }),
  isSupersetOf: operation(function* (vm, set, other) {
    return set.index.size >= other.size && !(yield* someOtherKey(vm, set, other, (_, isShared) => !isShared));
  }),
  symmetricDifference: operation(function* (vm, set, other) {
    const keys = yield* keysOf(vm, other);
    const result = yield* copyOf(vm, set);
    yield* forEachIn(vm, keys, (key) => {
      if (findEntry(vm, set, key)) deleteEntry(vm, result, key);
      else setEntry(vm, result, key, undefined);
    });
    return result;
  }),
  union: operation(function* (vm, set, other) {
    const keys = yield* keysOf(vm, other);
    const result = yield* copyOf(vm, set);
    yield* forEachIn(vm, keys, (key) => void setEntry(vm, result, key, undefined));
    return result;
  }),
});
