/** `URLSearchParams`. */
import { requireFunction } from '../vm/calls';
import { toText } from '../vm/coercion';
import { append, newArray } from '../vm/items';
import { iteratorResult } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { isEnumerable, ownKeys } from '../vm/own-properties';
import { get, getMethod } from '../vm/properties';
import { call, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import { ArrayObj, BrandedObj, Obj, protos, Value } from '../vm/values';
import { forEachOf, needsNew, receiver, withConverted, writeField } from './arguments';
import { defineAccessors, defineAlias, defineConstructor, defineMethods, defineTag, prototypeNamed } from './define';
import { subclassable } from './subclassing';
import { listOf, newParams, parseQuery, printQuery, replaceList, updateOwner } from './url-state';
import { failWith, requireArguments } from './web-errors';

const KIND = 'URLSearchParams';
const ITERATOR = 'URLSearchParams Iterator';

type Pair = [name: string, value: string];

function wellFormed(vm: Machine, text: string): string {
  vm.produce(text.length);
  return text.toWellFormed();
}

function* appendText(vm: Machine, list: ArrayObj, value: Value): Routine<void> {
  append(vm, list, wellFormed(vm, yield* toText(vm, value)));
}

function* appendPair(vm: Machine, list: ArrayObj, pair: Value): Routine<void> {
  const end = list.items.length + 2;
  if (pair instanceof Obj && (yield* getMethod(vm, pair, WELL_KNOWN.iterator))) {
    yield* forEachOf(vm, pair, (text) => appendText(vm, list, text));
  }
  if (list.items.length === end) return;
  failWith(vm, 'TypeError', 'Each query pair must be an iterable [name, value] tuple', { code: 'ERR_INVALID_TUPLE' });
}

function* create(vm: Machine, [init]: Value[]): Routine {
  if (!(init instanceof Obj)) return newParams(vm, parseQuery(vm, yield* toText(vm, init ?? '')));
  const list = vm.hold(newArray(vm));
  if (yield* getMethod(vm, init, WELL_KNOWN.iterator)) {
    // Each pair's iterator is held by a routine of its own, and so only while it is read.
    yield* forEachOf(vm, init, function* (pair) {
      yield { routine: appendPair(vm, list, pair) as Routine };
    });
    return newParams(vm, list);
  }
  for (const key of ownKeys(vm, init)) {
    if (vm.spend(4)) yield;
    if (!isEnumerable(vm, init, key)) continue;
    yield* appendText(vm, list, key);
    yield* appendText(vm, list, yield* get(vm, init, key));
  }
  return newParams(vm, list);
}

defineConstructor(KIND, 0, needsNew(KIND), subclassable(KIND, create));

const paramsIn = (vm: Machine, self: Value) => receiver<BrandedObj>(vm, self, KIND);

/** Counts a comparison with each name and value, too. */
function pairsOf(vm: Machine, params: BrandedObj): Pair[] {
  const texts = listOf(params).items as string[];
  const pairs: Pair[] = [];
  for (let i = 0; i < texts.length; i += 2) {
    vm.spend(4 + ((texts[i].length + texts[i + 1].length) >> 5));
    pairs.push([texts[i], texts[i + 1]]);
  }
  return pairs;
}

type Code = (vm: Machine, params: BrandedObj, name: string, value?: string) => Value;

/** A method that takes a name, and as its second argument a value or nothing. */
function method(value: 'required' | 'optional' | 'none', code: Code): NativeCode {
  return (vm, self, args) => {
    const params = paramsIn(vm, self);
    requireArguments(vm, args, ...(value === 'required' ? ['name', 'value'] : ['name']));
    return withConverted(vm, args, value === 'none' ? 's' : 'ss', ([name, given]) => {
      const text = value === 'required' || given !== undefined ? wellFormed(vm, String(given)) : undefined;
      return code(vm, params, wellFormed(vm, String(name)), text);
    });
  };
}

const matches = (pair: Pair, name: string, value?: string) => pair[0] === name && (value ?? pair[1]) === pair[1];

function valuesOf(vm: Machine, params: BrandedObj, name: string): string[] {
  return pairsOf(vm, params).flatMap((pair) => (matches(pair, name) ? pair[1] : []));
}

function add(vm: Machine, params: BrandedObj, name: string, value?: string): undefined {
  append(vm, listOf(params), name);
  append(vm, listOf(params), value);
  return void updateOwner(vm, params);
}

function remove(vm: Machine, params: BrandedObj, name: string, value?: string): undefined {
  const kept = pairsOf(vm, params).filter((pair) => !matches(pair, name, value));
  return void replaceList(vm, params, kept.flat());
}

function set(vm: Machine, params: BrandedObj, name: string, value?: string): undefined {
  const pairs = pairsOf(vm, params);
  const first = pairs.find((pair) => matches(pair, name));
  if (!first) return add(vm, params, name, value);
  first[1] = value!;
  return void replaceList(vm, params, pairs.filter((pair) => pair === first || !matches(pair, name)).flat());
}

function sort(vm: Machine, self: Value): undefined {
  const params = paramsIn(vm, self);
  const sorted = pairsOf(vm, params).sort(([a], [b]) => {
    vm.spend(4 + (Math.min(a.length, b.length) >> 4));
    return a < b ? -1 : a > b ? 1 : 0;
  });
  return void replaceList(vm, params, sorted.flat());
}

function* forEach(vm: Machine, self: Value, [callback, thisArg]: Value[]): Routine {
  const params = paramsIn(vm, self);
  requireFunction(vm, callback);
  for (let i = 0, texts; i < (texts = listOf(params).items).length; i += 2) {
    yield call(callback, thisArg, texts[i + 1], texts[i], params);
  }
  return undefined;
}

type IteratorFields = [index: number, params: BrandedObj, mode: 'entries' | 'keys' | 'values'];

function iterating(mode: IteratorFields[2]): NativeCode {
  return (vm, self) => {
    vm.heap.allocate(CELL_BYTES);
    return new BrandedObj(ITERATOR, [0, paramsIn(vm, self), mode] satisfies IteratorFields);
  };
}

function next(vm: Machine, self: Value): Obj {
  const iterator = receiver<BrandedObj>(vm, self, ITERATOR);
  const [index, params, mode] = iterator.fields as IteratorFields;
  const pair = listOf(params).items.slice(index, index + 2);
  if (pair.length === 0) return iteratorResult(vm, undefined, true);
  writeField(vm, iterator, 0, index + 2);
  return iteratorResult(vm, mode === 'entries' ? newArray(vm, pair) : pair[mode === 'keys' ? 0 : 1], false);
}

defineMethods(KIND, {
  append: [2, method('required', add)],
  delete: [1, method('optional', remove)],
  entries: [0, iterating('entries')],
  forEach: [1, forEach],
  get: [1, method('none', (vm, params, name) => valuesOf(vm, params, name)[0] ?? null)],
  getAll: [1, method('none', (vm, params, name) => newArray(vm, valuesOf(vm, params, name)))],
  has: [
    1,
    method('optional', (vm, params, name, value) => pairsOf(vm, params).some((pair) => matches(pair, name, value))),
  ],
  keys: [0, iterating('keys')],
  set: [2, method('required', set)],
  sort: [0, sort],
  toString: [0, (vm, self) => printQuery(vm, paramsIn(vm, self))],
  values: [0, iterating('values')],
});
defineAlias(KIND, '@@iterator', 'entries');
defineAccessors(KIND, { size: (vm, self) => listOf(paramsIn(vm, self)).items.length / 2 });
defineTag(protos[KIND], KIND);

defineTag(prototypeNamed(ITERATOR, 'Iterator'), ITERATOR);
defineMethods(ITERATOR, { next: [0, next] });
