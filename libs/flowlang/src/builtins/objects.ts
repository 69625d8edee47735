import { setNow } from '../vm/assignment';
import { runNow } from '../vm/calls';
import { propertyKeyOf, toKey } from '../vm/coercion';
import { prototypeFor } from '../vm/construction';
import { insist, lockObject, setPrototype, writeProperty } from '../vm/definitions';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import { append, newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { inherits, strictEquals } from '../vm/operators';
import {
  apparentLock,
  findOwn,
  flagsOf,
  hasOwn,
  isEnumerable,
  isExtensible,
  newObject,
  ownKeys,
  ownNames,
  ownSymbols,
  toObject,
} from '../vm/own-properties';
import { callMethod, get, lookUp } from '../vm/properties';
import { Pending, resultOf, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import {
  ArrayObj,
  BareObj,
  CONFIGURABLE,
  FunctionObj,
  isAccessor,
  Key,
  Lock,
  Obj,
  protos,
  Value,
  valueIn,
  WRITABLE,
} from '../vm/values';
import { defineConstructor, defineMembers, defineMethods } from './define';
import { defineProperties, DESCRIPTOR_MEMBERS } from './descriptors';
import { forEachEntry, forEachGrouped, forEachProperty, isPlainRecord } from './enumeration';

function* withConvertedKey<T>(vm: Machine, key: Obj, use: (key: Key) => T): Routine<T> {
  return use(yield* toKey(vm, key));
}

/** Only a key that is an object takes a routine. */
function withKey<T>(vm: Machine, key: Value, use: (key: Key) => T): T | Routine<T> {
  return key instanceof Obj ? withConvertedKey(vm, key, use) : use(propertyKeyOf(vm, key));
}

/** Asks a question about one property. */
function ask(vm: Machine, question: typeof hasOwn, target: Value, key: Value): Value | Routine {
  return withKey(vm, key, (name) => question(vm, toObject(vm, target), name));
}

/** What the kinds of object show as without a `Symbol.toStringTag`. */
const UNTAGGED = new Map(
  ['Arguments', 'Array', 'Boolean', 'Date', 'Error', 'Function', 'Number', 'RegExp', 'String'].map((kind) => [
    kind,
    `[object ${kind}]`,
  ]),
);

function tagged(vm: Machine, { kind }: Obj, tag: Value): string {
  if (typeof tag === 'string') return vm.heap.join(vm.heap.join('[object ', tag), ']');
  return UNTAGGED.get(kind) ?? '[object Object]';
}

function* taggedByGetter(vm: Machine, object: Obj): Routine<string> {
  return tagged(vm, object, yield* get(vm, object, WELL_KNOWN.toStringTag));
}

function describeNow(vm: Machine, value: Value): string | Pending {
  if (value == null) return value === null ? '[object Null]' : '[object Undefined]';
  const object = toObject(vm, value);
  const tag = lookUp(vm, object, WELL_KNOWN.toStringTag);
  return isAccessor(tag) ? runNow(vm, taggedByGetter(vm, object), object) : tagged(vm, object, valueIn(tag));
}

/** As `Object.prototype.toString`. */
export function* describeObject(vm: Machine, value: Value): Routine<string> {
  return yield* resultOf(describeNow(vm, value));
}

const coerce: NativeCode = (vm, _, [value]) => (value == null ? newObject(vm) : toObject(vm, value));

function* constructSubclass(vm: Machine, newTarget: FunctionObj): Routine {
  return newObject(vm, yield* prototypeFor(vm, newTarget, 'Object'));
}

const OBJECT: FunctionObj = defineConstructor('Object', 1, coerce, (vm, newTarget, args) =>
  newTarget === OBJECT ? coerce(vm, undefined, args) : constructSubclass(vm, newTarget),
);

// Assignments rely on these being writable data properties, so there is no `__proto__` accessor.
defineMethods('Object', {
  hasOwnProperty: [1, (vm, self, [key]) => ask(vm, hasOwn, self, key)],
  isPrototypeOf: [1, (vm, self, [value]) => value instanceof Obj && inherits(vm, value, toObject(vm, self))],
  propertyIsEnumerable: [1, (vm, self, [key]) => ask(vm, isEnumerable, self, key)],
  toLocaleString: [0, (vm, self) => callMethod(vm, self, 'toString')],
  toString: [0, describeNow],
  valueOf: [0, toObject],
});

function keys(vm: Machine, _: Value, [source]: Value[]): Value {
  if (!isPlainRecord(source)) return newArray(vm, ownNames(vm, toObject(vm, source)));
  vm.spend(source.count);
  return newArray(vm, Object.keys(source.props));
}

function listing(pick: (vm: Machine, key: Key, value: Value) => Value): NativeCode {
  function* listAny(vm: Machine, object: Obj): Routine {
    const list = vm.hold(newArray(vm));
    const names = ownNames(vm, object, true);
    yield* forEachProperty(vm, object, names, (key, value) => append(vm, list, pick(vm, key, value)));
    return list;
  }
  return (vm, _, [source]) => {
    if (!isPlainRecord(source)) return listAny(vm, toObject(vm, source));
    const props: Record<string, Value> = source.props;
    const list: Value[] = [];
    for (const key in props) list.push(pick(vm, key, props[key]));
    vm.spend(list.length);
    return newArray(vm, list);
  };
}

function locking(lock: Lock): NativeCode {
  return (vm, _, [object]) => {
    if (object instanceof Obj) lockObject(vm, object, lock);
    return object;
  };
}

/** `lost` are the attributes that the lock takes away. */
function isLocked(lock: Lock, lost: number): NativeCode {
  return (vm, _, [object]) => {
    if (!(object instanceof Obj)) return true;
    const apparent = apparentLock(vm, object);
    if (apparent >= lock) return true;
    if (apparent === Lock.Open) return false;
    return ownKeys(vm, object).every((key) => !(flagsOf(object, findOwn(vm, object, key)!) & lost));
  };
}

function newBare(vm: Machine): BareObj {
  vm.heap.allocate(CELL_BYTES);
  return new BareObj();
}

export function requirePrototype(vm: Machine, proto: Value): Obj | null {
  if (proto === null || proto instanceof Obj) return proto;
  return typeError(vm, `Object prototype may only be an Object or null: ${show(proto)}`);
}

function create(vm: Machine, _: Value, [proto, descriptors]: Value[]): Value | Routine {
  const object = proto === null ? newBare(vm) : newObject(vm, requirePrototype(vm, proto));
  return descriptors === undefined ? object : defineProperties(vm, object, descriptors);
}

function setPrototypeOf(vm: Machine, _: Value, [target, given]: Value[]): Value {
  if (target == null) typeError(vm, 'Object.setPrototypeOf called on null or undefined');
  const proto = requirePrototype(vm, given);
  if (target instanceof Obj) insist(vm, setPrototype(vm, target, proto));
  return target;
}

function* assignAny(vm: Machine, [first, ...sources]: Value[]): Routine {
  const target = toObject(vm, first);
  for (const source of sources) {
    if (source == null) continue;
    const from = toObject(vm, source);
    yield* forEachProperty(vm, from, ownKeys(vm, from), (key, value) => setNow(vm, target, key, value));
  }
  return target;
}

function assign(vm: Machine, _: Value, args: Value[]): Value | Routine {
  const [target] = args;
  const isUsual = isPlainRecord(target) && isExtensible(target) && target.proto === protos.Object;
  if (!isUsual || args.length > 4 || !args.every(isPlainRecord)) return assignAny(vm, args);
  for (let i = 1; i < args.length; i++) {
    const props: Record<string, Value> = args[i].props;
    vm.spend(2 * args[i].count);
    for (const key in props) writeProperty(vm, target, key, props[key]);
  }
  return target;
}

function* fromEntries(vm: Machine, _: Value, [entries]: Value[]): Routine {
  const object = vm.hold(newObject(vm));
  yield* forEachEntry(vm, entries, (key, value) => withKey(vm, key, (name) => writeProperty(vm, object, name, value)));
  return object;
}

function* groupBy(vm: Machine, _: Value, [items, callback]: Value[]): Routine {
  const groups = vm.hold(newBare(vm));
  yield* forEachGrouped(vm, items, callback, (key, item) =>
    withKey(vm, key, (name) => {
      const group = groups.props[name];
      if (group) append(vm, group as ArrayObj, item);
      else writeProperty(vm, groups, name, newArray(vm, [item]));
    }),
  );
  return groups;
}

defineMembers('Object', {
  ...DESCRIPTOR_MEMBERS,
  assign: [2, assign],
  create: [2, create],
  entries: [1, listing((vm, key, value) => newArray(vm, [key, value]))],
  freeze: [1, locking(Lock.Frozen)],
  fromEntries: [1, fromEntries],
  getOwnPropertyNames: [1, (vm, _, [object]) => newArray(vm, ownNames(vm, toObject(vm, object), true))],
  getOwnPropertySymbols: [1, (vm, _, [object]) => newArray(vm, ownSymbols(vm, toObject(vm, object)))],
  getPrototypeOf: [1, (vm, _, [object]) => toObject(vm, object).proto],
  groupBy: [2, groupBy],
  hasOwn: [2, (vm, _, [object, key]) => ask(vm, hasOwn, toObject(vm, object), key)],
  is: [2, (vm, _, [a, b]) => (typeof a === 'number' ? Object.is(a, b) : strictEquals(vm, a, b))],
  isExtensible: [1, (vm, _, [object]) => object instanceof Obj && apparentLock(vm, object) === Lock.Open],
  isFrozen: [1, isLocked(Lock.Frozen, CONFIGURABLE | WRITABLE)],
  isSealed: [1, isLocked(Lock.Sealed, CONFIGURABLE)],
  keys: [1, keys],
  preventExtensions: [1, locking(Lock.NotExtensible)],
  seal: [1, locking(Lock.Sealed)],
  setPrototypeOf: [2, setPrototypeOf],
  values: [1, listing((_vm, _key, value) => value)],
});
