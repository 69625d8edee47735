/** The longer instructions, kept out of the interpreter's loop. */
import { Op } from '../compiler/opcodes';
import { toNumber, toText } from './coercion';
import type { IteratorObj } from './collections';
import { fail, typeError } from './errors';
import type { Scope } from './frames';
import { append } from './items';
import { DONE, step } from './iterators';
import type { Machine } from './machine';
import { isIn } from './operators';
import { PromiseObj, ThenReaction } from './promise-cells';
import { newPromise, react, toPromise } from './promises';
import {
  deleteProperty,
  getKeyed,
  getProperty,
  newObject,
  setKeyed,
  toKey,
  toObject,
  writeProperty,
} from './properties';
import { ArrayObj, ErrorObj, Lock, Obj, Primitive, Routine, Value } from './values';

export function deadZone(vm: Machine, scope: Scope, slot: number): never {
  return fail(vm, 'ReferenceError', `Cannot access '${vm.program.scopes[scope.shape][slot]}' before initialization`);
}

export function remove(vm: Machine, target: Value, key: Primitive): true {
  deleteProperty(vm, toObject(vm, target), toKey(vm, key));
  return true;
}

/** An access whose key, or new array length, is an object that must be converted first. */
export function* convertingAccess(vm: Machine, op: Op, target: Value, key: Value, value?: Value): Routine {
  if (op === Op.In && !(target instanceof Obj)) return isIn(vm, key, target);
  const name = target == null && key instanceof Obj ? `#<${key.kind}>` : yield* toText(vm, key);
  if (op === Op.GetKeyed) return getKeyed(vm, target, name);
  if (op === Op.In) return isIn(vm, name, target);
  if (op === Op.Delete) return remove(vm, target, name);
  if (target instanceof ArrayObj && name === 'length') {
    const whole = (yield* toNumber(vm, value)) >>> 0;
    setKeyed(vm, target, name, whole === (yield* toNumber(vm, value)) ? whole : NaN);
  } else setKeyed(vm, target, name, value);
  return value;
}

export function shortType(vm: Machine, target: Value): Value {
  const type = getProperty(vm, target, 'type');
  return type === 'TimeoutError' && target instanceof ErrorObj ? 'Timeout' : type;
}

export function requireObject(vm: Machine, value: Value, before: string, text: string): void {
  if (value == null) typeError(vm, `${before} '${text || value}' as it is ${value}.`);
}

/** False if the time slice ended first. */
export function appendAll(vm: Machine, array: ArrayObj, iterator: IteratorObj): boolean {
  for (let value; (value = step(vm, iterator)) !== DONE;) {
    append(vm, array, value);
    if (vm.spend(1)) return false;
  }
  return true;
}

export function templateStrings(vm: Machine, site: number, cooked: ArrayObj, raw: ArrayObj): Value {
  const templates = (vm.templates ??= newObject(vm));
  const known = templates.props?.[site];
  if (known) return known;
  cooked.put('raw', raw).hidden = ['raw'];
  cooked.lock = raw.lock = Lock.Frozen;
  writeProperty(vm, templates, String(site), cooked);
  return cooked;
}

/** What `for await` waits on. It takes the turns that JavaScript's wrapper around a plain iterator takes. */
export function unwrapLater(vm: Machine, value: Value): PromiseObj {
  const promise = newPromise(vm);
  react(vm, toPromise(vm, value), new ThenReaction(undefined, undefined, promise));
  return promise;
}
