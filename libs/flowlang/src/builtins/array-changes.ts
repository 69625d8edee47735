/** The array methods that change an array. */
import { toInteger } from '../vm/coercion';
import { append, newArray, spliceItems, writeLength } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { isIndex } from '../vm/own-properties';
import { getIndex } from '../vm/properties';
import { isPending, Routine } from '../vm/routines';
import { ArrayObj, isPlainArray, Lock, Obj, Value } from '../vm/values';
import { forRange, position } from './arguments';
import {
  appendValues,
  arrayMethod,
  ArrayMethod,
  checkGrowth,
  copyItems,
  DECLINED,
  defineCommonMethods,
  deleteItem,
  Hole,
  itemNow,
  newResult,
  placeNow,
  setLength,
  ShortWay,
  speciesResult,
} from './array-like';
import { defineMethods } from './define';

/** Whether its `items`, which are as many as they were, may be changed at will. */
export function isOpenArray(object: Obj, length: number): object is ArrayObj {
  return isPlainArray(object) && object.lock === Lock.Open && object.items.length === length;
}

function ifOpen(shortWay: ShortWay): ShortWay {
  return (vm, array, args) => (array.lock === Lock.Open ? shortWay(vm, array, args) : DECLINED);
}

/** Assigns or deletes the items from `start` up to `end`. */
export function* placeRange(
  vm: Machine,
  object: Obj,
  start: number,
  end: number,
  itemAt: (index: number) => Value | Hole,
): Routine<Obj> {
  for (let i = start; i < end; i++) {
    const placed = placeNow(vm, object, i, itemAt(i));
    if (isPending(placed)) yield placed;
    if (vm.spend(1)) yield;
  }
  return object;
}

function* move(vm: Machine, object: Obj, from: number, to: number, count: number, backwards: boolean): Routine<void> {
  for (let n = 0; n < count; n++) {
    const i = backwards ? count - 1 - n : n;
    const item = itemNow(vm, object, from + i);
    const placed = placeNow(vm, object, to + i, isPending(item) ? yield item : item);
    if (isPending(placed)) yield placed;
    if (vm.spend(1)) yield;
  }
}

/** Puts `added` in the place of `count` items, and gives the new length. */
function* replace(vm: Machine, object: Obj, length: number, start: number, count: number, added: Value[]): Routine {
  const total = length - count + added.length;
  const end = start + added.length;
  checkGrowth(vm, total);
  if (total !== length) yield* move(vm, object, start + count, end, length - start - count, total > length);
  yield* forRange(vm, 0, length - total, (n) => deleteItem(vm, object, length - 1 - n));
  yield* placeRange(vm, object, start, end, (i) => added[i - start]);
  yield* setLength(vm, object, total);
  return total;
}

function* takeOut(vm: Machine, object: Obj, length: number, index: number): Routine {
  const item = length > 0 ? vm.hold(yield* getIndex(vm, object, index)) : undefined;
  yield* replace(vm, object, length, index, Math.min(length, 1), []);
  return item;
}

const pushAny = arrayMethod((vm, object, length, args) => replace(vm, object, length, length, 0, args));

/** No method is called more often, so its short way is not reached through `arrayMethod`. */
const push: NativeCode = (vm, self, args) => {
  if (!isPlainArray(self) || self.lock !== Lock.Open) return pushAny(vm, self, args);
  vm.steps += args.length;
  for (let i = 0; i < args.length; i++) append(vm, self, args[i]);
  return self.items.length;
};

const pop = arrayMethod(
  (vm, object, length) => takeOut(vm, object, length, Math.max(length - 1, 0)),
  ifOpen((vm, array) => {
    const item = array.items.at(-1);
    writeLength(vm, array, Math.max(array.items.length - 1, 0));
    return item;
  }),
);

const shift = arrayMethod(
  (vm, object, length) => takeOut(vm, object, length, 0),
  ifOpen((vm, array) => spliceItems(vm, array, 0, Math.min(array.items.length, 1), [])[0]),
);

