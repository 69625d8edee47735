/** `Date`. Local time is UTC, whatever zone the host is in. */
import { METHODS } from '../catalog';
import { numberOf, ordinaryToPrimitive, toPrimitive } from '../vm/coercion';
import { show } from '../vm/describe';
import { typeError, viaHost } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { toObject } from '../vm/own-properties';
import { callMethod } from '../vm/properties';
import { builtInFunction } from '../vm/realm';
import type { Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { CONFIGURABLE, DateObj, Obj, Primitive, protos, Value } from '../vm/values';
import { converting, incompatible, withConverted } from './arguments';
import { dateText, fullText, parseDate, timeText } from './date-texts';
import {
  callHost,
  defineAlias,
  defineConstructor,
  defineMembers,
  defineMethods,
  defineValue,
  Definition,
  fromNames,
} from './define';
import { subclassable } from './subclassing';

const LATEST = 8.64e15;

export function newDate(vm: Machine, time: number): DateObj {
  vm.heap.allocate(CELL_BYTES);
  return new DateObj(Math.abs(time) <= LATEST ? Math.trunc(time) + 0 : NaN);
}

const PARTS = 'nnnnnnn';
const fromParts = (parts: Primitive[]) => callHost<number>(Date, 'UTC', parts);

function fromPrimitive(vm: Machine, value: Primitive): DateObj {
  return newDate(vm, typeof value === 'string' ? parseDate(vm, value) : numberOf(vm, value));
}

function* fromObject(vm: Machine, object: Obj): Routine {
  return fromPrimitive(vm, yield* toPrimitive(vm, object, 'default'));
}

function create(vm: Machine, args: Value[]): Value | Routine {
  if (args.length === 0) return newDate(vm, vm.embedder.now());
  if (args.length > 1) return withConverted(vm, args, PARTS, (parts) => newDate(vm, fromParts(parts)));
  const [value] = args;
  if (value instanceof DateObj) return newDate(vm, value.time);
  return value instanceof Obj ? fromObject(vm, value) : fromPrimitive(vm, value);
}

defineConstructor('Date', 7, (vm) => fullText(new Date(vm.embedder.now())), subclassable('Date', create));

defineMembers('Date', {
  UTC: [7, converting(PARTS, (_, parts) => fromParts(parts))],
  now: [0, (vm) => vm.embedder.now()],
  parse: [1, converting('s', (vm, [text]) => parseDate(vm, String(text)))],
});

const timeOf = (vm: Machine, self: Value) => (self instanceof DateObj ? self.time : incompatible(vm, 'Date', self));

const scratch = new Date(0);

/** The host's date of that time, until the next call. */
function hostDate(time: number): Date {
  if (scratch.getTime() !== time) scratch.setTime(time);
  return scratch;
}

/** `change` is given the date as it was before the arguments were converted. Only some can make an invalid date valid. */
function setter(length: number, revives: boolean, change: (this: Date, ...parts: number[]) => number): Definition {
  const hints = 'n'.repeat(length);
  return [
    length,
    (vm, self, args) => {
      const time = timeOf(vm, self);
      return withConverted(vm, args, hints, (parts) => {
        if (Number.isNaN(time) && !revives) return NaN;
        vm.spend(4);
        vm.journal.change(self as DateObj);
        return ((self as DateObj).time = change.apply(hostDate(time), parts as number[]));
      });
    },
  ];
}

function getterOrSetter(name: string): Definition {
  const inUtc = name === 'setTime' ? name : name.replace(/^(get|set)(UTC)?/, '$1UTC');
  const method = Date.prototype[inUtc as 'getTime'];
  if (name.startsWith('set')) return setter(method.length, /Time|Year/.test(name), method);
  return [0, (vm, self) => method.call(hostDate(timeOf(vm, self)))];
}

function setYear(this: Date, given: number): number {
  const year = Math.trunc(given);
  return this.setUTCFullYear(year >= 0 && year <= 99 ? 1900 + year : year);
}

function printing(print: (date: Date) => string, always = false): NativeCode {
  return (vm, self) => {
    const time = timeOf(vm, self);
    vm.produce(64);
    vm.spend(30);
    return Number.isNaN(time) && !always ? 'Invalid Date' : viaHost(vm, () => print(hostDate(time)));
  };
}

function* toJSON(vm: Machine, self: Value): Routine {
  const object = toObject(vm, self);
  const time = isPlainDate(object) ? object.time : yield* toPrimitive(vm, object, 'number');
  if (typeof time === 'number' && !Number.isFinite(time)) return null;
  return yield* callMethod(vm, object, 'toISOString');
}

const isPlainDate = (value: Value): value is DateObj =>
  value instanceof DateObj && value.count === 0 && value.proto === protos.Date;

function convert(vm: Machine, self: Value, [hint]: Value[]): Value | Routine {
  if (!(self instanceof Obj)) incompatible(vm, 'Date', self);
  if (hint === 'number') return isPlainDate(self) ? self.time : ordinaryToPrimitive(vm, self, hint);
  if (hint === 'string' || hint === 'default') return ordinaryToPrimitive(vm, self, 'string');
  return typeError(vm, `Invalid hint: ${show(hint)}`);
}

defineMethods('Date', {
  ...fromNames(
    METHODS.Date.filter((name) => /^[gs]et(?!Time|Year)|^setTime$/.test(name)),
    getterOrSetter,
  ),
  '@@toPrimitive': [1, convert],
  getTime: [0, timeOf],
  getTimezoneOffset: [0, (vm, self) => (Number.isNaN(timeOf(vm, self)) ? NaN : 0)],
  getYear: [0, (vm, self) => hostDate(timeOf(vm, self)).getUTCFullYear() - 1900],
  setYear: setter(1, true, setYear),
  toDateString: [0, printing(dateText)],
  toISOString: [0, printing((date) => date.toISOString(), true)],
  toJSON: [1, toJSON],
  toString: [0, printing(fullText)],
  toTimeString: [0, printing(timeText)],
  toUTCString: [0, printing((date) => date.toUTCString())],
  valueOf: [0, timeOf],
});
defineAlias('Date', 'toGMTString', 'toUTCString');
defineValue(protos.Date, '@@toPrimitive', builtInFunction('Date#@@toPrimitive'), CONFIGURABLE);
