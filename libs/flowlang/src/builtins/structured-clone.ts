import { show } from '../vm/coercion';
import { Collection } from '../vm/collections';
import { fail, newError, putHidden, typeError } from '../vm/errors';
import { append, newArray, writeLength } from '../vm/items';
import type { Machine } from '../vm/machine';
import { newRegExp } from '../vm/matching';
import { getProperty, hasOwn, newObject, ownKeys, setProperty, toObject } from '../vm/properties';
import { ArrayObj, BoxObj, DateObj, ErrorObj, Obj, RegExpObj, Routine, Value } from '../vm/values';
import { forRange } from './arguments';
import { newResult } from './array-like';
import { newCollection, setEntry } from './collections';
import { newDate } from './dates';
import { defineGlobals } from './define';

/** An object of the same kind, as yet without members. */
function shellOf(vm: Machine, source: Obj): Obj {
  if (source instanceof ArrayObj) return newArray(vm);
  if (source instanceof Collection) return newCollection(vm, source.isMap);
  if (source instanceof DateObj) return newDate(vm, source.time);
  if (source instanceof RegExpObj) return newRegExp(vm, source.source, source.flags);
  if (source instanceof BoxObj) return toObject(vm, source.value);
  if (source instanceof ErrorObj) return newError(vm, source.family, undefined);
  if (source.kind === 'Object' || source.kind === 'Bare') return newObject(vm);
  return fail(vm, 'DataCloneError', `${show(source)} could not be cloned.`);
}

/** As in Node, an error loses its other properties; but it keeps what flowlang gives every error. */
const ERROR_FIELDS = ['stack', 'message', 'cause', 'name', 'type', 'details'];

function* structuredClone(vm: Machine, _: Value, args: Value[]): Routine {
  if (args.length === 0) typeError(vm, 'The "value" argument must be specified');
  const copies = new Map<Obj, Obj>();
  const held = newResult(vm);
  const copyOf = (value: Value): Value => {
    vm.spend(value instanceof Obj ? 30 : 4);
    if (!(value instanceof Obj)) return value;
    if (!copies.has(value)) append(vm, held, copies.set(value, shellOf(vm, value)).get(value));
    return copies.get(value);
  };
  const result = copyOf(args[0]);
  // The map grows meanwhile, which stands in for recursion.
  for (const [source, copy] of copies) {
    if (source instanceof Collection) {
      for (const { key, value } of source.index.values()) {
        setEntry(vm, copy as Collection, copyOf(key), copyOf(value));
        if (vm.spend(0)) yield;
      }
    } else if (copy instanceof ErrorObj) {
      copy.hidden = [];
      for (const key of ERROR_FIELDS) if (hasOwn(vm, source, key)) putHidden(copy, key, copyOf(source.props![key]));
    } else if (copy.kind === 'Object' || copy.kind === 'Array') {
      const keys = ownKeys(vm, source);
      yield* forRange(vm, 0, keys.length, (i) =>
        setProperty(vm, copy, keys[i], copyOf(getProperty(vm, source, keys[i]))),
      );
      if (source instanceof ArrayObj) writeLength(vm, copy as ArrayObj, source.items.length);
    }
  }
  return result;
}

defineGlobals({ structuredClone: [1, structuredClone] });
