/** What built-ins do with their receivers and arguments. */
import { isDone, stepNow } from '../vm/built-in-iterators';
import { numberOf, textOf, toInteger, toNumber, toText } from '../vm/coercion';
import { IteratorObj, IteratorRecord } from '../vm/collections';
import { show } from '../vm/describe';
import { Thrown, typeError } from '../vm/errors';
import { abandon, iterate, next } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { isPending, Routine } from '../vm/routines';
import { BoxObj, BrandedObj, Obj, Primitive, Value } from '../vm/values';

/** For each argument, `s` if it is taken as a text and `n` as a number. A closing `*` repeats the last for all others. */
export type Hints = string;

function hintAt(hints: Hints, index: number): string | undefined {
  return hints.endsWith('*') ? hints[Math.min(index, hints.length - 2)] : hints[index];
}

function convertPrimitive(vm: Machine, value: Primitive, hint: string | undefined): Primitive {
  if (typeof value === 'string') vm.heap.read(value);
  return value === undefined ? value : hint === 'n' ? numberOf(vm, value) : textOf(vm, value);
}

/** Whether each argument has a hint, and is already what that asks for. */
export function isConverted(vm: Machine, args: Value[], hints: Hints): args is Primitive[] {
  if (args.length > hints.length) return false;
  for (let i = 0; i < args.length; i++) {
    const arg = args[i];
    if (hints[i] === 's' && typeof arg === 'string') vm.heap.read(arg);
    else if (hints[i] !== 'n' || typeof arg !== 'number') return false;
  }
  return true;
}

/** Converts the arguments in order, drops those without a hint, and hands them on. Undefined stays undefined. */
export function withConverted(
  vm: Machine,
  args: Value[],
  hints: Hints,
  then: (args: Primitive[]) => Value,
): Value | Routine {
  if (isConverted(vm, args, hints)) return then(args);
  const used = hints.endsWith('*') ? args : args.slice(0, hints.length);
  vm.spend(used.length);
  if (used.some((arg) => arg instanceof Obj)) return convertObjects(vm, used, hints, then);
  return then(used.map((arg, i) => convertPrimitive(vm, arg as Primitive, hintAt(hints, i))));
}

function* convertObjects(vm: Machine, args: Value[], hints: Hints, then: (args: Primitive[]) => Value): Routine {
  const converted: Primitive[] = [];
  for (const [i, arg] of args.entries()) {
    const hint = hintAt(hints, i);
    if (!(arg instanceof Obj)) converted.push(convertPrimitive(vm, arg, hint));
    else if (hint === 'n') converted.push(yield* toNumber(vm, arg));
    else {
      const text = yield* toText(vm, arg);
      vm.reserve(text.length);
      converted.push(text);
    }
  }
  return then(converted);
}

/** A function of primitives. */
export function converting(hints: Hints, code: (vm: Machine, args: Primitive[]) => Value): NativeCode {
  return (vm, _, args) => withConverted(vm, args, hints, (converted) => code(vm, converted));
}

export function incompatible(vm: Machine, kind: string, self: Value): never {
  return typeError(vm, `A method of ${kind} was called on ${show(self)}`);
}

export function receiver<T extends Obj>(vm: Machine, self: Value, kind: string): T {
  return self instanceof Obj && self.kind === kind ? (self as T) : incompatible(vm, kind, self);
}

export function writeField(vm: Machine, object: BrandedObj, index: number, value: Value): void {
  vm.journal.change(object);
  object.fields[index] = value;
}

interface Unboxed {
  String: string;
  Number: number;
  Boolean: boolean;
  BigInt: bigint;
  Symbol: symbol;
}

export function unbox<K extends keyof Unboxed>(vm: Machine, self: Value, kind: K): Unboxed[K] {
  const value = self instanceof BoxObj ? self.value : self;
  return typeof value === kind.toLowerCase() ? (value as Unboxed[K]) : incompatible(vm, kind, self);
}

export function needsNew(name: string): NativeCode {
  return (vm) => typeError(vm, `Constructor ${name} requires 'new'`);
}

/** A place from 0 to `length`, counted from the end if negative. */
export function* position(vm: Machine, value: Value, length: number, fallback = 0): Routine<number> {
  if (value === undefined) return fallback;
  const index = yield* toInteger(vm, value);
  return index < 0 ? Math.max(length + index, 0) : Math.min(index, length);
}

/** A visit that may run the flow's code returns a routine. */
export type Visit = (value: Value, index: number) => Routine<void> | void;

/** Goes through the rest of an iterator, and closes it if a visit throws. */
export function* forEachIn(vm: Machine, record: IteratorRecord, visit: Visit): Routine<void> {
  vm.hold(record);
  for (let index = 0; ; index++) {
    let value = record instanceof IteratorObj ? stepNow(vm, record) : yield* next(vm, record);
    if (isPending(value)) value = yield value;
    if (isDone(value)) return;
    try {
      const routine = visit(value, index);
      if (routine) yield* routine;
    } catch (error) {
      if (error instanceof Thrown) yield* abandon(vm, record);
      throw error;
    }
    if (vm.spend(2)) yield;
  }
}

export function* forEachOf(vm: Machine, iterable: Value, visit: Visit): Routine<void> {
  yield* forEachIn(vm, yield* iterate(vm, iterable), visit);
}

/** Runs `visit` for each index from `start` up to `end`, in time slices. It must run none of the flow's code. */
export function* forRange(vm: Machine, start: number, end: number, visit: (index: number) => void): Routine<void> {
  for (let index = start; index < end; index++) {
    visit(index);
    if (vm.spend(1)) yield;
  }
}

export function requireEntry(vm: Machine, value: Value): Obj {
  return value instanceof Obj ? value : typeError(vm, `Iterator value ${show(value)} is not an entry object`);
}
