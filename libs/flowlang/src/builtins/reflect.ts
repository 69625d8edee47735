import { defineProperty, trySet } from '../vm/assignment';
import { requireFunction } from '../vm/calls';
import { toKey } from '../vm/coercion';
import { construct, isConstructor } from '../vm/construction';
import { deleteOwn, lockObject, setPrototype } from '../vm/definitions';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import { newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeResult } from '../vm/natives';
import { apparentLock, ownKeys } from '../vm/own-properties';
import { hasProperty, isHiddenFromData, lookUp, readNow } from '../vm/properties';
import { resultOf, Routine } from '../vm/routines';
import { Lock, Obj, protos, Value } from '../vm/values';
import { defineMembers, defineTag, globalNamed } from './define';
import { descriptorOf, requireTarget, toDescriptor } from './descriptors';
import { listFrom } from './functions';
import { requirePrototype } from './objects';

/** The first argument must be an object, and `args` are the others. */
function define(name: string, length: number, code: (vm: Machine, target: Obj, args: Value[]) => NativeResult): void {
  const caller = `Reflect.${name}`;
  defineMembers('Reflect', {
    [name]: [length, (vm, _, args) => code(vm, requireTarget(vm, args[0], caller), args.slice(1))],
  });
}

define('apply', 3, function* (vm, target, [self, list]): Routine {
  return yield { fn: requireFunction(vm, target), self, args: yield* listFrom(vm, list) };
});

define('construct', 2, function* (vm, target, [list, ...rest]) {
  const newTarget = rest.length > 0 ? rest[0] : target;
  for (const fn of [target, newTarget]) if (!isConstructor(vm, fn)) typeError(vm, `${show(fn)} is not a constructor`);
  return yield* construct(vm, target, yield* listFrom(vm, list), newTarget);
});

define('defineProperty', 3, function* (vm, target, [key, descriptor]) {
  return !(yield* defineProperty(vm, target, yield* toKey(vm, key), yield* toDescriptor(vm, descriptor)));
});

define('deleteProperty', 2, function* (vm, target, [key]) {
  return !deleteOwn(vm, target, yield* toKey(vm, key));
});

define('get', 2, function* (vm, target, [given, ...rest]) {
  const key = yield* toKey(vm, given);
  if (isHiddenFromData(target, key)) return undefined;
  return yield* resultOf(readNow(vm, lookUp(vm, target, key), rest.length > 0 ? rest[0] : target));
});

define('getOwnPropertyDescriptor', 2, function* (vm, target, [key]) {
  return descriptorOf(vm, target, yield* toKey(vm, key));
});

define('getPrototypeOf', 1, (_, target) => target.proto);

define('has', 2, function* (vm, target, [given]) {
  const key = yield* toKey(vm, given);
  return !isHiddenFromData(target, key) && hasProperty(vm, target, key);
});

define('isExtensible', 1, (vm, target) => apparentLock(vm, target) === Lock.Open);

define('ownKeys', 1, (vm, target) => newArray(vm, ownKeys(vm, target)));

define('preventExtensions', 1, (vm, target) => {
  lockObject(vm, target, Lock.NotExtensible);
  return true;
});

define('set', 3, function* (vm, target, [key, value, ...rest]) {
  return !(yield* trySet(vm, target, yield* toKey(vm, key), value, rest.length > 0 ? rest[0] : target));
});

define('setPrototypeOf', 2, (vm, target, [given]) => {
  const proto = requirePrototype(vm, given);
  return target === protos.Object ? proto === null : !setPrototype(vm, target, proto);
});

defineTag(globalNamed('Reflect'), 'Reflect');
