/** The instructions on classes, methods and private members. */
import { Method } from '../compiler/opcodes';
import { THIS } from '../compiler/program';
import { trySet } from './assignment';
import { toKey } from './coercion';
import { isConstructor } from './construction';
import { createProperty, defineOwn, insist, refuseIfShared, setPrototype, writeProperty } from './definitions';
import { nameOf, show } from './describe';
import { fail, putHidden, typeError } from './errors';
import { Closure, UNSET } from './frames';
import { deadZone } from './instructions';
import type { Machine } from './machine';
import { makeExplicit, newObject } from './own-properties';
import { get } from './properties';
import type { Routine } from './routines';
import { CELL_BYTES } from './sizes';
import { symbolOf } from './symbols';
import { Key, Obj, protos, Slot, Value, valueIn } from './values';

/** Names a function that has just been made. */
export function nameFunction(vm: Machine, fn: Closure, key: Key, prefix = ''): void {
  const name = typeof key === 'string' ? key : key.description === undefined ? '' : `[${key.description}]`;
  fn.name = prefix ? vm.heap.join(prefix, name) : name;
}

export function defineMethod(vm: Machine, object: Obj, key: Key, fn: Closure, how: Method): void {
  const usual = { enumerable: (how & Method.Enumerable) !== 0, configurable: true };
  nameFunction(vm, fn, key, how & Method.Getter ? 'get ' : how & Method.Setter ? 'set ' : '');
  const part = how & Method.Getter ? { get: fn } : how & Method.Setter ? { set: fn } : { value: fn, writable: true };
  insist(vm, defineOwn(vm, object, key, { ...usual, ...part }));
}

export function defineField(vm: Machine, object: Obj, key: Key, value: Value): void {
  insist(vm, createProperty(vm, object, key, value));
}

/** Joins a constructor that has just been made to its parent, and gives its prototype. */
export function* makeClass(vm: Machine, parent: Value, constructor: Closure, hasParent: boolean): Routine<Obj> {
  let inherited: Value = hasParent ? null : protos.Object;
  if (hasParent && parent !== null) {
    if (!isConstructor(vm, parent)) typeError(vm, `Class extends value ${show(parent)} is not a constructor or null`);
    inherited = yield* get(vm, parent, 'prototype');
    if (inherited !== null && !(inherited instanceof Obj)) {
      typeError(vm, `Class extends value does not have valid prototype property ${show(inherited)}`);
    }
    setPrototype(vm, constructor, parent);
  }
  const prototype = putHidden(newObject(vm, inherited), 'constructor', constructor);
  makeExplicit(vm, constructor);
  constructor.put('prototype', new Slot(0, prototype));
  return prototype;
}

export function refuseCall(vm: Machine, fn: Closure): never {
  return typeError(vm, `Class constructor ${nameOf(fn)} cannot be invoked without 'new'`);
}

export function refuseSecondSuper(vm: Machine): never {
  return fail(vm, 'ReferenceError', 'Super constructor may only be called once');
}

export function derivedResult(vm: Machine, result: Value, self: Value | typeof UNSET): Obj {
  if (result instanceof Obj) return result;
  if (result !== undefined) typeError(vm, 'Derived constructors may only return object or undefined');
  return self instanceof Obj ? self : deadZone(vm, THIS);
}

export function* getSuper(vm: Machine, self: Value, key: Value, base: Value): Routine {
  return yield* get(vm, base, yield* toKey(vm, key), self);
}

export function* setSuper(vm: Machine, self: Value, key: Value, base: Value, value: Value): Routine {
  insist(vm, yield* trySet(vm, base, yield* toKey(vm, key), value, self));
  return value;
}

/** A field's name begins with `#`. The brand that stands for a class's private methods has the name of the class. */
export function newPrivateName(vm: Machine, description: string): symbol {
  vm.heap.allocate(CELL_BYTES);
  vm.steps += 20;
  return symbolOf('private', description);
}

function refusePrivate(vm: Machine, { description = '' }: symbol, verb: string): never {
  if (!description.startsWith('#')) typeError(vm, `Receiver must be an instance of class ${description}`.trim());
  return typeError(vm, `Cannot ${verb} private member ${description} of an object whose class did not declare it`);
}

export function getPrivate(vm: Machine, object: Value, name: symbol): Value {
  const property = object instanceof Obj ? object.props[name] : undefined;
  return property === undefined ? refusePrivate(vm, name, 'read') : valueIn(property);
}

/** No lock holds for private members. */
export function setPrivate(vm: Machine, object: Value, name: symbol, value: Value): Value {
  if (!(object instanceof Obj) || object.props[name] === undefined) refusePrivate(vm, name, 'write');
  writeProperty(vm, object, name, value);
  return value;
}

export function definePrivate(vm: Machine, object: Obj, name: symbol, value: Value): void {
  refuseIfShared(vm, object, 'add a private member to the properties');
  if (object.props[name] !== undefined) typeError(vm, `Cannot initialize ${name.description} twice on the same object`);
  writeProperty(vm, object, name, value);
}

export function hasPrivate(vm: Machine, object: Value, name: symbol): boolean {
  if (!(object instanceof Obj))
    typeError(vm, `Cannot use 'in' operator to search for '${name.description}' in ${show(object)}`);
  return object.props[name] !== undefined;
}
