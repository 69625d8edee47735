/** The instructions on variables, properties and literals that translated code leaves to a function. */
import { Op } from '../compiler/opcodes';
import { FunctionCode, THIS } from '../compiler/program';
import { setIndexNow, setNow } from './assignment';
import { runNow } from './calls';
import { propertyKeyOf, textOf, toKey, toText } from './coercion';
import { deleteOwn, insist, setPrototype, writeProperty } from './definitions';
import { show, shorten } from './describe';
import { fail, typeError } from './errors';
import { newArray } from './items';
import type { Machine } from './machine';
import { findOwn, hasOwn, newObject, ownNames, ownSymbols, toObject } from './own-properties';
import { get, getIndexNow, getNow, hasProperty, isHiddenFromData, readNow } from './properties';
import { GLOBAL_PROTOTYPE, native } from './realm';
import { isPending, Pending, resultOf, Routine } from './routines';
import { CELL_BYTES, PROPERTY_BYTES } from './sizes';
import { WELL_KNOWN } from './symbols';
import {
  ACCESSOR,
  ArgumentsObj,
  ArrayObj,
  ENUMERABLE,
  ErrorObj,
  flagsIn,
  HIDDEN,
  Key,
  Lock,
  Obj,
  protos,
  RegExpObj,
  Slot,
  Value,
  valueIn,
  WRITABLE,
} from './values';

export function deadZone(vm: Machine, name: string): never {
  const message = "Must call super constructor in derived class before accessing 'this' or returning from it";
  return fail(vm, 'ReferenceError', name === THIS ? message : `Cannot access '${name}' before initialization`);
}

// Packages that list the built-ins read it without calling it.
const EVAL = native('eval', 1, (vm) => fail(vm, 'EvalError', 'A flow cannot run text as code.'));
GLOBAL_PROTOTYPE.put('eval', new Slot(0, EVAL));

export function globalObject(vm: Machine): Obj {
  if (vm.global) return vm.global;
  const global = (vm.global = newObject(vm, GLOBAL_PROTOTYPE));
  return global.put('globalThis', new Slot(HIDDEN, global)).put('global', new Slot(HIDDEN, global));
}

export function loadGlobalNow(vm: Machine, name: string): Value | Pending {
  const global = globalObject(vm);
  return hasProperty(vm, global, name)
    ? getNow(vm, global, name)
    : fail(vm, 'ReferenceError', `${name} is not defined`);
}

export const coerceThis = (vm: Machine, self: Value): Obj => (self == null ? globalObject(vm) : toObject(vm, self));

function* convertingAccess(vm: Machine, op: Op, target: Value, key: Obj, value: Value, isSloppy: boolean): Routine {
  const name = target == null ? show(key) : yield* toKey(vm, key);
  return yield* resultOf(accessNow(vm, op, target, name, value, isSloppy));
}

/** `GetKeyed`, `SetKeyed`, `Delete` or `In`. */
export function accessNow(
  vm: Machine,
  op: Op,
  target: Value,
  given: Value,
  value: Value,
  isSloppy: boolean,
): Value | Pending {
  if (op === Op.In && !(target instanceof Obj)) {
    const [key, owner] = [given, target].map((part) => (typeof part === 'string' ? shorten(part) : show(part)));
    typeError(vm, `Cannot use 'in' operator to search for '${key}' in ${owner}`);
  }
  if (given instanceof Obj)
    return runNow(vm, convertingAccess(vm, op, target, given, value, isSloppy), target, given, value);
  const key = propertyKeyOf(vm, given);
  if (op === Op.SetKeyed) return setNow(vm, target, key, value, isSloppy);
  if (op === Op.GetKeyed) return isHiddenFromData(target, key) ? undefined : getNow(vm, target, key);
  if (op === Op.In) return !isHiddenFromData(target, key) && hasProperty(vm, target as Obj, key);
  const refusal = deleteOwn(vm, toObject(vm, target), key);
  if (!isSloppy) insist(vm, refusal);
  return refusal === undefined;
}

export function getKeyedNow(vm: Machine, target: Value, key: Value): Value | Pending {
  return typeof key === 'number'
    ? getIndexNow(vm, target, key)
    : accessNow(vm, Op.GetKeyed, target, key, undefined, false);
}

export function setKeyedNow(vm: Machine, target: Value, key: Value, value: Value, isSloppy: boolean): Value | Pending {
  if (typeof key === 'number') return setIndexNow(vm, target, key, value, isSloppy);
  return accessNow(vm, Op.SetKeyed, target, key, value, isSloppy);
}

export function has(vm: Machine, target: Value, key: string): boolean {
  return target instanceof Obj
    ? hasProperty(vm, target, key)
    : (accessNow(vm, Op.In, target, key, undefined, false) as boolean);
}

/** In a package, a written-out `__proto__` is the prototype, unless data has made it a key. */
export function getProtoNow(vm: Machine, target: Value): Value | Pending {
  const object = target == null ? undefined : toObject(vm, target);
  return object && !hasOwn(vm, object, '__proto__') ? object.proto : getNow(vm, target, '__proto__');
}

