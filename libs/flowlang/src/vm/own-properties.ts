/**
 * Reading an object's own properties, which runs none of the flow's code. Some are implicit, and not in `props`: the
 * items and length of an array or string, the elements of a typed array, and a function's name, length and prototype.
 */
import { TypedArrayObj } from './bytes';
import { putHidden, typeError } from './errors';
import { Closure } from './frames';
import { MAX_LENGTH } from './items';
import type { Machine } from './machine';
import { CELL_BYTES, PROPERTY_BYTES } from './sizes';
import { kindOfSymbol } from './symbols';
import {
  ArrayObj,
  BoxObj,
  CONFIGURABLE,
  ENUMERABLE,
  flagsIn,
  FunctionObj,
  Key,
  Lock,
  NO_PROPS,
  Obj,
  Primitive,
  protos,
  Slot,
  Stored,
  stored,
  Value,
  WRITABLE,
} from './values';

/** The array index that the key spells, or -1. */
export function indexOfKey(key: Key): number {
  if (typeof key !== 'string') return -1;
  const first = key.charCodeAt(0);
  if (!(first >= 48 && first <= 57) || key.length > 10) return -1;
  const index = Number(key);
  return index >>> 0 === index && index < MAX_LENGTH && String(index) === key ? index : -1;
}

export const isIndex = (key: unknown): key is number =>
  typeof key === 'number' && key >>> 0 === key && key < MAX_LENGTH;

/** On a typed array, every key that spells a number stands for an element, whether or not there is one. */
export function isElementKey(object: Obj, key: Key): object is TypedArrayObj & { proto: Obj } {
  return object instanceof TypedArrayObj && typeof key === 'string' && (key === '-0' || String(Number(key)) === key);
}

export function mayBeImplicit(key: Key): boolean {
  return key === 'length' || key === 'name' || key === 'prototype' || indexOfKey(key) >= 0;
}

/** V8 hashes a longer text by its length alone, so a look-up compares it with every key of that length. */
export const LONGEST_HASHED = 16_383;

export function keyOf(vm: Machine, key: Exclude<Primitive, bigint>): Key {
  if (typeof key !== 'string') return typeof key === 'symbol' ? key : ((vm.steps += 2), String(key));
  if (key.length > 64) {
    vm.scan(key);
    if (key.length > LONGEST_HASHED) vm.spend(key.length * 2);
  }
  return key;
}

export function newObject(vm: Machine, proto: Obj | null = protos.Object): Obj {
  vm.heap.allocate(CELL_BYTES);
  return new Obj(proto);
}

export function toObject(vm: Machine, value: Value): Obj {
  if (value instanceof Obj) return value;
  if (value == null) typeError(vm, 'Cannot convert undefined or null to object');
  vm.heap.allocate(CELL_BYTES);
  return new BoxObj(value);
}

function hasImplicitPrototype(fn: FunctionObj): fn is Closure {
  return !fn.isExplicit && fn instanceof Closure && (fn.code.constructs === 'function' || fn.code.generator === true);
}

function newPrototype(vm: Machine, fn: Closure): Obj {
  const { generator, async } = fn.code;
  if (generator) return newObject(vm, async ? protos.AsyncGenerator : protos.Generator);
  return putHidden(newObject(vm), 'constructor', fn);
}

/** Turns a function's implicit properties into ordinary ones. */
export function makeExplicit(vm: Machine, fn: FunctionObj): void {
  if (fn.isExplicit) return;
  vm.journal.change(fn);
  vm.heap.allocate(4 * PROPERTY_BYTES);
  vm.spend(10 + fn.count);
  const { props } = fn;
  const keys = fn.storedKeys();
  fn.props = NO_PROPS;
  fn.count = 0;
  fn.put('length', new Slot(CONFIGURABLE, fn.length)).put('name', new Slot(CONFIGURABLE, fn.name));
  if (hasImplicitPrototype(fn)) fn.put('prototype', new Slot(WRITABLE, newPrototype(vm, fn)));
  for (const key of keys) fn.put(key, props[key]);
  fn.isExplicit = true;
}

export function propertyOfText(vm: Machine, text: string, key: Key): Stored | undefined {
  if (key === 'length') return new Slot(0, text.length);
  const index = indexOfKey(key);
  if (index < 0 || index >= text.length) return undefined;
  vm.heap.read(text);
  return new Slot(ENUMERABLE, text[index]);
}

