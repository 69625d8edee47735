/** The `Array` constructor, and its own functions. */
import { callNow, requireFunction } from '../vm/calls';
import { lengthOf } from '../vm/coercion';
import type { IteratorRecord } from '../vm/collections';
import { prototypeFor } from '../vm/construction';
import { newArray, writeLength } from '../vm/items';
import { appendAllNow, builtInIterator, iteratorMethod, recordOf } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import { toObject } from '../vm/own-properties';
import { getIndexNow, getMethod } from '../vm/properties';
import { call, callForItem, isPending, resultOf, Routine } from '../vm/routines';
import { WELL_KNOWN } from '../vm/symbols';
import { ArrayObj, FunctionObj, Obj, Value } from '../vm/values';
import { forEachIn, forRange } from './arguments';
import { checkLength, createItem, newResult, otherConstructor, resultOfType, setLength } from './array-like';
import { defineConstructor, defineMembers, defineSpecies } from './define';

function make(vm: Machine, _: Value, args: Value[]): ArrayObj {
  const [length] = args;
  if (args.length !== 1 || typeof length !== 'number') return newArray(vm, args.slice());
  checkLength(vm, length);
  const array = newArray(vm);
  writeLength(vm, array, length);
  return array;
}

function* makeForSubclass(vm: Machine, newTarget: FunctionObj, args: Value[]): Routine {
  const proto = yield* prototypeFor(vm, newTarget, 'Array');
  return Object.assign(make(vm, undefined, args), { proto });
}

const ARRAY: FunctionObj = defineConstructor('Array', 1, make, (vm, newTarget, args) =>
  newTarget === ARRAY ? make(vm, undefined, args) : makeForSubclass(vm, newTarget, args),
);

function* fromIterator(vm: Machine, result: Obj, record: IteratorRecord, map: Value, self: Value): Routine {
  let length = 0;
  const add = (item: Value) => createItem(vm, result, length++, item);
  function* addMapped(item: Value, index: number): Routine<void> {
    add(yield callForItem(map, self, item, index));
  }
  yield* forEachIn(vm, record, map ? addMapped : add);
  return yield* setLength(vm, result, length);
}

function* fromArrayLike(vm: Machine, type: FunctionObj | undefined, source: Obj, map: Value, self: Value): Routine {
  const length = yield* lengthOf(vm, source);
  const result = yield* resultOfType(vm, type, length);
  for (let i = 0; i < length; i++) {
    let item = getIndexNow(vm, source, i);
    if (isPending(item)) item = yield item;
    if (map) item = callNow(vm, map, self, [item, i], 1);
    else if (vm.spend(1)) yield;
    createItem(vm, result, i, isPending(item) ? yield item : item);
  }
  return yield* setLength(vm, result, length);
}

function* from(vm: Machine, constructor: Value, [source, map, self]: Value[]): Routine {
  if (map !== undefined) requireFunction(vm, map);
  const type = otherConstructor(vm, constructor);
  const iterator = type ? undefined : builtInIterator(vm, source);
  if (iterator && !map) return yield* resultOf(appendAllNow(vm, newResult(vm), iterator));
  if (iterator) return yield* fromIterator(vm, newResult(vm), iterator, map, self);
  const method = yield* source == null ? iteratorMethod(vm, source) : getMethod(vm, source, WELL_KNOWN.iterator);
  if (!method) return yield* fromArrayLike(vm, type, toObject(vm, source), map, self);
  const result = yield* resultOfType(vm, type);
  return yield* fromIterator(vm, result, yield* recordOf(vm, yield call(method, source)), map, self);
}

function* ofType(vm: Machine, type: FunctionObj, items: Value[]): Routine {
  const result = yield* resultOfType(vm, type, items.length);
  yield* forRange(vm, 0, items.length, (i) => createItem(vm, result, i, items[i]));
  return yield* setLength(vm, result, items.length);
}

function of(vm: Machine, constructor: Value, items: Value[]): Value | Routine {
  const type = otherConstructor(vm, constructor);
  return type ? ofType(vm, type, items) : newArray(vm, items.slice());
}

defineMembers('Array', { from: [1, from], isArray: [1, (_vm, _, [value]) => value instanceof ArrayObj], of: [0, of] });
defineSpecies('Array');
