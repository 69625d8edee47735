/** Changing properties where a setter or a conversion may run the flow's code. */
import { TypedArrayObj } from './bytes';
import { runNow } from './calls';
import { toBigInt, toNumber } from './coercion';
import {
  defineOwn,
  Descriptor,
  insist,
  Refusal,
  refuseIfShared,
  resizeArray,
  store,
  writeElement,
} from './definitions';
import { show, showKey, shorten } from './describe';
import { fail, typeError } from './errors';
import { writeItem } from './items';
import type { Machine } from './machine';
import {
  findOwn,
  flagsOf,
  hasOwn,
  indexOfKey,
  isElementKey,
  isIndex,
  keyOf,
  mayBeImplicit,
  toObject,
} from './own-properties';
import { call, isPending, Pending, Routine } from './routines';
import { ArrayObj, flagsIn, isAccessor, Key, Lock, Obj, protos, Slot, stored, Value, WRITABLE } from './values';

export function* toElement(vm: Machine, array: TypedArrayObj, value: Value): Routine<number | bigint> {
  return array.holdsBigInts ? yield* toBigInt(vm, value) : yield* toNumber(vm, value);
}

/** As `Reflect.defineProperty`. */
export function* defineProperty(vm: Machine, object: Obj, key: Key, given: Descriptor): Routine<Refusal> {
  let { value } = given;
  if ('value' in given && object instanceof ArrayObj && key === 'length') {
    value = (yield* toNumber(vm, given.value)) >>> 0;
    if (value !== (yield* toNumber(vm, given.value))) fail(vm, 'RangeError', 'Invalid array length');
  } else if ('value' in given && object instanceof TypedArrayObj && indexOfKey(key) >= 0) {
    value = yield* toElement(vm, object, value);
  } else return defineOwn(vm, object, key, given);
  return defineOwn(vm, object, key, { ...given, value });
}

function* callSetter({ setter }: Slot, receiver: Value, value: Value): Routine<Refusal> {
  return void (yield call(setter, receiver, value));
}

function* assignElement(vm: Machine, array: TypedArrayObj, index: number, value: Value): Routine<Refusal> {
  return void writeElement(vm, array, index, yield* toElement(vm, array, value));
}

const labelOf = (value: Value) =>
  value instanceof Obj
    ? `object '${show(value)}'`
    : `${typeof value} '${typeof value === 'string' ? shorten(value) : show(value)}'`;

const readOnly = (receiver: Value, key: Key) =>
  `Cannot assign to read only property '${showKey(key)}' of ${labelOf(receiver)}`;

/** The last step of an assignment, once no prototype has objected. */
function assignOwn(vm: Machine, receiver: Value, key: Key, value: Value): Refusal | Routine<Refusal> {
  if (!(receiver instanceof Obj)) return `Cannot create property '${showKey(key)}' on ${labelOf(receiver)}`;
  if (receiver.lock === Lock.Shared) refuseIfShared(vm, receiver, `set the property '${showKey(key)}'`);
  const own = findOwn(vm, receiver, key);
  if (own !== undefined && !(flagsOf(receiver, own) & WRITABLE)) return readOnly(receiver, key);
  if (own === undefined && receiver.lock !== Lock.Open) {
    return `Cannot add property ${showKey(key)}, object is not extensible`;
  }
  if (receiver.constructor === Obj || !mayBeImplicit(key)) {
    return void store(vm, receiver, key, own === undefined ? stored(value) : stored(value, flagsIn(own)));
  }
  if (receiver instanceof ArrayObj && key === 'length' && typeof value === 'number')
    return resizeArray(vm, receiver, value);
  const given = own === undefined ? { value, writable: true, enumerable: true, configurable: true } : { value };
  return defineProperty(vm, receiver, key, given);
}

/** As the specification's [[Set]]. It returns a routine only if the flow's code may have to run. */
function assign(vm: Machine, target: Value, key: Key, value: Value, receiver: Value): Refusal | Routine<Refusal> {
  if (target == null) typeError(vm, `Cannot set properties of ${target} (setting '${showKey(key)}')`);
  const isSpecial = mayBeImplicit(key);
  for (let object: Obj | null = toObject(vm, target); object !== null; object = object.proto, vm.steps++) {
    if (isElementKey(object, key)) {
      if (object === receiver) return assignElement(vm, object, indexOfKey(key), value);
      if (!hasOwn(vm, object, key)) return undefined;
    }
    const property = isSpecial ? findOwn(vm, object, key) : object.props[key];
    if (property === undefined) continue;
    if (isAccessor(property)) {
      if (property.setter) return callSetter(property, receiver, value);
      return `Cannot set property ${showKey(key)} of ${show(receiver)} which has only a getter`;
    }
    if (flagsOf(object, property) & WRITABLE) break;
    return readOnly(receiver, key);
  }
  return assignOwn(vm, receiver, key, value);
}

/** As `Reflect.set`. */
export function* trySet(vm: Machine, target: Value, key: Key, value: Value, receiver: Value): Routine<Refusal> {
  const outcome = assign(vm, target, key, value, receiver);
  return typeof outcome === 'object' ? yield* outcome : outcome;
}

function* finishSet(vm: Machine, rest: Routine<Refusal>, value: Value, isSloppy: boolean): Routine {
  const refusal = yield* rest;
  if (!isSloppy) insist(vm, refusal);
  return value;
}

/** As an assignment, whose result is the value. */
export function setNow(vm: Machine, target: Value, key: Key, value: Value, isSloppy = false): Value | Pending {
  const outcome = assign(vm, target, key, value, target);
  if (typeof outcome === 'object') return runNow(vm, finishSet(vm, outcome, value, isSloppy), target, value);
  if (!isSloppy) insist(vm, outcome);
  return value;
}

export function* set(vm: Machine, target: Value, key: Key, value: Value): Routine<void> {
  insist(vm, yield* trySet(vm, target, key, value, target));
}

/** `index` is any number that the specification would turn into a key. */
export function setIndexNow(
  vm: Machine,
  target: Value,
  index: number,
  value: Value,
  isSloppy = false,
): Value | Pending {
  if (isIndex(index)) {
    if (target instanceof ArrayObj && target.lock === Lock.Open) {
      const isPlain = (target.count === 0 && target.proto === protos.Array) || index in target.items;
      if (isPlain) return (writeItem(vm, target, index + 0, value), value);
    } else if (target instanceof TypedArrayObj && typeof value === 'number' && !target.holdsBigInts) {
      return (writeElement(vm, target, index, value), value);
    }
  }
  return setNow(vm, target, keyOf(vm, index), value, isSloppy);
}

export function* setIndex(vm: Machine, target: Value, index: number, value: Value): Routine<void> {
  const result = setIndexNow(vm, target, index, value);
  if (isPending(result)) yield result;
}