export function implicitProperty(vm: Machine, object: Obj, key: Key): Stored | undefined {
  if (object instanceof ArrayObj) {
    if (key === 'length') return new Slot(WRITABLE, object.items.length);
    const index = indexOfKey(key);
    return index >= 0 && index in object.items ? stored(object.items[index]) : undefined;
  }
  if (object instanceof FunctionObj) {
    if (object.isExplicit) return undefined;
    if (key === 'name' || key === 'length') return new Slot(CONFIGURABLE, object[key]);
    if (key !== 'prototype' || !hasImplicitPrototype(object)) return undefined;
    makeExplicit(vm, object);
    return object.props.prototype;
  }
  if (object instanceof TypedArrayObj) return object.elements[indexOfKey(key)];
  return object instanceof BoxObj && typeof object.value === 'string'
    ? propertyOfText(vm, object.value, key)
    : undefined;
}

/** Its attributes are those that it was given; `flagsOf` applies the lock. */
export function findOwn(vm: Machine, object: Obj, key: Key): Stored | undefined {
  const property = object.props[key];
  return property !== undefined ? property : implicitProperty(vm, object, key);
}

const LOCKED_FLAGS = [0, 0, CONFIGURABLE, CONFIGURABLE | WRITABLE, 0];

export const flagsOf = (object: Obj, property: Stored): number => flagsIn(property) & ~LOCKED_FLAGS[object.lock];

/** As `Object.getOwnPropertyDescriptor`. */
export function describeOwn(vm: Machine, object: Obj, key: Key): Slot | undefined {
  const property = findOwn(vm, object, key);
  if (property === undefined) return undefined;
  const flags = flagsOf(object, property);
  return property instanceof Slot
    ? new Slot(flags, property.value, property.getter, property.setter)
    : new Slot(flags, property);
}

export const hasOwn = (vm: Machine, object: Obj, key: Key): boolean => findOwn(vm, object, key) !== undefined;

export function isEnumerable(vm: Machine, object: Obj, key: Key): boolean {
  const property = findOwn(vm, object, key);
  return property !== undefined && (flagsIn(property) & ENUMERABLE) !== 0;
}

function implicitIndexes(vm: Machine, object: Obj): string[] | undefined {
  const indexed = object instanceof ArrayObj ? object.items : object instanceof BoxObj ? object.value : undefined;
  const list = object instanceof TypedArrayObj ? object.elements : indexed;
  if (typeof list !== 'string' && typeof list !== 'object') return undefined;
  const length = object instanceof ArrayObj && object.sparse ? 0 : list.length;
  vm.heap.allocate(length * PROPERTY_BYTES);
  vm.spend(length * 4);
  const indexes = Object.keys(list);
  vm.spend(Math.max(indexes.length - length, 0) * 8);
  return indexes;
}

/** All own keys that are texts, in JavaScript's order. Only the enumerable ones, unless `all` is set. */
export function ownNames(vm: Machine, object: Obj, all = false): string[] {
  const { props, count } = object;
  vm.heap.allocate(count * PROPERTY_BYTES);
  vm.spend(count * (count > 100 ? 8 : 1));
  let keys = Object.keys(props);
  if (!all) keys = keys.filter((key) => flagsIn(props[key]!) & ENUMERABLE);
  let indexes = implicitIndexes(vm, object);
  let names: string[] = [];
  if (all && object instanceof FunctionObj && !object.isExplicit) {
    names = hasImplicitPrototype(object) ? ['length', 'name', 'prototype'] : ['length', 'name'];
  } else if (!indexes) return keys;
  else if (all && !(object instanceof TypedArrayObj)) names = ['length'];
  const others = keys.filter((key) => indexOfKey(key) >= 0);
  if (others.length > 0) indexes = others.concat(indexes ?? []).sort((a, b) => Number(a) - Number(b));
  const rest = keys.slice(others.length).filter((key) => !names.includes(key));
  return (indexes ?? []).concat(names, rest);
}

/** Enumerable or not, but without private names. */
export function ownSymbols(vm: Machine, object: Obj): symbol[] {
  vm.spend(2 + object.count);
  return Object.getOwnPropertySymbols(object.props).filter((symbol) => kindOfSymbol(symbol) !== 'private');
}

/** As `Reflect.ownKeys`. */
export function ownKeys(vm: Machine, object: Obj): Key[] {
  const names: Key[] = ownNames(vm, object, true);
  return object.constructor === Obj && names.length === object.count ? names : names.concat(ownSymbols(vm, object));
}

/** A built-in looks as it does in Node, except to a package, which asks so as to know whether it may change it. */
export function apparentLock(vm: Machine, { lock }: Obj): Lock {
  return lock === Lock.Shared && !vm.isInPackage ? Lock.Open : lock;
}

export const isExtensible = (object: Obj): boolean => object.lock === Lock.Open;
