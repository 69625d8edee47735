/**
 * Changing an object's own properties, which runs none of the flow's code. What JavaScript may refuse returns a
 * `Refusal`. A change to a built-in always throws.
 */
import { TypedArrayObj } from './bytes';
import { show, showKey } from './describe';
import { fail, typeError } from './errors';
import { writeItem, writeLength } from './items';
import { Patch } from './journal';
import type { Machine } from './machine';
import {
  describeOwn,
  findOwn,
  flagsOf,
  indexOfKey,
  isElementKey,
  makeExplicit,
  mayBeImplicit,
  ownNames,
} from './own-properties';
import { pathOf } from './realm';
import { PROPERTY_BYTES } from './sizes';
import {
  ACCESSOR,
  ArrayObj,
  CONFIGURABLE,
  ENUMERABLE,
  flagsIn,
  FunctionObj,
  Key,
  Lock,
  Obj,
  PLAIN,
  Slot,
  Stored,
  stored,
  Value,
  WRITABLE,
} from './values';

/** Why a change was not made, as the message of a `TypeError`; undefined if it was made. */
export type Refusal = string | undefined;

export function insist(vm: Machine, refusal: Refusal): void {
  if (refusal !== undefined) typeError(vm, refusal);
}

/** A field that is left out is not the same as one that is undefined. */
export interface Descriptor {
  value?: Value;
  get?: FunctionObj | undefined;
  set?: FunctionObj | undefined;
  writable?: boolean;
  enumerable?: boolean;
  configurable?: boolean;
}

export function refuseIfShared(vm: Machine, object: Obj, change: string): void {
  if (object.lock === Lock.Shared) typeError(vm, `Cannot ${change} of ${pathOf(object)}: a built-in cannot be changed`);
}

/** Stores a property in `props`, whatever the object's lock and the property's attributes say. */
export function store(vm: Machine, object: Obj, key: Key, property: Stored): void {
  const { count } = object;
  if (object.id !== 0) {
    const old = object.props[key];
    const flags = flagsIn(property);
    // A patch keeps the attributes, and gives plain ones to a new property.
    if (flags >= ACCESSOR || flags !== (old === undefined ? PLAIN : flagsIn(old))) vm.journal.change(object);
    else {
      const size = count + (object instanceof ArrayObj ? object.items.length : 0);
      vm.journal.patch(object, size, Patch.SetProperty, key, property instanceof Slot ? property.value : property);
    }
  }
  if (object.put(key, property).count === count) return;
  vm.heap.allocate(PROPERTY_BYTES);
  if (count > 16) vm.steps += 8;
}

/** Gives a plain property to an object that has no implicit one of that key, whatever its lock says. */
export function writeProperty(vm: Machine, object: Obj, key: Key, value: Value): void {
  store(vm, object, key, stored(value));
}

/** Whatever the attributes say. */
function erase(vm: Machine, object: Obj, key: Key): void {
  vm.spend(8);
  const property = object.props[key];
  if (property === undefined) {
    vm.journal.patch(object, (object as ArrayObj).items.length, Patch.DeleteProperty, key);
    return void delete (object as ArrayObj).items[indexOfKey(key)];
  }
  if (flagsIn(property) === PLAIN) vm.journal.patch(object, object.count, Patch.DeleteProperty, key);
  else vm.journal.change(object);
  object.remove(key);
}

export function deleteOwn(vm: Machine, object: Obj, key: Key): Refusal {
  const property = findOwn(vm, object, key);
  if (property === undefined) return undefined;
  refuseIfShared(vm, object, `delete the property '${showKey(key)}'`);
  if (!(flagsOf(object, property) & CONFIGURABLE) || (object instanceof TypedArrayObj && indexOfKey(key) >= 0)) {
    return `Cannot delete property '${showKey(key)}' of ${show(object)}`;
  }
  if (object instanceof FunctionObj && mayBeImplicit(key)) makeExplicit(vm, object);
  return void erase(vm, object, key);
}

const isAccessorDescriptor = (given: Descriptor) => 'get' in given || 'set' in given;
const isDataDescriptor = (given: Descriptor) => 'value' in given || 'writable' in given;

/** Whether a property that is not configurable may take the descriptor. */
function permits({ flags, value, getter, setter }: Slot, given: Descriptor): boolean {
  if (given.configurable || (given.enumerable ?? !!(flags & ENUMERABLE)) !== !!(flags & ENUMERABLE)) return false;
  if (flags & ACCESSOR) {
    return (
      !isDataDescriptor(given) && !('get' in given && given.get !== getter) && !('set' in given && given.set !== setter)
    );
  }
  if (isAccessorDescriptor(given)) return false;
  return (flags & WRITABLE) !== 0 || !(given.writable || ('value' in given && !Object.is(given.value, value)));
}

const NO_PROPERTY = new Slot(0, undefined);

function merge(old: Slot, given: Descriptor): Stored {
  const bit = (wanted: boolean | undefined, flag: number) =>
    wanted === undefined ? old.flags & flag : wanted ? flag : 0;
  const flags = bit(given.enumerable, ENUMERABLE) | bit(given.configurable, CONFIGURABLE);
  if (isAccessorDescriptor(given) || (old.flags & ACCESSOR && !isDataDescriptor(given))) {
    const getter = 'get' in given ? given.get : old.getter;
    return new Slot(flags | ACCESSOR, undefined, getter, 'set' in given ? given.set : old.setter);
  }
  return stored('value' in given ? given.value : old.value, flags | bit(given.writable, WRITABLE));
}

