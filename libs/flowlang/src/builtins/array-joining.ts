/** Turning an array into a text. */
import { textOf, toText } from '../vm/coercion';
import type { Machine } from '../vm/machine';
import { toObject } from '../vm/own-properties';
import { callMethod, get, getIndexNow } from '../vm/properties';
import { call, isPending, Routine } from '../vm/routines';
import { FunctionObj, Obj, protos, Value } from '../vm/values';
import { ArrayMethod, DECLINED, defineCommonMethods, ShortWay } from './array-like';
import { defineMethods } from './define';
import { describeObject } from './objects';
import { TextBuilder } from './texts';

/** An array that is met again while it is being joined gives an empty text. */
const joining = new WeakMap<Machine, Set<Obj>>();

function* joinWith(
  vm: Machine,
  object: Obj,
  length: number,
  separator: string,
  convert: (item: Value) => string | Routine<string>,
): Routine {
  const open = joining.get(vm) ?? new Set();
  if (open.has(object)) return '';
  joining.set(vm, open.add(object));
  try {
    const text = new TextBuilder(vm);
    for (let i = 0; i < length; i++) {
      if (i > 0) text.add(separator);
      let item = getIndexNow(vm, object, i);
      if (isPending(item)) item = yield item;
      const part = item == null ? '' : convert(item);
      text.add(typeof part === 'string' ? part : yield* part);
      if (vm.spend(0)) yield;
    }
    return text.finish();
  } finally {
    open.delete(object);
  }
}

const join: ArrayMethod = function* (vm, object, length, [separator]) {
  const between = separator === undefined ? ',' : vm.hold(yield* toText(vm, separator));
  const convert = (item: Value) => (item instanceof Obj ? toText(vm, item) : textOf(vm, item));
  return yield* joinWith(vm, object, length, between, convert);
};

/** So many items are joined without a chance to end the time slice. */
const SHORT = 4096;

const joinPlain: ShortWay = (vm, { items }, [separator = ',']) => {
  if (typeof separator !== 'string' || items.length > SHORT) return DECLINED;
  const parts: string[] = [];
  let length = 0;
  for (const item of items) {
    if (typeof item !== 'string' && typeof item !== 'number') return DECLINED;
    const part = `${item}`;
    length += part.length + (parts.push(part) > 1 ? separator.length : 0);
  }
  vm.spend(parts.length);
  vm.produce(length);
  return parts.join(separator);
};

const toLocaleString: ArrayMethod = (vm, object, length, [locales, options]) =>
  joinWith(vm, object, length, ',', function* (item) {
    return yield* toText(vm, yield* callMethod(vm, item, 'toLocaleString', locales, options));
  });

function* toString(vm: Machine, self: Value): Routine {
  const object = toObject(vm, self);
  const method = yield* get(vm, object, 'join');
  return method instanceof FunctionObj ? yield call(method, object) : yield* describeObject(vm, object);
}

defineCommonMethods({ join: [1, join, joinPlain], ['toLocaleString' as string]: [0, toLocaleString] });
defineMethods('Array', { toString: [0, toString] });
protos.TypedArray.put('toString', protos.Array.props['toString' as string]);
