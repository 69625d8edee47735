/** The methods that take a locale. It is en-US and the zone UTC unless the flow names others, on every host. */
import { lengthOf, textOf, toText } from '../vm/coercion';
import { fail, typeError, viaHost } from '../vm/errors';
import { newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { ownNames, toObject } from '../vm/own-properties';
import { get, getIndex, hasIndex } from '../vm/properties';
import type { Routine } from '../vm/routines';
import { DateObj, Obj, Primitive, Value } from '../vm/values';
import { receiver, unbox } from './arguments';
import { defineMethods } from './define';
import { receiverText } from './strings';
import { countMarks, transform } from './texts';

type Options = Record<string, Primitive>;
type Settings = [locales: string[], options: Options];

const LONGEST_SETTINGS = 2000;

function* readSettings(vm: Machine, locales: Value, options: Value): Routine<Settings> {
  let size = 0;
  function* read(value: Value): Routine<Primitive> {
    const isText = value instanceof Obj || typeof value === 'bigint' || typeof value === 'symbol';
    const result = isText ? yield* toText(vm, value) : value;
    size += 1 + String(result).length;
    return size > LONGEST_SETTINGS ? fail(vm, 'RangeError', 'The locales and their options are too long') : result;
  }
  const tags = [];
  const list = toObject(
    vm,
    typeof locales === 'string' ? newArray(vm, [locales]) : locales === undefined ? '' : locales,
  );
  for (let i = 0, length = yield* lengthOf(vm, list); i < length; i++) {
    if (vm.spend(1)) yield;
    if (!hasIndex(vm, list, i)) continue;
    const tag = yield* getIndex(vm, list, i);
    if (typeof tag !== 'string' && !(tag instanceof Obj)) typeError(vm, 'Language ID should be string or object.');
    tags.push((yield* read(tag)) as string);
  }
  const fields: Options = Object.create(null);
  for (const key of options === undefined ? [] : ownNames(vm, toObject(vm, options))) {
    fields[(yield* read(key)) as string] = yield* read(yield* get(vm, options, key));
  }
  // The host falls back on its own locale if it knows none in the list.
  return [[...tags, 'en-US'], fields];
}

const formatters = new Map<string, unknown>();

/** Making a formatter takes a hundred times as long as using one. */
function formatter<T>(vm: Machine, type: new (locales: string[], options: Options) => T, settings: Settings): T {
  const key = type.name + JSON.stringify(settings, (_, value) => (typeof value === 'number' ? [`${value}`] : value));
  vm.spend(30);
  if (!formatters.has(key)) {
    vm.spend(20_000);
    if (formatters.size >= 64) formatters.clear();
    formatters.set(
      key,
      viaHost(vm, () => new type(...settings)),
    );
  }
  return formatters.get(key) as T;
}

function compare(vm: Machine, text: string, other: string, collator?: Intl.Collator): number {
  countMarks(vm, text);
  countMarks(vm, other);
  vm.spend(4);
  return collator ? collator.compare(text, other) : text.localeCompare(other, 'en-US');
}

function* compareAny(vm: Machine, self: Value, [other, locales, options]: Value[]): Routine {
  const texts = [yield* receiverText(vm, self), vm.hold(yield* toText(vm, other))] as const;
  if (locales === undefined && options === undefined) return compare(vm, ...texts);
  return compare(vm, ...texts, formatter(vm, Intl.Collator, yield* readSettings(vm, locales, options)));
}

const localeCompare: NativeCode = (vm, self, args) =>
  typeof self === 'string' && typeof args[0] === 'string' && args.length === 1
    ? compare(vm, self, args[0])
    : compareAny(vm, self, args);

function changingCase(name: 'toLocaleLowerCase' | 'toLocaleUpperCase'): NativeCode {
  return function* (vm, self, [locales]) {
    const text = yield* receiverText(vm, self);
    const [tags] = yield* readSettings(vm, locales, undefined);
    vm.spend(100 * tags.length);
    countMarks(vm, text);
    return transform(vm, text, (part) => part[name](tags));
  };
}

defineMethods('String', {
  localeCompare: [1, localeCompare],
  toLocaleLowerCase: [0, changingCase('toLocaleLowerCase')],
  toLocaleUpperCase: [0, changingCase('toLocaleUpperCase')],
});

function counted(vm: Machine, text: string): string {
  vm.produce(text.length);
  vm.spend(150 + text.length);
  return text;
}

for (const kind of ['BigInt', 'Number'] as const) {
  const toLocaleString: NativeCode = function* (vm, self, [locales, options]) {
    const n = unbox(vm, self, kind);
    const format = formatter(vm, Intl.NumberFormat, yield* readSettings(vm, locales, options));
    // The host is slow to group many digits.
    if (typeof n === 'bigint') vm.spend(textOf(vm, n).length ** 2 / 256);
    return counted(vm, format.format(n));
  };
  defineMethods(kind, { toLocaleString: [0, toLocaleString] });
}

/** For each half of a date: the fields shown by default, and the other options that choose what is shown. */
const HALVES = {
  date: { fields: ['year', 'month', 'day'], others: ['weekday', 'dateStyle'] },
  time: { fields: ['hour', 'minute', 'second'], others: ['dayPeriod', 'fractionalSecondDigits', 'timeStyle'] },
};

function formattingDate(...halves: (keyof typeof HALVES)[]): NativeCode {
  const fields = halves.flatMap((half) => HALVES[half].fields);
  const choices = [...fields, ...halves.flatMap((half) => HALVES[half].others)];
  return function* (vm, self, args) {
    const { time } = receiver<DateObj>(vm, self, 'Date');
    if (Number.isNaN(time)) return 'Invalid Date';
    const [locales, options] = yield* readSettings(vm, args[0], args[1]);
    const foreign = ['dateStyle', 'timeStyle'].find((key) => options[key] !== undefined && !choices.includes(key));
    if (foreign) typeError(vm, `Invalid option : ${foreign}`);
    if (choices.every((key) => options[key] === undefined)) for (const key of fields) options[key] = 'numeric';
    if (options.timeZone === undefined) options.timeZone = 'UTC';
    return counted(vm, formatter(vm, Intl.DateTimeFormat, [locales, options]).format(time));
  };
}

defineMethods('Date', {
  toLocaleDateString: [0, formattingDate('date')],
  toLocaleString: [0, formattingDate('date', 'time')],
  toLocaleTimeString: [0, formattingDate('time')],
});
