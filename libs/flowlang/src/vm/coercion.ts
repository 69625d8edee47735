/** Conversions. Only that of an object to a primitive calls the flow, so those named `…Of` take primitives and are plain. */
import { MAX_BIGINT_BITS, productSteps, wordsOf } from './bigints';
import { show } from './describe';
import { fail, typeError, viaHost } from './errors';
import type { Machine } from './machine';
import { keyOf } from './own-properties';
import { get, getMethod } from './properties';
import { call, Routine } from './routines';
import { WELL_KNOWN } from './symbols';
import { ArrayObj, FunctionObj, Key, Obj, Primitive, Value } from './values';

export type Hint = 'string' | 'number' | 'default';

function primitive(vm: Machine, value: Value): Primitive {
  if (typeof value === 'string') vm.heap.read(value);
  return value instanceof Obj ? typeError(vm, 'Cannot convert object to primitive value') : value;
}

export function* ordinaryToPrimitive(vm: Machine, object: Obj, hint: Hint): Routine<Primitive> {
  for (const name of hint === 'string' ? ['toString', 'valueOf'] : ['valueOf', 'toString']) {
    const method = yield* get(vm, object, name);
    const result = method instanceof FunctionObj ? yield call(method, object) : object;
    if (!(result instanceof Obj)) return primitive(vm, result);
  }
  return primitive(vm, object);
}

export function* toPrimitive(vm: Machine, value: Value, hint: Hint): Routine<Primitive> {
  if (!(value instanceof Obj)) return primitive(vm, value);
  const method = yield* getMethod(vm, value, WELL_KNOWN.toPrimitive);
  return method ? primitive(vm, yield call(method, value, hint)) : yield* ordinaryToPrimitive(vm, value, hint);
}

export function textOf(vm: Machine, value: Primitive): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'symbol') typeError(vm, 'Cannot convert a Symbol value to a string');
  if (typeof value === 'bigint') {
    const words = wordsOf(value);
    vm.spend(4 * productSteps(words, words));
    vm.produce(20 * words);
  }
  return String(value);
}

export function* toText(vm: Machine, value: Value): Routine<string> {
  return textOf(vm, yield* toPrimitive(vm, value, 'string'));
}

export function propertyKeyOf(vm: Machine, value: Primitive): Key {
  return keyOf(vm, typeof value === 'bigint' ? textOf(vm, value) : value);
}

export function* toKey(vm: Machine, value: Value): Routine<Key> {
  return propertyKeyOf(vm, yield* toPrimitive(vm, value, 'string'));
}

export function numberOf(vm: Machine, value: Primitive): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'string') vm.scan(value);
  else if (typeof value === 'symbol') typeError(vm, 'Cannot convert a Symbol value to a number');
  else if (typeof value === 'bigint') typeError(vm, 'Cannot convert a BigInt value to a number');
  return Number(value);
}

export function* toNumber(vm: Machine, value: Value): Routine<number> {
  return numberOf(vm, value instanceof Obj ? yield* toPrimitive(vm, value, 'number') : value);
}

export function numericOf(vm: Machine, value: Primitive): number | bigint {
  return typeof value === 'bigint' ? value : numberOf(vm, value);
}

export function* toNumeric(vm: Machine, value: Value): Routine<number | bigint> {
  return numericOf(vm, yield* toPrimitive(vm, value, 'number'));
}

export const bigIntTooLarge = (vm: Machine): never => fail(vm, 'RangeError', 'Maximum BigInt size exceeded');

/** Counts a new BigInt, and holds it to the largest size. */
export function countedBigInt(vm: Machine, n: bigint): bigint {
  const words = wordsOf(n);
  if (words * 64 > MAX_BIGINT_BITS) bigIntTooLarge(vm);
  vm.heap.allocate(16 + words * 8);
  vm.steps += 2 + (words >> 3);
  return n;
}

/** Counts the reading of a BigInt's digits. */
export function countDigits(vm: Machine, text: string): void {
  vm.scan(text);
  if (text.length > MAX_BIGINT_BITS + 2) bigIntTooLarge(vm);
  vm.spend(productSteps(text.length / 16, text.length / 16));
}

export function bigIntOf(vm: Machine, value: Primitive): bigint {
  if (typeof value === 'bigint') return value;
  if (typeof value !== 'string' && typeof value !== 'boolean')
    typeError(vm, `Cannot convert ${show(value)} to a BigInt`);
  if (typeof value === 'string') countDigits(vm, value);
  const n = viaHost(vm, () => BigInt(value));
  return countedBigInt(vm, n);
}

export function* toBigInt(vm: Machine, value: Value): Routine<bigint> {
  return bigIntOf(vm, yield* toPrimitive(vm, value, 'number'));
}

export function* toInteger(vm: Machine, value: Value): Routine<number> {
  return Math.trunc(yield* toNumber(vm, value)) || 0;
}

export const clampLength = (n: number): number => Math.min(Math.max(Math.trunc(n) || 0, 0), Number.MAX_SAFE_INTEGER);

export function* lengthOf(vm: Machine, object: Obj): Routine<number> {
  if (object instanceof ArrayObj) return object.items.length;
  return clampLength(yield* toNumber(vm, yield* get(vm, object, 'length')));
}
