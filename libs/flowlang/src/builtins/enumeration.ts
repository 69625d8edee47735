/** Going through an object's properties, and through lists of entries. */
import { requireFunction } from '../vm/calls';
import type { Machine } from '../vm/machine';
import { findOwn } from '../vm/own-properties';
import { getIndex, readNow } from '../vm/properties';
import { callForItem, isPending, Pending, Routine } from '../vm/routines';
import { ENUMERABLE, flagsIn, isPlainArray, Key, Obj, Slot, Value } from '../vm/values';
import { forEachOf, requireEntry } from './arguments';

const SMALL_RECORD = 100;

/** A small, ordinary object whose `props` say all about it: each key is a text, and holds its value alone. */
export function isPlainRecord(value: Value): value is Obj & { props: Record<string, Value> } {
  if (!(value instanceof Obj) || value.constructor !== Obj || value.count > SMALL_RECORD) return false;
  const { props } = value;
  let count = 0;
  for (const key in props) {
    if (props[key] instanceof Slot) return false;
    count++;
  }
  return count === value.count;
}

/** Visits those of the keys that are the object's own and enumerable when their turn comes. */
export function* forEachProperty(
  vm: Machine,
  object: Obj,
  keys: Key[],
  visitNow: (key: Key, value: Value) => Value | Pending | void,
): Routine<void> {
  for (const key of keys) {
    const property = findOwn(vm, object, key);
    if (property !== undefined && flagsIn(property) & ENUMERABLE) {
      const value = readNow(vm, property, object);
      const outcome = visitNow(key, isPending(value) ? yield value : value);
      if (isPending(outcome)) yield outcome;
    }
    if (vm.spend(1)) yield;
  }
}

/** One that may run the flow's code returns a routine. */
export type PairVisit = (key: Value, value: Value) => Routine<void> | void;

function* visitEntry(vm: Machine, entry: Obj, visit: PairVisit): Routine<void> {
  const routine = visit(yield* getIndex(vm, entry, 0), yield* getIndex(vm, entry, 1));
  if (routine) yield* routine;
}

export function forEachEntry(vm: Machine, entries: Value, visit: PairVisit): Routine<void> {
  return forEachOf(vm, entries, (entry) =>
    isPlainArray(entry) ? visit(entry.items[0], entry.items[1]) : visitEntry(vm, requireEntry(vm, entry), visit),
  );
}

/** Visits each item with the key that the callback gives it. */
export function forEachGrouped(vm: Machine, items: Value, callback: Value, visit: PairVisit): Routine<void> {
  requireFunction(vm, callback);
  return forEachOf(vm, items, function* (item, index): Routine<void> {
    const routine = visit(yield callForItem(callback, undefined, item, index), item);
    if (routine) yield* routine;
  });
}
