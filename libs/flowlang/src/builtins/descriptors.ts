/** Property descriptors as flows see them, and the members of `Object` that take or give one. */
import { defineProperty } from '../vm/assignment';
import { runNow } from '../vm/calls';
import { toKey } from '../vm/coercion';
import { Descriptor, insist, writeProperty } from '../vm/definitions';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import { describeOwn, newObject, ownKeys, toObject } from '../vm/own-properties';
import { lookUp, readNow } from '../vm/properties';
import { isPending, Routine } from '../vm/routines';
import { CELL_BYTES, PROPERTY_BYTES } from '../vm/sizes';
import { ACCESSOR, CONFIGURABLE, ENUMERABLE, FunctionObj, Key, Obj, record, Value, WRITABLE } from '../vm/values';
import { forRange } from './arguments';
import type { Definition } from './define';
import { forEachProperty } from './enumeration';

export function requireTarget(vm: Machine, value: Value, caller: string): Obj {
  return value instanceof Obj ? value : typeError(vm, `${caller} called on non-object`);
}

const FIELDS = ['enumerable', 'configurable', 'value', 'writable', 'get', 'set'] as const;

export function* toDescriptor(vm: Machine, source: Value): Routine<Descriptor> {
  if (!(source instanceof Obj)) typeError(vm, `Property description must be an object: ${show(source)}`);
  const descriptor: Descriptor = {};
  for (const field of FIELDS) {
    const property = lookUp(vm, source, field);
    if (property === undefined) continue;
    const read = readNow(vm, property, source);
    const value = isPending(read) ? yield read : read;
    if (field === 'value') descriptor.value = value;
    else if (field !== 'get' && field !== 'set') descriptor[field] = Boolean(value);
    else if (value === undefined || value instanceof FunctionObj) descriptor[field] = value;
    else typeError(vm, `${field === 'get' ? 'Getter' : 'Setter'} must be a function: ${show(value)}`);
  }
  if (('get' in descriptor || 'set' in descriptor) && ('value' in descriptor || 'writable' in descriptor)) {
    typeError(vm, 'Invalid property descriptor. Cannot both specify accessors and a value or writable attribute');
  }
  return descriptor;
}

export function descriptorOf(vm: Machine, object: Obj, key: Key): Obj | undefined {
  const slot = describeOwn(vm, object, key);
  if (!slot) return undefined;
  vm.heap.allocate(CELL_BYTES + 4 * PROPERTY_BYTES);
  vm.spend(8);
  const { flags, value, getter, setter } = slot;
  return record(flags & ACCESSOR ? { get: getter, set: setter } : { value, writable: (flags & WRITABLE) !== 0 })
    .put('enumerable', (flags & ENUMERABLE) !== 0)
    .put('configurable', (flags & CONFIGURABLE) !== 0);
}

/** Reads all the descriptors before it defines any. */
export function* defineProperties(vm: Machine, target: Obj, descriptors: Value): Routine {
  const source = toObject(vm, descriptors);
  const definitions: [Key, Descriptor][] = [];
  const held = vm.hold<Value[]>([target]);
  function* read(key: Key, given: Value): Routine {
    const descriptor = yield* toDescriptor(vm, given);
    definitions.push([key, descriptor]);
    return void held.push(descriptor.value, descriptor.get, descriptor.set);
  }
  yield* forEachProperty(vm, source, ownKeys(vm, source), (key, given) => runNow(vm, read(key, given), given));
  for (const [key, descriptor] of definitions) {
    insist(vm, yield* defineProperty(vm, target, key, descriptor));
    if (vm.spend(4)) yield;
  }
  return target;
}

export const DESCRIPTOR_MEMBERS: Record<string, Definition> = {
  defineProperties: [
    2,
    (vm, _, [target, descriptors]) =>
      defineProperties(vm, requireTarget(vm, target, 'Object.defineProperties'), descriptors),
  ],
  defineProperty: [
    3,
    function* (vm, _, [target, key, descriptor]) {
      const object = requireTarget(vm, target, 'Object.defineProperty');
      insist(vm, yield* defineProperty(vm, object, yield* toKey(vm, key), yield* toDescriptor(vm, descriptor)));
      return object;
    },
  ],
  getOwnPropertyDescriptor: [
    2,
    function* (vm, _, [target, key]) {
      return descriptorOf(vm, toObject(vm, target), yield* toKey(vm, key));
    },
  ],
  getOwnPropertyDescriptors: [
    1,
    function* (vm, _, [target]) {
      const object = toObject(vm, target);
      const keys = ownKeys(vm, object);
      const all = vm.hold(newObject(vm));
      yield* forRange(vm, 0, keys.length, (i) => writeProperty(vm, all, keys[i], descriptorOf(vm, object, keys[i])));
      return all;
    },
  ],
};