export function setProtoNow(vm: Machine, target: Value, value: Value): Value | Pending {
  if (!(target instanceof Obj) || hasOwn(vm, target, '__proto__')) return setNow(vm, target, '__proto__', value);
  return (setLiteralPrototype(vm, target, value), value);
}

export function setLiteralPrototype(vm: Machine, object: Obj, proto: Value): Obj {
  if (proto === null || proto instanceof Obj) insist(vm, setPrototype(vm, object, proto));
  return object;
}

export function* shortType(vm: Machine, target: Value): Routine {
  const type = yield* get(vm, target, 'type');
  return type === 'TimeoutError' && target instanceof ErrorObj ? 'Timeout' : type;
}

export function toTextNow(vm: Machine, value: Value): Value | Pending {
  return value instanceof Obj ? runNow(vm, toText(vm, value), value) : textOf(vm, value);
}

export function toKeyNow(vm: Machine, value: Value): Value | Pending {
  return value instanceof Obj ? runNow(vm, toKey(vm, value), value) : propertyKeyOf(vm, value);
}

export function requireObject(vm: Machine, value: Value, before: string, text: string): void {
  if (value == null) typeError(vm, `${before} '${text || value}' as it is ${value}.`);
}

/** As the spread of an object, into one that a literal is making. */
export function* copyProperties(vm: Machine, target: Obj, source: Value, except: Value[] = []): Routine<Obj> {
  if (source == null) return target;
  const from = toObject(vm, source);
  let keys: Key[] = ownNames(vm, from, from.constructor === Obj);
  if (from.constructor !== Obj || keys.length < from.count) keys = keys.concat(ownSymbols(vm, from));
  for (const key of keys) {
    if (vm.spend(2 + (except.length >> 3))) yield;
    const property = except.includes(key) ? undefined : findOwn(vm, from, key);
    if (property === undefined || !(flagsIn(property) & ENUMERABLE)) continue;
    const value = readNow(vm, property, from);
    writeProperty(vm, target, key, isPending(value) ? yield value : value);
  }
  return target;
}

export function* restObject(vm: Machine, source: Value, except: ArrayObj): Routine<Obj> {
  return yield* copyProperties(vm, vm.hold(newObject(vm)), source, except.items);
}

const NO_LAST_INDEX = new Slot(WRITABLE, 0);

/** The pattern must be valid, and the flags in the order in which JavaScript prints them. */
export function newRegExp(vm: Machine, source: string, flags: string, proto = protos.RegExp): RegExpObj {
  vm.heap.allocate(2 * CELL_BYTES);
  vm.steps += 4;
  return new RegExpObj(source, flags, proto).put('lastIndex', NO_LAST_INDEX);
}

export function templateStrings(vm: Machine, site: number, cooked: ArrayObj, raw: ArrayObj): Value {
  const templates = (vm.templates ??= newObject(vm));
  const known = valueIn(templates.props[site]);
  if (known) return known;
  cooked.put('raw', new Slot(HIDDEN, raw));
  cooked.lock = raw.lock = Lock.Frozen;
  writeProperty(vm, templates, String(site), cooked);
  return cooked;
}

/** The getter and setter of what strict code may not touch. */
export const POISON = native(
  '%poison',
  0,
  (vm) => typeError(vm, "'caller', 'callee', and 'arguments' properties may not be accessed on strict mode functions"),
  '',
);

const NO_CALLEE = new Slot(ACCESSOR, undefined, POISON, POISON);

/** Only code that is not strict has a `callee`. */
export function newArguments(vm: Machine, args: Value[], callee?: Value): Obj {
  vm.heap.allocate(CELL_BYTES + (args.length + 3) * PROPERTY_BYTES);
  vm.steps += 8 + args.length;
  const object = new ArgumentsObj().put('length', new Slot(HIDDEN, args.length));
  object.put('callee', callee ? new Slot(HIDDEN, callee) : NO_CALLEE);
  for (let i = 0; i < args.length; i++) object.put(i as never, args[i]);
  return object.put(WELL_KNOWN.iterator, protos.Array.props.values);
}

export const restArguments = (vm: Machine, args: Value[], first: number): ArrayObj => newArray(vm, args.slice(first));

/** Whether the arguments are those that `map` gives: an item, its index, and perhaps its list. */
function isItemCall(args: Value[]): boolean {
  const hasIndex = Number.isInteger(args[1]) && (args[1] as number) >= 0;
  return hasIndex && (args.length === 2 || (args.length === 3 && args[2] instanceof ArrayObj));
}

/** An undefined after the first argument loses nothing, and is what a wrapper with more parameters passes on. */
export function checkTaskArguments(vm: Machine, { isCallback }: FunctionCode, args: Value[]): void {
  vm.spend(args.length >> 2);
  if ((isCallback && isItemCall(args)) || !args.some((value, at) => at > 0 && value !== undefined)) return;
  const hint = 'Pass one object, or in place of a callback write (item) => task(item).';
  typeError(vm, `A task takes one argument, not ${args.length}. ${hint}`, 'WRONG_ARG_COUNT');
}
