/** What the array methods share. As in JavaScript, they work on anything that has a length. */
import { setIndexNow, setNow } from '../vm/assignment';
import { TypedArrayObj } from '../vm/bytes';
import { lengthOf } from '../vm/coercion';
import { construct, isConstructor } from '../vm/construction';
import { createProperty, deleteOwn, insist, resizeArray } from '../vm/definitions';
import { fail, typeError } from '../vm/errors';
import { append, MAX_LENGTH, newArray, writeItem } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { keyOf, toObject } from '../vm/own-properties';
import { get, getIndexNow, hasIndex } from '../vm/properties';
import { builtInFunction } from '../vm/realm';
import { isPending, Marker, Pending, Routine } from '../vm/routines';
import { WELL_KNOWN } from '../vm/symbols';
import { ArrayObj, FunctionObj, isPlainArray, Lock, Obj, protos, Value } from '../vm/values';
import { incompatible } from './arguments';
import { defineMethods } from './define';

export type ArrayMethod<T = Obj> = (vm: Machine, object: T, length: number, args: Value[]) => Routine;

export const DECLINED = new Marker('declined');

/** Does for a plain array what its method does. It declines, before it changes anything, what is not the usual case. */
export type ShortWay = (vm: Machine, array: ArrayObj, args: Value[]) => Value | Routine | typeof DECLINED;

export function arrayMethod(method: ArrayMethod, shortWay?: ShortWay): NativeCode {
  function* onArrayLike(vm: Machine, object: Obj, args: Value[]): Routine {
    return yield* method(vm, object, yield* lengthOf(vm, object), args);
  }
  return (vm, self, args) => {
    if (!(self instanceof ArrayObj)) return onArrayLike(vm, toObject(vm, self), args);
    const result = shortWay && isPlainArray(self) ? shortWay(vm, self, args) : DECLINED;
    return result === DECLINED ? method(vm, self, self.items.length, args) : (result as Value | Routine);
  };
}

export function requireTypedArray(vm: Machine, value: Value): TypedArrayObj {
  return value instanceof TypedArrayObj ? value : incompatible(vm, 'TypedArray', value);
}

export function typedArrayMethod(method: ArrayMethod<TypedArrayObj>): NativeCode {
  return (vm, self, args) => {
    const array = requireTypedArray(vm, self);
    return method(vm, array, array.length, args);
  };
}

/** The methods that arrays and typed arrays have alike. */
export function defineCommonMethods(methods: Record<string, [length: number, ArrayMethod, ShortWay?]>): void {
  for (const [name, [length, method, shortWay]] of Object.entries(methods)) {
    defineMethods('Array', { [name]: [length, arrayMethod(method, shortWay)] });
    defineMethods('TypedArray', { [name]: [length, typedArrayMethod(method)] });
  }
}

export function checkLength(vm: Machine, length: number): void {
  if (length >>> 0 !== length) fail(vm, 'RangeError', 'Invalid array length');
}

export function checkGrowth(vm: Machine, length: number): void {
  if (length > Number.MAX_SAFE_INTEGER) typeError(vm, 'Invalid array length');
}

/** An empty array for the running routine to fill, which is to reach `length`. */
export function newResult(vm: Machine, length = 0): ArrayObj {
  checkLength(vm, length);
  return vm.hold(newArray(vm));
}

/** The value if it is a constructor, but not `Array` itself. */
export function otherConstructor(vm: Machine, value: Value): FunctionObj | undefined {
  return value !== builtInFunction('Array') && isConstructor(vm, value) ? value : undefined;
}

/** As `newResult`, but made by `type` if there is one. */
export function* resultOfType(vm: Machine, type: FunctionObj | undefined, length?: number): Routine<Obj> {
  return type ? vm.hold(yield* construct(vm, type, length === undefined ? [] : [length])) : newResult(vm, length);
}

/** What makes the results of the object's methods, unless that is `Array`. */
export function* otherSpecies(vm: Machine, object: Obj): Routine<FunctionObj | undefined> {
  if (!(object instanceof ArrayObj)) return undefined;
  if (object.proto === protos.Array && !('constructor' in object.props)) return undefined;
  let type = yield* get(vm, object, 'constructor');
  if (type instanceof Obj) type = (yield* get(vm, type, WELL_KNOWN.species)) ?? undefined;
  if (type === undefined || isConstructor(vm, type)) return otherConstructor(vm, type);
  return typeError(vm, 'object.constructor[Symbol.species] is not a constructor');
}

/** As the specification's ArraySpeciesCreate, but that a plain array starts out empty. */
export function* speciesResult(vm: Machine, object: Obj, length: number): Routine<Obj> {
  return yield* resultOfType(vm, yield* otherSpecies(vm, object), length);
}

export type Hole = Marker<'hole'>;
export const HOLE: Hole = new Marker('hole');
export const isHole = (item: unknown): item is Hole => item === HOLE;

export function itemNow(vm: Machine, object: Obj, index: number): Value | Hole | Pending {
  if (object instanceof ArrayObj) {
    const item = object.items[index];
    if (item !== undefined) return item;
  } else if (object instanceof TypedArrayObj) return object.elements[index] ?? HOLE;
  return hasIndex(vm, object, index) ? getIndexNow(vm, object, index) : HOLE;
}

export function deleteItem(vm: Machine, object: Obj, index: number): void {
  insist(vm, deleteOwn(vm, object, keyOf(vm, index)));
}

/** Assigns an item, or for a hole deletes it. */
export function placeNow(vm: Machine, object: Obj, index: number, item: Value | Hole): Value | Pending {
  return isHole(item) ? void deleteItem(vm, object, index) : setIndexNow(vm, object, index, item);
}

const takesAnyItem = (object: Obj): object is ArrayObj =>
  object instanceof ArrayObj && object.count === 0 && object.lock === Lock.Open;

/** As the specification's CreateDataPropertyOrThrow. */
export function createItem(vm: Machine, object: Obj, index: number, value: Value): void {
  if (takesAnyItem(object) && index < MAX_LENGTH) writeItem(vm, object, index, value);
  else insist(vm, createProperty(vm, object, keyOf(vm, index), value));
}

/** Gives the object back. */
export function* setLength(vm: Machine, object: Obj, length: number): Routine<Obj> {
  const result = takesAnyItem(object) ? resizeArray(vm, object, length) : setNow(vm, object, 'length', length);
  if (isPending(result)) yield result;
  return object;
}

/** Appends the items from `start` up to `end`, with undefined for a hole. */
export function* appendValues(vm: Machine, to: ArrayObj, from: Obj, start: number, end: number): Routine<ArrayObj> {
  for (let i = start; i < end; i++) {
    const item = getIndexNow(vm, from, i);
    append(vm, to, isPending(item) ? yield item : item);
    if (vm.spend(1)) yield;
  }
  return to;
}

/** Creates `count` items in `to`, from the index `at` on. A hole is passed over. */
export function* copyItems(vm: Machine, to: Obj, at: number, from: Obj, start: number, count: number): Routine<void> {
  for (let i = 0; i < count; i++) {
    const item = itemNow(vm, from, start + i);
    if (!isHole(item)) createItem(vm, to, at + i, isPending(item) ? yield item : item);
    if (vm.spend(1)) yield;
  }
}
