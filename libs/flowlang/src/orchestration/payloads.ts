/** Writes the values that leave a flow as JSON. Unlike `JSON.stringify`, it refuses what would be lost on the way. */
import { classOf, shorten } from '../vm/describe';
import { errorKeys, fail, typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import { indexOfKey, ownNames } from '../vm/own-properties';
import { getIndexNow, getNow } from '../vm/properties';
import { pathOf } from '../vm/realm';
import { call, isPending, Routine } from '../vm/routines';
import { kindOfSymbol } from '../vm/symbols';
import {
  ArrayObj,
  BoxObj,
  DateObj,
  ENUMERABLE,
  ErrorObj,
  flagsIn,
  FunctionObj,
  Namespace,
  Obj,
  Value,
  valueIn,
} from '../vm/values';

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
  Generator: 'a generator; convert it with [...generator]',
  RegExp: 'a RegExp; convert it with String(regexp)',
  URLSearchParams: 'a URLSearchParams; convert it with String(params)',
  bigint: 'a BigInt; convert it with String(n) or Number(n)',
  symbol: 'a symbol',
};
/** The kinds whose properties are all that they hold. */
const TRANSPARENT = new Set(['Object', 'Arguments', 'Error', 'Date']);
/** What a match has beside its items says only where they were found. */
const MATCH_KEYS = new Set(['index', 'input', 'groups', 'indices']);
const SHOWN_LEVELS = 20;

const isInvalidDate = (value: Value) => value instanceof DateObj && Number.isNaN(value.time);

function lossOfArray({ props }: ArrayObj): string | undefined {
  const isMatch = 'groups' in props;
  for (const key in props) {
    const isLost = valueIn(props[key]) !== undefined && flagsIn(props[key]!) & ENUMERABLE && indexOfKey(key) < 0;
    if (isLost && !(isMatch && MATCH_KEYS.has(key))) {
      return `an array with the property ${JSON.stringify(shorten(key))}; use an object`;
    }
  }
  return undefined;
}

function isWhollyPrivate(object: Obj): boolean {
  if (object.count === 0 || object.proto === object.standardProto || object instanceof ErrorObj) return false;
  const keys = object.storedKeys();
  return typeof keys[0] === 'symbol' && keys.some((key) => kindOfSymbol(key as symbol) === 'private');
}

/** What the value is, and what to do about it, if JSON would lose it. */
function lossOf(value: Value): string | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : String(value);
  if (!(value instanceof Obj)) return REFUSED[typeof value];
  if (value instanceof Namespace) return `the built-in ${pathOf(value)}; name its members`;
  if (value instanceof ArrayObj) return lossOfArray(value);
  if (isInvalidDate(value)) return 'an invalid date';
  if (isWhollyPrivate(value))
    return `an instance of ${classOf(value)} with only private fields; give it a toJSON method`;
  if (TRANSPARENT.has(value.kind)) return undefined;
  return (
    REFUSED[value.kind] ?? `${value.kind.startsWith('A') ? 'an' : 'a'} ${value.kind}; convert it to text or an array`
  );
}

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

/**
 * `subject` begins the error messages, as in "The result". With `isLenient`, a note stands in for what would be refused,
 * and functions are left out.
 */
export function* exportJson(vm: Machine, root: Value, subject: string, isLenient = false): Routine<string> {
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
    let toJSON = value instanceof Obj && !isInvalidDate(value) ? getNow(vm, value, 'toJSON') : undefined;
    if (isPending(toJSON)) toJSON = yield toJSON;
    if (toJSON instanceof FunctionObj) value = yield call(toJSON, value, String(key));
    if (value instanceof BoxObj) value = value.value;

    if (value instanceof ArrayObj) vm.spend(value.count * 8);
    if (level && value instanceof Obj) enclosing ??= new Set([level.object]);
    const loss: string | undefined = value instanceof Obj && enclosing?.has(value) ? 'part of a cycle' : lossOf(value);
    if (loss && !isLenient) refuse(vm, subject, levels, loss);
    if (loss)
      value = value instanceof FunctionObj ? undefined : typeof value === 'number' ? loss : `[${loss.split(';')[0]}]`;

    if (value !== undefined || !level?.keys) {
      if (level) {
        if (!level.isEmpty) json += ',';
        if (level.keys) json += `${quote(key as string)}:`;
        level.isEmpty = false;
      }
      if (value instanceof Obj) {
        enclosing?.add(value);
        const keys: string[] | undefined = value instanceof ArrayObj ? undefined : ownNames(vm, value);
        level = {
          object: value,
          keys: value instanceof ErrorObj ? errorKeys(value, keys!) : keys,
          next: 0,
          isEmpty: true,
        };
        levels.push(level);
        json += keys ? '{' : '[';
      } else if (typeof value === 'string') json += quote(value);
      else json += String(value ?? null);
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
    const member = typeof key === 'string' ? getNow(vm, level.object, key) : getIndexNow(vm, level.object, key);
    value = isPending(member) ? yield member : member;
    if (vm.spend(3)) yield;
  }
  if (Buffer.byteLength(json) > payloadBytes) tooLarge(vm, subject);
  return json;
}