const unshift = arrayMethod(
  (vm, object, length, args) => replace(vm, object, length, 0, 0, args),
  ifOpen((vm, array, args) => {
    spliceItems(vm, array, 0, 0, args);
    return array.items.length;
  }),
);

function* spliceRange(vm: Machine, length: number, args: Value[]): Routine<[start: number, count: number]> {
  const start = yield* position(vm, args[0], length);
  const wanted = args.length === 1 ? Infinity : yield* toInteger(vm, args[1]);
  const count = Math.min(Math.max(wanted, 0), length - start);
  checkGrowth(vm, length - count + Math.max(args.length - 2, 0));
  return [start, count];
}

const splice: ArrayMethod = function* (vm, object, length, args) {
  const [start, count] = yield* spliceRange(vm, length, args);
  const added = args.slice(2);
  if (isOpenArray(object, length)) return newArray(vm, spliceItems(vm, object, start, count, added));
  const removed = yield* speciesResult(vm, object, count);
  yield* copyItems(vm, removed, 0, object, start, count);
  yield* setLength(vm, removed, count);
  yield* replace(vm, object, length, start, count, added);
  return removed;
};

const splicePlain = ifOpen((vm, array, args) => {
  const [start, count] = args;
  const { length } = array.items;
  if (!isIndex(start) || !isIndex(count) || start + count > length) return DECLINED;
  return newArray(vm, spliceItems(vm, array, start || 0, count, args.slice(2)));
});

const toSpliced: ArrayMethod = function* (vm, object, length, args) {
  const [start, count] = yield* spliceRange(vm, length, args);
  const result = newResult(vm, length - count + Math.max(args.length - 2, 0));
  yield* appendValues(vm, result, object, 0, start);
  yield* forRange(vm, 2, args.length, (i) => append(vm, result, args[i]));
  return yield* appendValues(vm, result, object, start + count, length);
};

const copyWithin: ArrayMethod = function* (vm, object, length, args) {
  const to = yield* position(vm, args[0], length);
  const from = yield* position(vm, args[1], length);
  const count = Math.min((yield* position(vm, args[2], length, length)) - from, length - to);
  yield* move(vm, object, from, to, count, from < to && to < from + count);
  return object;
};

export const fill: ArrayMethod = function* (vm, object, length, args) {
  const [value] = args;
  const start = yield* position(vm, args[1], length);
  const end = yield* position(vm, args[2], length, length);
  // A long text counts for each place that holds it, as it would in JSON.
  const bytes = typeof value === 'string' ? value.length : 0;
  return yield* placeRange(vm, object, start, end, () => (vm.heap.allocate(bytes), value));
};

const fillPlain = ifOpen((vm, array, args) => {
  if (args.length !== 1 || typeof args[0] === 'string') return DECLINED;
  vm.spend(array.items.length >> 2);
  vm.journal.change(array);
  array.items.fill(args[0]);
  return array;
});

export const reverse: ArrayMethod = function* (vm, object, length) {
  for (let low = 0, high = length - 1; low < high; low++, high--) {
    let first = itemNow(vm, object, low);
    if (isPending(first)) first = yield first;
    const last = itemNow(vm, object, high);
    let placed = placeNow(vm, object, low, isPending(last) ? yield last : last);
    if (isPending(placed)) yield placed;
    placed = placeNow(vm, object, high, first);
    if (isPending(placed)) yield placed;
    if (vm.spend(1)) yield;
  }
  return object;
};

const reversePlain = ifOpen((vm, array) => {
  vm.spend(array.items.length >> 2);
  vm.journal.change(array);
  array.items.reverse();
  return array;
});

defineCommonMethods({ copyWithin: [2, copyWithin], reverse: [0, reverse, reversePlain] });

defineMethods('Array', {
  fill: [1, arrayMethod(fill, fillPlain)],
  pop: [0, pop],
  push: [1, push],
  shift: [0, shift],
  splice: [2, arrayMethod(splice, splicePlain)],
  toSpliced: [2, arrayMethod(toSpliced)],
  unshift: [1, unshift],
});
