/** Looking for a value in an array. */
import { toInteger } from '../vm/coercion';
import type { Machine } from '../vm/machine';
import { strictEquals } from '../vm/operators';
import { getIndexNow } from '../vm/properties';
import { isPending, Routine } from '../vm/routines';
import { Obj, Value } from '../vm/values';
import { position } from './arguments';
import { ArrayMethod, DECLINED, defineCommonMethods, isHole, itemNow, ShortWay } from './array-like';

const includes: ArrayMethod = function* (vm, object, length, [wanted, start]) {
  for (let i = length && (yield* position(vm, start, length)); i < length; i++) {
    let item = getIndexNow(vm, object, i);
    if (isPending(item)) item = yield item;
    if (strictEquals(vm, item, wanted) || (Number.isNaN(item) && Number.isNaN(wanted))) return true;
    if ((i & 3) === 0 && vm.spend(1)) yield;
  }
  return false;
};

function* search(vm: Machine, object: Obj, wanted: Value, start: number, end: number, by: 1 | -1): Routine {
  for (let i = start; (end - i) * by > 0; i += by) {
    const item = itemNow(vm, object, i);
    if (!isHole(item) && strictEquals(vm, isPending(item) ? yield item : item, wanted)) return i;
    if ((i & 3) === 0 && vm.spend(1)) yield;
  }
  return -1;
}

const indexOf: ArrayMethod = function* (vm, object, length, [wanted, start]) {
  return yield* search(vm, object, wanted, length && (yield* position(vm, start, length)), length, 1);
};

const lastIndexOf: ArrayMethod = function* (vm, object, length, args) {
  const start = length > 0 && args.length > 1 ? yield* toInteger(vm, args[1]) : -1;
  return yield* search(vm, object, args[0], start < 0 ? length + start : Math.min(start, length - 1), -1, -1);
};

/** So many items are searched without a chance to end the time slice. */
const SHORT = 2 ** 17;

/** Whether it is compared in constant time, and `includes` and `indexOf` agree on it. */
function isSimple(value: Value): boolean {
  if (typeof value === 'string') return value.length <= 128;
  return typeof value === 'number' ? !Number.isNaN(value) : value !== undefined && typeof value !== 'bigint';
}

const indexInPlain: ShortWay = (vm, { items }, [wanted, start]) => {
  if (start !== undefined || items.length > SHORT || !isSimple(wanted)) return DECLINED;
  const index = items.indexOf(wanted);
  vm.spend((index < 0 ? items.length : index) >> 2);
  return index;
};

const isInPlain: ShortWay = (vm, array, args) => {
  const index = indexInPlain(vm, array, args);
  return index === DECLINED ? index : index !== -1;
};

defineCommonMethods({
  includes: [1, includes, isInPlain],
  indexOf: [1, indexOf, indexInPlain],
  lastIndexOf: [1, lastIndexOf],
});
