/** The built-ins, which builtins/ fills in once and all runs share. Snapshots name them by paths, which never change. */
import { TYPED_ARRAYS } from './bytes';
import { Native, NativeCode } from './natives';
import { ArrayObj, BoxObj, ERROR_FAMILIES, FunctionObj, Lock, Obj, protos, Slot, Value } from './values';

export const globals = new Map<string, Value>();

/** Every shared object, by its path. */
export const shared = new Map<string, Obj>();

const paths = new Map<Obj, string>();

export const pathOf = (object: Obj): string => paths.get(object)!;

export function share<T extends Obj>(path: string, object: T): T {
  if (shared.has(path)) throw new Error(`The built-in ${path} is defined twice.`);
  object.lock = Lock.Shared;
  shared.set(path, object);
  paths.set(object, path);
  return object;
}

/** A function that is nobody's member. The paths of those that no flow can name begin with `%`. */
export function native(path: string, length: number, code: NativeCode, name = path.split(/[.#]/).at(-1)!): Native {
  return share(path, new Native(path, name, length, code));
}

export const builtInFunction = (path: string): FunctionObj => shared.get(path) as FunctionObj;

export function definePrototype(name: string, object = new Obj()): Obj {
  return (protos[name] = share(`${name}.prototype`, object));
}

function definePrototypes(parent: string, names: string[]): void {
  for (const name of names) definePrototype(name, new Obj(protos[parent]));
}

// Those that the VM itself gives to values.
const root = definePrototype('Object', new Obj(null));
definePrototype('Function', new Native('Function.prototype', '', 0, () => undefined)).proto = root;
definePrototype('Array', new ArrayObj([], root));
definePrototype('String', new BoxObj('', root));
definePrototype('Number', new BoxObj(0, root));
definePrototype('Boolean', new BoxObj(false, root));
definePrototypes('Object', ['BigInt', 'Symbol', 'Date', 'RegExp', 'Promise', 'Error', 'Iterator', 'AsyncIterator']);
definePrototypes('Object', ['Map', 'Set', 'WeakMap', 'WeakSet', 'ArrayBuffer', 'TypedArray']);
definePrototypes('Error', ERROR_FAMILIES.slice(1));
definePrototypes('TypedArray', Object.keys(TYPED_ARRAYS));
definePrototypes('Function', ['AsyncFunction', 'GeneratorFunction', 'AsyncGeneratorFunction']);
definePrototypes('Iterator', ['Array Iterator', 'String Iterator', 'Map Iterator', 'Set Iterator']);
definePrototypes('Iterator', ['RegExp String Iterator', 'Generator']);
definePrototypes('AsyncIterator', ['AsyncGenerator']);

/** What the `globalThis` of packages inherits: the globals, read-only. */
export const GLOBAL_PROTOTYPE = definePrototype('global');

export function defineGlobal(name: string, value: Value): void {
  globals.set(name, value);
  GLOBAL_PROTOTYPE.put(name, new Slot(0, value));
}
