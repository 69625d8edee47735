/** The array methods that call a function for each item. */
import { callNow, requireFunction, runNow } from '../vm/calls';
import { toInteger } from '../vm/coercion';
import { typeError } from '../vm/errors';
import { newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import { getIndexNow } from '../vm/properties';
import { isPending, Routine } from '../vm/routines';
import { ArrayObj, Obj, Value } from '../vm/values';
import {
  arrayMethod,
  ArrayMethod,
  createItem,
  defineCommonMethods,
  isHole,
  itemNow,
  otherSpecies,
  resultOfType,
  setLength,
  ShortWay,
  speciesResult,
} from './array-like';
import { defineMethods } from './define';

/** Calls back for each item but the holes, until `visit` gives a result. If it gives none, that is `otherwise`. */
export function* each(
  vm: Machine,
  object: Obj,
  length: number,
  args: Value[],
  visit: (answer: Value, item: Value, index: number) => boolean | void,
  otherwise?: Value,
): Routine {
  const callback = requireFunction(vm, args[0]);
  const self = args[1];
  if (otherwise instanceof Obj) vm.hold(otherwise);
  for (let i = 0; i < length; i++) {
    let item = itemNow(vm, object, i);
    if (isHole(item)) {
      if (vm.spend(1)) yield;
      continue;
    }
    if (isPending(item)) item = yield item;
    const answer = callNow(vm, callback, self, [item, i, object], 2);
    const result = visit(isPending(answer) ? yield answer : answer, item, i);
    if (result !== undefined) return result;
  }
  return otherwise;
}

const every: ArrayMethod = (vm, object, length, args) =>
  each(vm, object, length, args, (answer) => (answer ? undefined : false), true);

const some: ArrayMethod = (vm, object, length, args) =>
  each(vm, object, length, args, (answer) => (answer ? true : undefined), false);

const forEach: ArrayMethod = (vm, object, length, args) => each(vm, object, length, args, () => undefined);

function filterInto(vm: Machine, result: Obj, object: Obj, length: number, args: Value[]): Routine {
  let count = 0;
  const keep = (answer: Value, item: Value) => (answer ? createItem(vm, result, count++, item) : undefined);
  return each(vm, object, length, args, keep, result);
}

const filter: ArrayMethod = function* (vm, object, length, args) {
  requireFunction(vm, args[0]);
  return yield* filterInto(vm, yield* speciesResult(vm, object, 0), object, length, args);
};

const filterPlain: ShortWay = (vm, array, args) => filterInto(vm, newArray(vm), array, array.items.length, args);

const map: ArrayMethod = function* (vm, object, length, args) {
  requireFunction(vm, args[0]);
  const type = yield* otherSpecies(vm, object);
  const result = yield* resultOfType(vm, type, length);
  yield* each(vm, object, length, args, (answer, _, index) => createItem(vm, result, index, answer));
  return type ? result : yield* setLength(vm, result, length);
};

const mapPlain: ShortWay = (vm, array, args) => {
  const { length } = array.items;
  const result = newArray(vm, new Array<Value>(length));
  return each(vm, array, length, args, (answer, _, index) => void (result.items[index] = answer), result);
};

function finding(wanted: 'item' | 'index', backwards: boolean): ArrayMethod {
  return function* (vm, object, length, args) {
    const callback = requireFunction(vm, args[0]);
    for (let n = 0; n < length; n++) {
      const i = backwards ? length - 1 - n : n;
      let item = getIndexNow(vm, object, i);
      if (isPending(item)) item = yield item;
      const answer = callNow(vm, callback, args[1], [item, i, object], 2);
      if (isPending(answer) ? yield answer : answer) return wanted === 'item' ? item : i;
    }
    return wanted === 'item' ? undefined : -1;
  };
}

function reducing(backwards: boolean): ArrayMethod {
  return function* (vm, object, length, args) {
    const callback = requireFunction(vm, args[0]);
    // Held, as a getter may run while nothing else leads to the total.
    const total = vm.hold([args[1]]);
    let started = args.length > 1;
    for (let n = 0; n < length; n++) {
      const i = backwards ? length - 1 - n : n;
      let item = itemNow(vm, object, i);
      if (isHole(item)) {
        if (vm.spend(1)) yield;
        continue;
      }
      if (isPending(item)) item = yield item;
      if (started) item = callNow(vm, callback, undefined, [total.pop(), item, i, object]);
      else total.pop();
      total.push(isPending(item) ? yield item : item);
      started = true;
    }
    return started ? total[0] : typeError(vm, 'Reduce of empty array with no initial value');
  };
}

/** Creates items in `to` from the index `at` on, and gives the index after them. */
function* flatten(
  vm: Machine,
  to: Obj,
  at: number,
  from: Obj,
  length: number,
  depth: number,
  mapping?: Value[],
): Routine<number> {
  for (let i = 0; i < length; i++) {
    if (vm.spend(1)) yield;
    let item = itemNow(vm, from, i);
    if (isHole(item)) continue;
    if (isPending(item)) item = yield item;
    if (mapping) item = callNow(vm, mapping[0], mapping[1], [item, i, from], 2);
    if (isPending(item)) item = yield item;
    if (depth > 0 && item instanceof ArrayObj) {
      const end = runNow(vm, flatten(vm, to, at, item, item.items.length, depth - 1), item);
      at = isPending(end) ? ((yield end) as number) : end;
    } else createItem(vm, to, at++, item);
  }
  return at;
}

const flat: ArrayMethod = function* (vm, object, length, [levels = 1]) {
  const depth = yield* toInteger(vm, levels);
  const result = yield* speciesResult(vm, object, 0);
  yield* flatten(vm, result, 0, object, length, depth);
  return result;
};

const flatMap: ArrayMethod = function* (vm, object, length, args) {
  requireFunction(vm, args[0]);
  const result = yield* speciesResult(vm, object, 0);
  yield* flatten(vm, result, 0, object, length, 1, args);
  return result;
};

defineCommonMethods({
  every: [1, every],
  find: [1, finding('item', false)],
  findIndex: [1, finding('index', false)],
  findLast: [1, finding('item', true)],
  findLastIndex: [1, finding('index', true)],
  forEach: [1, forEach],
  reduce: [1, reducing(false)],
  reduceRight: [1, reducing(true)],
  some: [1, some],
});

defineMethods('Array', {
  filter: [1, arrayMethod(filter, filterPlain)],
  flat: [0, arrayMethod(flat)],
  flatMap: [1, arrayMethod(flatMap)],
  map: [1, arrayMethod(map, mapPlain)],
});
