/**
 * The text of the instructions that read and write properties. The usual cases are written out at each place, so that
 * the host learns each one's shapes; a function does the rest.
 */
import { fileOf } from '../../compiler/program';
import { mayBeImplicit } from '../own-properties';
import { PROPERTY_BYTES } from '../sizes';
import type { Writer } from './writer';

function isPrototypeLink({ executable, code }: Writer, name: string): boolean {
  return name === '__proto__' && fileOf(executable.program, code)?.isPackage === true;
}

/** Takes the property in `t`, unless it is missing, undefined or an accessor. */
const takeFound = (to: string) => `if ((u = t instanceof Slot ? t.value : t) !== undefined) ${to} = u;`;

export function get(w: Writer, name: string): string {
  const object = w.item(0);
  const key = w.constant(name);
  if (isPrototypeLink(w, name)) return w.result(1, `getProtoNow(vm, ${object})`);
  if (name === 'constructor' && w.executable.program.format === 1)
    return w.result(1, `getKeyedNow(vm, ${object}, ${key})`);
  const slow = w.result(1, `getNow(vm, ${object}, ${key})`);
  if (!w.hasFastPaths) return slow;
  if (name === 'length') {
    return `if (${object} instanceof ArrayObj) ${object} = ${object}.items.length;
      else if (typeof ${object} === 'string') ${object} = ${object}.length; else { ${slow} }`;
  }
  const inherited = mayBeImplicit(name)
    ? ''
    : `if (t === undefined) t = typeof ${object} === 'string' ? STRINGS.props[${key}] : ${object}?.proto?.props[${key}];`;
  const rest = `(u = t?.getter) instanceof Closure ? entries[u.index](vm, u, ${object}, []) : getNow(vm, ${object}, ${key})`;
  return `t = ${object}?.props?.[${key}]; ${inherited} ${takeFound(object)} else { ${w.result(1, rest)} }`;
}

export function getKeyed(w: Writer): string {
  const [object, key] = w.items(2);
  const slow = w.result(2, `getKeyedNow(vm, ${object}, ${key})`);
  if (!w.hasFastPaths) return slow;
  return `t = typeof ${key} === 'number' ? (${object} instanceof ArrayObj ? ${object}.items[${key}] : undefined)
    : typeof ${key} === 'string' && ${key}.length <= 64 ? ${object}?.props?.[${key}] : undefined;
    ${takeFound(object)} else { ${slow} }`;
}

/** No journal follows the object, and no lock holds it. */
const isFree = (object: string) => `${object}.id === 0 && ${object}.lock === 0`;

const makeRoom = (object: string) =>
  `vm.heap.allocate(${PROPERTY_BYTES}); if (${object}.count++ === 0) ${object}.props = new Bag();`;

const isPlainIn = (object: string, key: string) =>
  `(t = ${object}.props[${key}]) !== undefined && !(t instanceof Slot)`;

export function set(w: Writer, name: string): string {
  const [object, value] = w.items(2);
  const key = w.constant(name);
  if (isPrototypeLink(w, name)) return w.result(2, `setProtoNow(vm, ${object}, ${value})`);
  const slow = w.result(2, `setNow(vm, ${object}, ${key}, ${value}, ${w.code.isSloppy === true})`);
  if (!w.hasFastPaths) return slow;
  const write = `${object}.props[${key}] = ${value}; ${object} = ${value};`;
  // Object.prototype has neither setters nor read-only properties.
  const meetsNothing = `((t = ${object}.proto) === OBJECTS || (t?.proto === OBJECTS && t.props[${key}] === undefined))`;
  const isOrdinary = mayBeImplicit(name)
    ? `${object}.constructor === Obj && ${object}.proto === OBJECTS`
    : meetsNothing;
  return `u = ${object} instanceof Obj && ${isFree(object)} && ${value} !== undefined;
    if (u && ${isPlainIn(object, key)}) { ${write} }
    else if (u && t === undefined && ${isOrdinary}) {
      ${makeRoom(object)} ${write}
    } else { ${slow} }`;
}

export function setKeyed(w: Writer): string {
  const [object, key, value] = w.items(3);
  const slow = w.result(3, `setKeyedNow(vm, ${object}, ${key}, ${value}, ${w.code.isSloppy === true})`);
  if (!w.hasFastPaths) return slow;
  return `u = ${object} instanceof Obj && ${isFree(object)};
    if (u && typeof ${key} === 'number' && ${object} instanceof ArrayObj && ${object}.items[${key}] !== undefined) {
      ${object}.items[${key}] = ${value}; ${object} = ${value};
    } else if (u && typeof ${key} === 'string' && ${key}.length <= 64 && ${value} !== undefined && ${isPlainIn(object, key)}) {
      ${object}.props[${key}] = ${value}; ${object} = ${value};
    } else { ${slow} }`;
}

export function getPrivate(w: Writer): string {
  const [object, name] = w.items(2);
  const slow = `${w.site} ${object} = getPrivate(vm, ${object}, ${name});`;
  return w.either(`t = ${object}?.props?.[${name}]; ${takeFound(object)}`, slow);
}

export function setPrivate(w: Writer): string {
  const [object, name, value] = w.items(3);
  const fast = `if (${object} instanceof Obj && ${object}.id === 0 && ${object}.props[${name}] !== undefined) {
    ${object}.props[${name}] = stored(${value}); ${object} = ${value}; }`;
  return w.either(fast, `${w.site} ${object} = setPrivate(vm, ${object}, ${name}, ${value});`);
}

/** `slow` names the function for the rest. */
export function defineMember(w: Writer, slow: string): string {
  const [object, key, value] = w.items(3);
  const isNew = `${object}.constructor === Obj && ${isFree(object)} && ${object}.count < 16 && ${object}.props[${key}] === undefined`;
  const fast = `if (${isNew}) { ${makeRoom(object)} ${object}.props[${key}] = stored(${value}); }`;
  return w.either(fast, `${w.site} ${slow}(vm, ${object}, ${key}, ${value});`);
}

export function objectLiteral(w: Writer, keys: string[]): string {
  const values = w.items(keys.length);
  const stores = keys.map((key, i) => `t[${w.constant(key)}] = stored(${values[i]});`);
  return `t = new Bag(); ${stores.join(' ')} ${values[0]} = objectOf(vm, t, ${keys.length});`;
}
