/** Writes the values that leave a flow as JSON. Unlike `JSON.stringify`, it refuses what would be lost on the way. */
import { errorKeys, fail, typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import { getProperty, ownKeys, shorten } from '../vm/properties';
import { ArrayObj, BoxObj, call, ErrorObj, FunctionObj, Namespace, Obj, Routine, Value } from '../vm/values';

/** An array or object that is being written. */
interface Level {
  object: Obj;
  /** Undefined for an array. */
  keys: string[] | undefined;
  next: number;
  isEmpty: boolean;
}

const REFUSED: Record<string, string> = {
  Function: 'a function',
  Promise: 'a promise; is an "await" missing?',
  Map: 'a Map; convert it with Object.fromEntries(map)',
  Set: 'a Set; convert it with [...set]',
  Iterator: 'an iterator; convert it with [...iterator]',
  RegExp: 'a RegExp; convert it with String(regexp)',
};
const SHOWN_LEVELS = 20;

function refuse(vm: Machine, subject: string, levels: Level[], what: string): never {
  const steps = levels.slice(-SHOWN_LEVELS).map(({ keys, next }) => {
    if (!keys) return `[${next - 1}]`;
    const key = shorten(keys[next - 1]);
    return /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  });
  const path = (levels.length > SHOWN_LEVELS ? '…' : '') + steps.join('').replace(/^\./, '');
  const message = `${subject} must be JSON, but ${path || 'it'} is ${what}${what.endsWith('?') ? '' : '.'}`;
  return typeError(vm, message, 'WRONG_ARG_TYPE');
}

function tooLarge(vm: Machine, subject: string): never {
  return fail(vm, 'PayloadTooLarge', `${subject} is over the payload limit of ${vm.limits.payloadBytes} bytes.`);
}

/** `subject` begins the error messages, as in "The result". */
export function* exportJson(vm: Machine, root: Value, subject: string): Routine<string> {
  const { payloadBytes } = vm.limits;
  const levels: Level[] = [];
  let enclosing: Set<Obj> | undefined;
  let json = '';
  const quote = (text: string) => {
    if (json.length + text.length > payloadBytes) tooLarge(vm, subject);
    vm.scan(text);
    return JSON.stringify(text);
  };

  let value = root;
  let key: string | number = '';
  for (let level: Level | undefined; ;) {
    const toJSON = value instanceof Obj ? getProperty(vm, value, 'toJSON') : undefined;
    if (toJSON instanceof FunctionObj) value = yield call(toJSON, value, String(key));
    if (value instanceof BoxObj) value = value.value;

    if (value !== undefined || !level?.keys) {
      if (level) {
        if (!level.isEmpty) json += ',';
        if (level.keys) json += `${quote(key as string)}:`;
        level.isEmpty = false;
      }
      if (value instanceof Obj) {
        if (value instanceof Namespace) refuse(vm, subject, levels, `the built-in ${value.path}; name its members`);
        if (value.kind in REFUSED) refuse(vm, subject, levels, REFUSED[value.kind]);
        if (level && (enclosing ??= new Set([level.object])).has(value)) refuse(vm, subject, levels, 'part of a cycle');
        enclosing?.add(value);
        const keys: string[] | undefined = value instanceof ArrayObj ? undefined : ownKeys(vm, value);
        level = {
          object: value,
          keys: value instanceof ErrorObj ? errorKeys(value, keys!) : keys,
          next: 0,
          isEmpty: true,
        };
        levels.push(level);
        json += keys ? '{' : '[';
      } else if (typeof value === 'string') json += quote(value);
      else if (typeof value === 'number' && !Number.isFinite(value)) refuse(vm, subject, levels, String(value));
      else json += value ?? null;
    }

    while (level && level.next >= (level.keys ?? (level.object as ArrayObj).items).length) {
      json += level.keys ? '}' : ']';
      enclosing?.delete(level.object);
      levels.pop();
      level = levels.at(-1);
    }
    if (json.length > payloadBytes) tooLarge(vm, subject);
    if (!level) break;
    key = level.keys ? level.keys[level.next++] : level.next++;
    value = typeof key === 'string' ? getProperty(vm, level.object, key) : (level.object as ArrayObj).items[key];
    if (vm.spend(3)) yield;
  }
  if (Buffer.byteLength(json) > payloadBytes) tooLarge(vm, subject);
  return json;
}
