/** Conversions. Only that of an object to a primitive calls the flow; the host's own do the rest. */
import { typeError } from './errors';
import type { Machine } from './machine';
import { getProperty, shorten } from './properties';
import { ArrayObj, call, DateObj, FunctionObj, Obj, Primitive, Routine, Value } from './values';

export type Hint = 'string' | 'number' | 'default';

export function* toPrimitive(vm: Machine, value: Value, hint: Hint): Routine<Primitive> {
  if (typeof value === 'string') vm.heap.read(value);
  if (!(value instanceof Obj)) return value;
  const textFirst = hint === 'string' || (hint === 'default' && value instanceof DateObj);
  for (const name of textFirst ? ['toString', 'valueOf'] : ['valueOf', 'toString']) {
    const method = getProperty(vm, value, name);
    if (!(method instanceof FunctionObj)) continue;
    const result = yield call(method, value);
    if (typeof result === 'string') vm.heap.read(result);
    if (!(result instanceof Obj)) return result;
  }
  return typeError(vm, 'Cannot convert object to primitive value');
}

export function* toText(vm: Machine, value: Value): Routine<string> {
  return String(yield* toPrimitive(vm, value, 'string'));
}

export function numberOf(vm: Machine, value: Primitive): number {
  if (typeof value === 'string') vm.scan(value);
  return Number(value);
}

export function* toNumber(vm: Machine, value: Value): Routine<number> {
  return numberOf(vm, yield* toPrimitive(vm, value, 'number'));
}

export function* toInteger(vm: Machine, value: Value): Routine<number> {
  return Math.trunc(yield* toNumber(vm, value)) || 0;
}

export const clampLength = (n: number): number => Math.min(Math.max(Math.trunc(n) || 0, 0), Number.MAX_SAFE_INTEGER);

export function* lengthOf(vm: Machine, object: Obj): Routine<number> {
  if (object instanceof ArrayObj) return object.items.length;
  return clampLength(yield* toNumber(vm, getProperty(vm, object, 'length')));
}

export function typeOf(value: Value): string {
  return value instanceof FunctionObj ? 'function' : typeof value;
}

/** A value as an error message shows it, without running the flow's code. */
export function show(value: Value): string {
  if (typeof value === 'string') return `"${shorten(value)}"`;
  if (!(value instanceof Obj)) return String(value);
  return value instanceof ArrayObj ? '[object Array]' : `#<${value.kind === 'Bare' ? 'Object' : value.kind}>`;
}

export function requireFunction(vm: Machine, value: Value): FunctionObj {
  return value instanceof FunctionObj ? value : typeError(vm, `${show(value)} is not a function`, 'NOT_A_FUNCTION');
}
