/**
 * A stable sort that can pause. Like Node's, it only ever asks whether a later item precedes an earlier one, so that a
 * careless comparator such as `a > b ? 1 : -1` gives Node's order too. On short arrays it asks the very same questions.
 */
import { callNow, runNow } from '../vm/calls';
import { textOf, toNumber, toText } from '../vm/coercion';
import { typeError } from '../vm/errors';
import { append } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { compareTexts } from '../vm/operators';
import { isPending, Pending, Routine } from '../vm/routines';
import { ITEM_BYTES } from '../vm/sizes';
import { FunctionObj, Obj, Value } from '../vm/values';
import { isOpenArray, placeRange } from './array-changes';
import { appendValues, arrayMethod, ArrayMethod, HOLE, isHole, itemNow, newResult } from './array-like';
import { defineMethods } from './define';

/** Its result, as a number, is negative if the later item precedes the earlier one. */
type CompareNow = (vm: Machine, later: Value, earlier: Value) => Value | Pending;

const SHORT = 64;

function orderOfTexts(vm: Machine, later: string, earlier: string): number {
  compareTexts(vm, later, earlier);
  return later < earlier ? -1 : 0;
}

function* orderAsTexts(vm: Machine, later: Value, earlier: Value): Routine {
  return orderOfTexts(vm, vm.hold(yield* toText(vm, later)), yield* toText(vm, earlier));
}

const compareAsTextsNow: CompareNow = (vm, later, earlier) =>
  later instanceof Obj || earlier instanceof Obj || vm.spend(typeof later === 'number' ? 4 : 2)
    ? runNow(vm, orderAsTexts(vm, later, earlier))
    : orderOfTexts(vm, textOf(vm, later), textOf(vm, earlier));

/** The hot loops spare themselves this generator where the order is a number already. */
function* numberFrom(vm: Machine, order: Value | Pending): Routine<number> {
  return yield* toNumber(vm, isPending(order) ? yield order : order);
}

/** Keeps the run that the items open with, and inserts the others by binary search. */
function* sortShort(vm: Machine, items: Value[], compareNow: CompareNow): Routine<Value[]> {
  let next = 1;
  let descends = false;
  for (; next < items.length; next++) {
    const order = compareNow(vm, items[next], items[next - 1]);
    const precedes = (typeof order === 'number' ? order : yield* numberFrom(vm, order)) < 0;
    if (next === 1) descends = precedes;
    else if (precedes !== descends) break;
  }
  if (descends) items = items.slice(0, next).reverse().concat(items.slice(next));
  for (; next < items.length; next++) {
    const item = items[next];
    let low = 0;
    for (let high = next; low < high;) {
      const middle = (low + high) >> 1;
      const order = compareNow(vm, item, items[middle]);
      if ((typeof order === 'number' ? order : yield* numberFrom(vm, order)) < 0) high = middle;
      else low = middle + 1;
    }
    for (let i = next; i > low; i--) items[i] = items[i - 1];
    items[low] = item;
  }
  return items;
}

function* merge(vm: Machine, left: Value[], right: Value[], compareNow: CompareNow): Routine<Value[]> {
  const merged = left.concat(right);
  if (!((yield* numberFrom(vm, compareNow(vm, right[0], left.at(-1)))) < 0)) return merged;
  let i = 0;
  let j = 0;
  while (i < left.length && j < right.length) {
    const order = compareNow(vm, right[j], left[i]);
    if ((typeof order === 'number' ? order : yield* numberFrom(vm, order)) < 0) merged[i + j] = right[j++];
    else merged[i + j] = left[i++];
  }
  for (; i < left.length; i++) merged[i + j] = left[i];
  return merged;
}

/** Depth first, so that the items being compared are mostly in the processor's cache. */
function* sortLong(vm: Machine, items: Value[], start: number, end: number, compareNow: CompareNow): Routine<Value[]> {
  if (end - start <= SHORT) return yield* sortShort(vm, items.slice(start, end), compareNow);
  const middle = start + 2 ** (31 - Math.clz32(end - start - 1));
  const left = yield* sortLong(vm, items, start, middle, compareNow);
  return yield* merge(vm, left, yield* sortLong(vm, items, middle, end, compareNow), compareNow);
}

/** The values in order, as a new list. The routine must hold them. Undefined goes last, without a comparison. */
export function* sorted(
  vm: Machine,
  values: Value[],
  comparator: Value,
  byDefault = compareAsTextsNow,
): Routine<Value[]> {
  vm.reserve(values.length * ITEM_BYTES);
  const compareNow: CompareNow = comparator ? (_, a, b) => callNow(vm, comparator, undefined, [a, b]) : byDefault;
  const defined = values.filter((value) => value !== undefined);
  const { length } = defined;
  const items = yield* length <= SHORT
    ? sortShort(vm, defined, compareNow)
    : sortLong(vm, defined, 0, length, compareNow);
  while (items.length < values.length) items.push(undefined);
  return items;
}

const sort: ArrayMethod = function* (vm, object, length, [comparator]) {
  if (length < 2) return object;
  const present = newResult(vm);
  for (let i = 0; i < length; i++) {
    const item = itemNow(vm, object, i);
    if (!isHole(item)) append(vm, present, isPending(item) ? yield item : item);
    if (vm.spend(1)) yield;
  }
  const items = yield* sorted(vm, present.items, comparator);
  if (items.length < length || !isOpenArray(object, length)) {
    return yield* placeRange(vm, object, 0, length, (i) => (i < items.length ? items[i] : HOLE));
  }
  vm.journal.change(object);
  object.items = items;
  return object;
};

const toSorted: ArrayMethod = function* (vm, object, length, [comparator]) {
  const result = yield* appendValues(vm, newResult(vm, length), object, 0, length);
  result.items = yield* sorted(vm, result.items, comparator);
  return result;
};

export function withComparator(code: NativeCode): NativeCode {
  return (vm, self, args) => {
    if (args[0] === undefined || args[0] instanceof FunctionObj) return code(vm, self, args);
    return typeError(vm, 'The comparison function must be either a function or undefined');
  };
}

defineMethods('Array', {
  sort: [1, withComparator(arrayMethod(sort))],
  toSorted: [1, withComparator(arrayMethod(toSorted))],
});
