/** Reading properties, own or inherited. */
import { TypedArrayObj } from './bytes';
import { callNow, requireFunction } from './calls';
import { showKey } from './describe';
import { typeError } from './errors';
import type { Machine } from './machine';
import { implicitProperty, indexOfKey, isIndex, keyOf, mayBeImplicit, propertyOfText } from './own-properties';
import { isPending, Pending, Routine } from './routines';
import { ArrayObj, FunctionObj, Key, kindOfPrimitive, Obj, protos, Slot, Stored, Value } from './values';

/** The property that the object has or inherits. */
export function lookUp(vm: Machine, start: Obj | null, key: Key): Stored | undefined {
  const isSpecial = mayBeImplicit(key);
  for (let object = start; object !== null; object = object.proto, vm.steps++) {
    let property = object.props[key];
    if (property === undefined && isSpecial) {
      property = implicitProperty(vm, object, key);
      if (object instanceof TypedArrayObj && indexOfKey(key) >= 0) return property;
    }
    if (property !== undefined) return property;
  }
  return undefined;
}

/** The same, for any value but null and undefined. */
export function lookUpIn(vm: Machine, target: Value, key: Key): Stored | undefined {
  if (target instanceof Obj) return lookUp(vm, target, key);
  if (target == null) typeError(vm, `Cannot read properties of ${target} (reading '${showKey(key)}')`);
  if (typeof target === 'string') return propertyOfText(vm, target, key) ?? lookUp(vm, protos.String, key);
  return lookUp(vm, protos[kindOfPrimitive(target)], key);
}

/** The value of a property that was found, for which a getter is called. */
export function readNow(vm: Machine, property: Stored | undefined, receiver: Value): Value | Pending {
  if (!(property instanceof Slot)) return property;
  return property.getter ? callNow(vm, property.getter, receiver, []) : property.value;
}

export function getNow(vm: Machine, target: Value, key: Key, receiver = target): Value | Pending {
  return readNow(vm, lookUpIn(vm, target, key), receiver);
}

export function* get(vm: Machine, target: Value, key: Key, receiver = target): Routine {
  const value = getNow(vm, target, key, receiver);
  return isPending(value) ? yield value : value;
}

/** If so, this counts the look-up in its `props`. */
function hasOnlyStoredIndexes(vm: Machine, value: Value): boolean {
  if (!(value instanceof Obj && value.constructor === Obj && value.proto === protos.Object)) return false;
  vm.steps += 2;
  return true;
}

/** `index` is any number that the specification would turn into a key. */
export function getIndexNow(vm: Machine, target: Value, index: number): Value | Pending {
  if (isIndex(index)) {
    if (target instanceof ArrayObj) {
      const item = target.items[index];
      if (item !== undefined || (target.count === 0 && target.proto === protos.Array)) return item;
    } else if (typeof target === 'string') return (vm.heap.read(target), target[index]);
    else if (target instanceof TypedArrayObj) return target.elements[index];
  }
  const own = target instanceof Obj ? target.props[index] : undefined;
  if (own !== undefined) return readNow(vm, own, target);
  return hasOnlyStoredIndexes(vm, target) ? undefined : getNow(vm, target, keyOf(vm, index));
}

export function* getIndex(vm: Machine, target: Value, index: number): Routine {
  const value = getIndexNow(vm, target, index);
  return isPending(value) ? yield value : value;
}

/** As the specification's GetMethod. */
export function* getMethod(vm: Machine, target: Value, key: Key): Routine<FunctionObj | undefined> {
  const method = yield* get(vm, target, key);
  return method == null ? undefined : requireFunction(vm, method);
}

/** As the specification's Invoke. */
export function* callMethod(vm: Machine, self: Value, key: Key, ...args: Value[]): Routine {
  return yield { fn: yield* get(vm, self, key), self, args };
}

export const hasProperty = (vm: Machine, object: Obj, key: Key): boolean => lookUp(vm, object, key) !== undefined;

export function hasIndex(vm: Machine, object: Obj, index: number): boolean {
  if (object instanceof ArrayObj && isIndex(index)) {
    if (index in object.items) return true;
    if (object.count === 0 && object.proto === protos.Array) return false;
  }
  return hasOnlyStoredIndexes(vm, object) ? index in object.props : hasProperty(vm, object, keyOf(vm, index));
}

/**
 * Whether a key that may come from data must not be looked for. An inherited `constructor` would spoil a table of
 * words, and would lead from any object to its prototype.
 */
export function isHiddenFromData(target: Value, key: Key): boolean {
  return key === 'constructor' && target != null && !(target instanceof Obj && target.props[key] !== undefined);
}
