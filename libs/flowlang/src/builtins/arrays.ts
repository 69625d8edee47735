/** The array methods that read an item, or copy items into a new array. */
import { newIterator } from '../vm/built-in-iterators';
import { lengthOf, toInteger } from '../vm/coercion';
import type { Iteration } from '../vm/collections';
import { fail } from '../vm/errors';
import { append, newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import { toObject } from '../vm/own-properties';
import { get, getIndex, getIndexNow, lookUp } from '../vm/properties';
import { share } from '../vm/realm';
import { isPending, Routine } from '../vm/routines';
import { CELL_BYTES, ITEM_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import { ArrayObj, BareObj, CONFIGURABLE, isPlainArray, Obj, protos, Value } from '../vm/values';
import { position } from './arguments';
import {
  appendValues,
  arrayMethod,
  ArrayMethod,
  checkGrowth,
  copyItems,
  createItem,
  DECLINED,
  defineCommonMethods,
  newResult,
  requireTypedArray,
  setLength,
  ShortWay,
  speciesResult,
} from './array-like';
import { defineAlias, defineMethods, defineValue, Definition, fromNames } from './define';

const at: ArrayMethod = function* (vm, object, length, [place]) {
  let index = yield* toInteger(vm, place);
  if (index < 0) index += length;
  return index >= 0 && index < length ? yield* getIndex(vm, object, index) : undefined;
};

const atPlain: ShortWay = (_, { items }, [place]) => (typeof place === 'number' ? items.at(place) : DECLINED);

function* isSpreadable(vm: Machine, object: Obj): Routine<boolean> {
  const answer = yield* get(vm, object, WELL_KNOWN.isConcatSpreadable);
  return answer === undefined ? object instanceof ArrayObj : Boolean(answer);
}

function* concatAny(vm: Machine, object: Obj, args: Value[]): Routine {
  const result = yield* speciesResult(vm, object, 0);
  let length = 0;
  for (const part of [object, ...args]) {
    const isSpread = part instanceof Obj && (yield* isSpreadable(vm, part));
    const count = isSpread ? yield* lengthOf(vm, part) : 1;
    checkGrowth(vm, length + count);
    if (isSpread) yield* copyItems(vm, result, length, part, 0, count);
    else createItem(vm, result, length, part);
    length += count;
    if (vm.spend(2)) yield;
  }
  return yield* setLength(vm, result, length);
}

/** The host is given no more arguments than this. */
const MOST_PARTS = 1000;

function concat(vm: Machine, self: Value, args: Value[]): Value | Routine {
  const isUsual = (part: Value) =>
    part instanceof ArrayObj
      ? isPlainArray(part)
      : !(part instanceof Obj) || lookUp(vm, part, WELL_KNOWN.isConcatSpreadable) === undefined;
  if (!isPlainArray(self) || args.length > MOST_PARTS || !args.every(isUsual)) {
    return concatAny(vm, toObject(vm, self), args);
  }
  const parts = args.map((part) => (part instanceof ArrayObj ? part.items : [part]));
  const length = parts.reduce((sum, part) => sum + part.length, self.items.length);
  vm.heap.allocate(CELL_BYTES + length * ITEM_BYTES);
  vm.spend(2 + 2 * parts.length + (length >> 2));
  return new ArrayObj(self.items.concat(...parts));
}

const slice: ArrayMethod = function* (vm, object, length, args) {
  const start = yield* position(vm, args[0], length);
  const count = Math.max((yield* position(vm, args[1], length, length)) - start, 0);
  const result = yield* speciesResult(vm, object, count);
  yield* copyItems(vm, result, 0, object, start, count);
  return yield* setLength(vm, result, count);
};

const slicePlain: ShortWay = (vm, { items }, [start = 0, end = Infinity]) =>
  typeof start === 'number' && typeof end === 'number' ? newArray(vm, items.slice(start, end)) : DECLINED;

const toReversed: ArrayMethod = function* (vm, object, length) {
  const result = newResult(vm, length);
  for (let i = length - 1; i >= 0; i--) {
    const item = getIndexNow(vm, object, i);
    append(vm, result, isPending(item) ? yield item : item);
    if (vm.spend(1)) yield;
  }
  return result;
};

const withItem: ArrayMethod = function* (vm, object, length, [place, value]) {
  const given = yield* toInteger(vm, place);
  const index = given < 0 ? length + given : given;
  if (index < 0 || index >= length) fail(vm, 'RangeError', `Invalid index : ${given}`);
  const result = yield* appendValues(vm, newResult(vm, length), object, 0, index);
  append(vm, result, value);
  return yield* appendValues(vm, result, object, index + 1, length);
};

defineCommonMethods({ at: [1, at, atPlain] });

defineMethods('Array', {
  concat: [1, concat],
  slice: [2, arrayMethod(slice, slicePlain)],
  toReversed: [0, arrayMethod(toReversed)],
  with: [2, arrayMethod(withItem)],
});

for (const [kind, toSource] of Object.entries({ Array: toObject, TypedArray: requireTypedArray })) {
  const iterating = (mode: string): Definition => [
    0,
    (vm, self) => newIterator(vm, mode as Iteration, toSource(vm, self), 'Array'),
  ];
  defineMethods(kind, fromNames(['entries', 'keys', 'values'], iterating));
  defineAlias(kind, '@@iterator', 'values');
}

const UNSCOPABLES = `at copyWithin entries fill find findIndex findLast findLastIndex flat flatMap includes keys
  toReversed toSorted toSpliced values`;

const unscopables = share('Array#@@unscopables', new BareObj());
for (const name of UNSCOPABLES.split(/\s+/)) unscopables.put(name, true);
defineValue(protos.Array, '@@unscopables', unscopables, CONFIGURABLE);
