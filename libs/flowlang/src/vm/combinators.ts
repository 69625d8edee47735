/** What `Promise.all` and its kin do as their members settle. A combinator is over once `remaining` is 0. */
import { callNow } from './calls';
import { writeProperty } from './definitions';
import { newError, putHidden } from './errors';
import { newArray, writeItem } from './items';
import type { Machine } from './machine';
import { newObject } from './own-properties';
import type { Combinator } from './promise-cells';
import { resolveNow, settle } from './promises';
import type { Pending } from './routines';
import { CELL_BYTES, PROPERTY_BYTES } from './sizes';
import { record, Value, valueIn } from './values';

/** One that was called on another constructor than `Promise` has these two properties, and its own promise is idle. */
export const foreignSettler = ({ props }: Combinator, ok: boolean): Value => valueIn(ok ? props.resolve : props.reject);

/** Whether such an outcome of a member goes into the results. Any other decides the whole. */
export function isCollected({ mode }: Combinator, ok: boolean): boolean {
  return mode === 'allSettled' || (ok ? mode === 'all' : mode.startsWith('any'));
}

export function concludeNow(vm: Machine, combinator: Combinator, ok: boolean, value: Value): Value | Pending {
  if (combinator.remaining === 0) return undefined;
  vm.journal.change(combinator);
  combinator.remaining = 0;
  combinator.results = newArray(vm);
  const settler = foreignSettler(combinator, ok);
  if (settler) return callNow(vm, settler, undefined, [value]);
  return ok ? resolveNow(vm, combinator.promise, value) : settle(vm, combinator.promise, false, value);
}

export function reportMemberNow(
  vm: Machine,
  combinator: Combinator,
  index: number,
  ok: boolean,
  value: Value,
): Value | Pending {
  const { mode, keys, results } = combinator;
  if (combinator.remaining === 0) return undefined;
  vm.heap.allocate(mode === 'all' ? 0 : CELL_BYTES + 2 * PROPERTY_BYTES);
  if (mode === 'allSettled')
    value = record(ok ? { status: 'fulfilled', value } : { status: 'rejected', reason: value });
  else if (!isCollected(combinator, ok)) {
    const keyed = ok && mode.endsWith('_kv');
    return concludeNow(vm, combinator, ok, keyed ? record({ key: keys ? keys.items[index] : index, value }) : value);
  }
  writeItem(vm, results, index, value);
  return countDownNow(vm, combinator);
}

export function countDownNow(vm: Machine, combinator: Combinator): Value | Pending {
  const { mode, keys, results, remaining } = combinator;
  if (remaining === 0 || mode.startsWith('race')) return undefined;
  if (remaining > 1) {
    vm.journal.change(combinator);
    return void combinator.remaining--;
  }
  if (mode.startsWith('any')) {
    const error = newError(vm, 'AggregateError', 'All promises were rejected');
    return concludeNow(vm, combinator, false, putHidden(error, 'errors', results));
  }
  if (!keys) return concludeNow(vm, combinator, true, results);
  const object = newObject(vm);
  keys.items.forEach((key, i) => writeProperty(vm, object, key as string, results.items[i]));
  return concludeNow(vm, combinator, true, object);
}