const hasFixedLength = (array: ArrayObj) => array.props.length !== undefined || array.lock === Lock.Frozen;

/** Stops at the last item that cannot be deleted. */
export function resizeArray(vm: Machine, array: ArrayObj, length: number): Refusal {
  if (length >>> 0 !== length) fail(vm, 'RangeError', 'Invalid array length');
  if (length < array.items.length && (array.count > 0 || array.lock >= Lock.Sealed)) {
    const names = array.lock >= Lock.Sealed ? ownNames(vm, array, true) : Object.keys(array.props);
    vm.spend(names.length);
    for (const key of names.filter((name) => indexOfKey(name) >= length).reverse()) {
      const refusal = deleteOwn(vm, array, key);
      if (refusal === undefined) continue;
      writeLength(vm, array, Number(key) + 1);
      return refusal;
    }
  }
  return void writeLength(vm, array, length >>> 0);
}

function defineItem(vm: Machine, array: ArrayObj, key: Key, index: number, property: Stored): Refusal {
  if (index >= array.items.length && hasFixedLength(array))
    return `Cannot add property ${index}, the length is read only`;
  if (flagsIn(property) === PLAIN) {
    if (array.props[key] !== undefined) erase(vm, array, key);
    return void writeItem(vm, array, index, property instanceof Slot ? property.value : property);
  }
  if (index >= array.items.length) writeItem(vm, array, index, undefined);
  if (index in array.items) erase(vm, array, key);
  return void store(vm, array, key, property);
}

/** An element takes a number, or in the two kinds that hold them a BigInt. */
export function writeElement(vm: Machine, array: TypedArrayObj, index: number, value: number | bigint): void {
  vm.journal.change(array.buffer);
  array.elements[index] = value as never;
}

/**
 * As `Reflect.defineProperty`. The value of an array's length or a typed array's element must have been converted,
 * which `defineProperty` in assignment.ts sees to.
 */
export function defineOwn(vm: Machine, object: Obj, key: Key, given: Descriptor): Refusal {
  refuseIfShared(vm, object, `define the property '${showKey(key)}'`);
  vm.spend(4);
  const old = describeOwn(vm, object, key);
  const redefining = `Cannot redefine property: ${showKey(key)}`;
  if (!old && object.lock !== Lock.Open) return `Cannot define property ${showKey(key)}, object is not extensible`;
  if (old && !(old.flags & CONFIGURABLE) && !permits(old, given)) return redefining;
  const property = merge(old ?? NO_PROPERTY, given);
  const index = indexOfKey(key);
  if (isElementKey(object, key)) {
    if (!old || flagsIn(property) !== PLAIN) return redefining;
    return void writeElement(vm, object, index, property as number);
  }
  // Such a property cannot change, and may be implicit.
  if (old && !(old.flags & (CONFIGURABLE | WRITABLE))) return undefined;
  if (object instanceof ArrayObj && index >= 0) return defineItem(vm, object, key, index, property);
  if (object instanceof ArrayObj && key === 'length') {
    const refusal = resizeArray(vm, object, (property as Slot).value as number);
    if (given.writable === false) store(vm, object, key, new Slot(0, object.items.length));
    return refusal;
  }
  if (object instanceof FunctionObj && old && object.props[key] === undefined) makeExplicit(vm, object);
  return void store(vm, object, key, property);
}

/** As the specification's CreateDataProperty. */
export function createProperty(vm: Machine, object: Obj, key: Key, value: Value): Refusal {
  if (object.constructor === Obj && object.lock === Lock.Open && !(object.props[key] instanceof Slot)) {
    return void writeProperty(vm, object, key, value);
  }
  if (object instanceof TypedArrayObj && indexOfKey(key) >= 0 && typeof value !== typeof object.elements[0]) {
    return `Cannot define an element of ${show(object)} as ${show(value)}`;
  }
  return defineOwn(vm, object, key, { value, writable: true, enumerable: true, configurable: true });
}

export function setPrototype(vm: Machine, object: Obj, proto: Obj | null): Refusal {
  if (object.proto === proto) return undefined;
  refuseIfShared(vm, object, 'set the prototype');
  if (object.lock !== Lock.Open) return `${show(object)} is not extensible`;
  for (let link = proto; link; link = link.proto, vm.spend(1)) if (link === object) return 'Cyclic __proto__ value';
  vm.journal.change(object);
  object.proto = proto;
  return undefined;
}

/** As `Object.preventExtensions`, `seal` and `freeze`. A built-in is locked already. */
export function lockObject(vm: Machine, object: Obj, lock: Lock): void {
  if (object.lock >= lock) return;
  if (lock >= Lock.Sealed && object instanceof TypedArrayObj && object.length > 0) {
    typeError(vm, `Cannot ${lock === Lock.Sealed ? 'seal' : 'freeze'} array buffer views with elements`);
  }
  vm.journal.change(object);
  object.lock = lock;
}
