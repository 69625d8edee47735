/**
 * Puts built-ins into the realm. Snapshots name them by their paths, so a path must never change. In the keys below,
 * `@@iterator` stands for `Symbol.iterator`, and so on.
 */
import { SIGNATURES } from '../catalog';
import type { Machine } from '../vm/machine';
import { ConstructorCode, Native, NativeCode, NativeResult } from '../vm/natives';
import { defineGlobal, definePrototype, native, share, shared } from '../vm/realm';
import { WELL_KNOWN } from '../vm/symbols';
import { ACCESSOR, CONFIGURABLE, HIDDEN, Key, Namespace, Obj, Primitive, protos, Slot, Value } from '../vm/values';

/** `length` is the function's property of that name. */
export type Definition = [length: number, code: NativeCode];
/** The second half keeps tsc from taking these keys for those of the host's `Object`. */
type Functions = Record<string, Definition> & {
  [Key in 'hasOwnProperty' | 'isPrototypeOf' | 'propertyIsEnumerable' | 'toLocaleString' | 'toString' | 'valueOf']?:
    Definition | ((key: never) => unknown);
};
export type Getter = (vm: Machine, self: Value) => NativeResult;
type Accessors = Record<string, Getter | [get: Getter, set: NativeCode]>;

const isSymbolic = (key: string) => key.startsWith('@@');
const keyFor = (key: string): Key => (isSymbolic(key) ? WELL_KNOWN[key.slice(2) as 'iterator'] : key);
const nameFor = (key: string) => (isSymbolic(key) ? `[Symbol.${key.slice(2)}]` : key);

/** By default it is neither writable, enumerable nor configurable. */
export function defineValue(owner: Obj, key: string, value: Value, flags = 0): void {
  owner.put(keyFor(key), new Slot(flags, value));
}

function defineFunctions(owner: Obj, prefix: string, functions: Functions): void {
  for (const [key, [length, code]] of Object.entries<Definition>(functions)) {
    const fn = native(prefix + key, length, code, nameFor(key));
    if (Object.hasOwn(SIGNATURES, fn.path)) fn.arity = SIGNATURES[fn.path];
    defineValue(owner, key, fn, HIDDEN);
  }
}

function defineGetters(owner: Obj, prefix: string, accessors: Accessors): void {
  for (const [key, given] of Object.entries(accessors)) {
    const [get, set] = Array.isArray(given) ? given : [given];
    const half = (verb: string, length: number, code: NativeCode) =>
      native(`${verb} ${prefix}${key}`, length, code, `${verb} ${nameFor(key)}`);
    owner.put(
      keyFor(key),
      new Slot(ACCESSOR | CONFIGURABLE, undefined, half('get', 0, get), set && half('set', 1, set)),
    );
  }
}

export function defineGlobals(functions: Functions): void {
  for (const [name, [length, code]] of Object.entries<Definition>(functions))
    defineGlobal(name, native(name, length, code));
}

/** The global or constructor of that name. If there is none yet, it is made a namespace like `Math`. */
export function globalNamed(name: string): Obj {
  if (!shared.has(name)) defineGlobal(name, share(name, new Namespace()));
  return shared.get(name)!;
}

/** The prototype of that name. One that vm/realm.ts has not made is made now, and inherits from `parent`. */
export function prototypeNamed(kind: string, parent = 'Object'): Obj {
  return protos[kind] ?? definePrototype(kind, new Obj(protos[parent]));
}

/** Adds to a global. A constructor must have been defined first. */
export function defineMembers(name: string, functions: Functions, constants: Record<string, Value> = {}): void {
  defineFunctions(globalNamed(name), `${name}.`, functions);
  for (const [key, value] of Object.entries(constants)) defineValue(globalNamed(name), key, value);
}

export function defineMemberAccessors(name: string, accessors: Accessors): void {
  defineGetters(globalNamed(name), `${name}.`, accessors);
}

/** A constructor that is no global, joined to the prototype of its name. `code` is what a call without `new` runs. */
export function newConstructor(name: string, length: number, code: NativeCode, construct: ConstructorCode): Native {
  const fn = native(name, length, code);
  fn.construct = construct;
  defineValue(fn, 'prototype', prototypeNamed(name));
  defineValue(prototypeNamed(name), 'constructor', fn, HIDDEN);
  return fn;
}

export function defineConstructor(name: string, length: number, code: NativeCode, construct: ConstructorCode): Native {
  const fn = newConstructor(name, length, code, construct);
  defineGlobal(name, fn);
  return fn;
}

/** Adds to the prototype of that name. */
export function defineMethods(kind: string, functions: Functions): void {
  defineFunctions(prototypeNamed(kind), `${kind}#`, functions);
}

export function defineAccessors(kind: string, accessors: Accessors): void {
  defineGetters(prototypeNamed(kind), `${kind}#`, accessors);
}

/** Another name for a method: the very same function. */
export function defineAlias(kind: string, alias: string, name: string): void {
  protos[kind].put(keyFor(alias), protos[kind].props[name]);
}

/** What `Object.prototype.toString` shows. */
export function defineTag(owner: Obj, tag: string): void {
  defineValue(owner, '@@toStringTag', tag, CONFIGURABLE);
}

/** Lets the constructor's subclasses make results of their own class. */
export function defineSpecies(name: string): void {
  defineMemberAccessors(name, { '@@species': (_, self) => self });
}

/** An object with a member for each name. */
export function fromNames<T>(names: readonly string[], make: (name: string) => T): Record<string, T> {
  return Object.fromEntries(names.map((name) => [name, make(name)]));
}

/** A method of the host's strings, numbers or dates, by name. */
export function callHost<T extends Primitive>(receiver: unknown, name: string, args: unknown[]): T {
  return (receiver as Record<string, (...args: unknown[]) => T>)[name](...args);
}
