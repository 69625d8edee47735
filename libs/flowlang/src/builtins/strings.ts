/** `String`, and its methods that take no pattern. */
import { newIterator } from '../vm/built-in-iterators';
import { clampLength, lengthOf, textOf, toNumber, toText } from '../vm/coercion';
import { viaHost } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { toObject } from '../vm/own-properties';
import { get, getIndex } from '../vm/properties';
import type { Routine } from '../vm/routines';
import { Obj, Primitive, Value } from '../vm/values';
import { converting, Hints, incompatible, isConverted, unbox, withConverted } from './arguments';
import { defineAlias, defineConstructor, defineMembers, defineMethods } from './define';
import { subclassable } from './subclassing';
import { countMarks, detach, TextBuilder, transform } from './texts';

function convert(vm: Machine, _: Value, args: Value[]): Value | Routine {
  const [value] = args;
  if (value instanceof Obj) return toText(vm, value);
  if (typeof value !== 'symbol') return args.length > 0 ? textOf(vm, value) : '';
  vm.produce(value.description?.length ?? 0);
  return value.toString();
}

defineConstructor(
  'String',
  1,
  convert,
  subclassable('String', (vm, args) =>
    withConverted(vm, args, 's', (texts) => toObject(vm, texts.length > 0 ? String(texts[0]) : '')),
  ),
);

function fromCharCode(vm: Machine, codes: Primitive[]): string {
  vm.produce(codes.length * 2);
  if (codes.length === 1) return String.fromCharCode(codes[0] as number);
  return codes.map((code) => String.fromCharCode(code as number)).join('');
}

function* fromCodePoint(vm: Machine, _: Value, codes: Value[]): Routine {
  const text = new TextBuilder(vm);
  for (const code of codes) {
    const point = typeof code === 'number' ? code : yield* toNumber(vm, code);
    text.add(viaHost(vm, () => String.fromCodePoint(point)));
  }
  return text.finish();
}

function* raw(vm: Machine, _: Value, [template, ...values]: Value[]): Routine {
  const parts = vm.hold(toObject(vm, yield* get(vm, toObject(vm, template), 'raw')));
  const length = yield* lengthOf(vm, parts);
  const text = new TextBuilder(vm);
  for (let i = 0; i < length; i++) {
    text.add(yield* toText(vm, yield* getIndex(vm, parts, i)));
    if (i + 1 < length && i < values.length) text.add(yield* toText(vm, values[i]));
    if (vm.spend(2)) yield;
  }
  return text.finish();
}

defineMembers('String', {
  fromCharCode: [1, converting('n*', fromCharCode)],
  fromCodePoint: [1, fromCodePoint],
  raw: [1, raw],
});

/** The receiver of a string method, as a text that the running routine holds. */
export function* receiverText(vm: Machine, self: Value): Routine<string> {
  return self == null ? incompatible(vm, 'String', self) : vm.hold(yield* toText(vm, self));
}

/** `Args` is what the hints make of the arguments, of which any may also be undefined. */
export function textMethod<Args extends Primitive[] = number[]>(
  hints: Hints,
  code: (vm: Machine, text: string, args: Args) => Value,
): NativeCode {
  const all = `s${hints}`;
  return (vm, self, args) => {
    if (typeof self === 'string' && isConverted(vm, args, hints)) {
      vm.heap.read(self);
      return code(vm, self, args as Args);
    }
    if (self == null) incompatible(vm, 'String', self);
    return withConverted(vm, [self, ...args], all, ([text, ...rest]) => code(vm, text as string, rest as Args));
  };
}

function trimming(trim: (text: string) => string): NativeCode {
  return textMethod('', (vm, text) => {
    const rest = trim(text);
    vm.spend((text.length - rest.length) >> 3);
    return detach(vm, text, rest);
  });
}

const transforming = (change: (text: string) => string) => textMethod('', (vm, text) => transform(vm, text, change));

/** The host makes these lazily, so that reading them later would do uncounted work. */
function flatten(text: string): string {
  if (text.length > 32) void Number(text);
  return text;
}

function padding(name: 'padEnd' | 'padStart'): NativeCode {
  function pad(vm: Machine, text: string, [length, filler = ' ']: [number, string?]): string {
    if (filler === '' || clampLength(length) <= text.length) return text;
    if (length !== Infinity) vm.produce(length);
    return flatten(viaHost(vm, () => text[name](length, filler)));
  }
  /** A filler that is not needed is not converted. */
  function* padWithAny(vm: Machine, self: Value, [wanted, filler]: Value[]): Routine {
    const text = yield* receiverText(vm, self);
    const length = yield* toNumber(vm, wanted);
    return clampLength(length) > text.length ? pad(vm, text, [length, yield* toText(vm, filler)]) : text;
  }
  const padWithText = textMethod('ns', pad);
  return (vm, self, args) =>
    (args[1] === undefined || typeof args[1] === 'string' ? padWithText : padWithAny)(vm, self, args);
}

function concat(vm: Machine, text: string, others: (string | undefined)[]): string {
  return others.reduce<string>((all, other) => vm.heap.join(all, `${other}`), text);
}

function repeat(vm: Machine, text: string, [count]: number[]): string {
  if (count !== Infinity) vm.produce(text.length * clampLength(count));
  return flatten(viaHost(vm, () => text.repeat(count)));
}

function normalize(vm: Machine, text: string, [form]: string[]): string {
  countMarks(vm, text);
  return transform(vm, text, (part) => part.normalize(form));
}

function isWellFormed(vm: Machine, text: string): boolean {
  vm.scan(text);
  return text.isWellFormed();
}

const valueOf: NativeCode = (vm, self) => unbox(vm, self, 'String');

defineMethods('String', {
  '@@iterator': [0, textMethod('', (vm, text) => newIterator(vm, 'characters', text, 'String'))],
  at: [1, textMethod('n', (_, text, args) => text.at(args[0]))],
  charAt: [1, textMethod('n', (_, text, args) => text.charAt(args[0]))],
  charCodeAt: [1, textMethod('n', (_, text, args) => text.charCodeAt(args[0]))],
  codePointAt: [1, textMethod('n', (_, text, args) => text.codePointAt(args[0]))],
  concat: [1, textMethod('s*', concat)],
  isWellFormed: [0, textMethod('', isWellFormed)],
  normalize: [0, textMethod('s', normalize)],
  padEnd: [1, padding('padEnd')],
  padStart: [1, padding('padStart')],
  repeat: [1, textMethod('n', repeat)],
  slice: [2, textMethod('nn', (vm, text, args) => detach(vm, text, text.slice(args[0], args[1])))],
  substr: [2, textMethod('nn', (vm, text, args) => detach(vm, text, text.substr(args[0], args[1])))],
  substring: [2, textMethod('nn', (vm, text, args) => detach(vm, text, text.substring(args[0], args[1])))],
  toLowerCase: [0, transforming((text) => text.toLowerCase())],
  toString: [0, valueOf],
  toUpperCase: [0, transforming((text) => text.toUpperCase())],
  toWellFormed: [0, transforming((text) => text.toWellFormed())],
  trim: [0, trimming((text) => text.trim())],
  trimEnd: [0, trimming((text) => text.trimEnd())],
  trimStart: [0, trimming((text) => text.trimStart())],
  valueOf: [0, valueOf],
});

defineAlias('String', 'trimLeft', 'trimStart');
defineAlias('String', 'trimRight', 'trimEnd');
