/** `Array.fromAsync`. A run may be saved while it waits, so it goes in stages, each the handler of a promise. */
import { askNextNow, askReturn } from '../vm/async-iterators';
import { isDone } from '../vm/built-in-iterators';
import { requireFunction } from '../vm/calls';
import { lengthOf } from '../vm/coercion';
import { ForeignIterator } from '../vm/collections';
import { Thrown, thrownValue } from '../vm/errors';
import { foreignIterator, unpackNow } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import { toObject } from '../vm/own-properties';
import type { PromiseObj } from '../vm/promise-cells';
import { bindInternal, chain, newPromise, resolveNow, settle, toPromiseNow } from '../vm/promises';
import { getIndex, getMethod } from '../vm/properties';
import { native } from '../vm/realm';
import { call, callForItem, resultOf, Routine } from '../vm/routines';
import { CELL_BYTES, ITEM_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import { BrandedObj, Obj, Value } from '../vm/values';
import { writeField } from './arguments';
import { createItem, otherConstructor, resultOfType, setLength } from './array-like';
import { defineMembers } from './define';

/** `source` is a `ForeignIterator`, or an array-like of that `length`. */
type Job = BrandedObj & {
  fields: [index: number, promise: PromiseObj, result: Obj, source: Obj, length: number, map: Value, self: Value];
};

type Stage = (vm: Machine, job: Job, value: Value) => Routine<unknown>;

/** The name of a stage, and the value to give it in place of the promise's. */
type Handler = [stage: keyof typeof STAGES, value?: Value];

function* wait(vm: Machine, job: Job, value: Value, onFulfilled: Handler, onRejected: Handler): Routine<void> {
  const bind = (handler: Handler) => bindInternal(vm, '%fromAsync', job, handler);
  chain(vm, yield* resultOf(toPromiseNow(vm, value)), bind(onFulfilled), bind(onRejected));
}

function* finish(vm: Machine, { fields: [index, promise, result] }: Job): Routine {
  return yield* resultOf(resolveNow(vm, promise, yield* setLength(vm, result, index)));
}

function* ask(vm: Machine, job: Job): Routine<void> {
  const [index, , , source, length] = job.fields;
  if (source instanceof ForeignIterator) {
    yield* wait(vm, job, (yield* resultOf(askNextNow(vm, source))) as Value, ['unpack'], ['reject']);
  } else if (index < length) yield* wait(vm, job, yield* getIndex(vm, source, index), ['take'], ['reject']);
  else yield* finish(vm, job);
}

const unpack: Stage = function* (vm, job, step) {
  const [, , , source] = job.fields;
  const item = yield* resultOf(unpackNow(vm, source as ForeignIterator, step));
  yield* isDone(item) ? finish(vm, job) : take(vm, job, item);
};

const take: Stage = function* (vm, job, item) {
  const [index, , , , , map, self] = job.fields;
  if (map === undefined) return yield* add(vm, job, item);
  try {
    return yield* wait(vm, job, yield callForItem(map, self, item, index), ['add'], ['abandon']);
  } catch (error) {
    return yield* abandon(vm, job, thrownValue(error));
  }
};

const add: Stage = function* (vm, job, item) {
  const [index, , result] = job.fields;
  try {
    createItem(vm, result, index, item);
  } catch (error) {
    return yield* abandon(vm, job, thrownValue(error));
  }
  writeField(vm, job, 0, index + 1);
  return yield* ask(vm, job);
};

/** Closes the iterator, and then rejects for the reason given, however the closing went. */
const abandon: Stage = function* (vm, job, reason) {
  const [, , , source] = job.fields;
  try {
    if (source instanceof ForeignIterator) {
      const closing = yield* askReturn(vm, source);
      if (!isDone(closing)) return yield* wait(vm, job, closing, ['reject', reason], ['reject', reason]);
    }
  } catch (error) {
    thrownValue(error);
  }
  throw new Thrown(reason);
};

const reject: Stage = (_vm, _job, reason) => {
  throw new Thrown(reason);
};

/** Snapshots hold these names. */
const STAGES = { unpack, take, add, abandon, reject };

native('%fromAsync', 1, function* (vm, self, [stage, value]) {
  const job = self as Job;
  try {
    yield* STAGES[stage as Handler[0]](vm, job, value);
  } catch (error) {
    settle(vm, job.fields[1], false, thrownValue(error));
  }
  return undefined;
});

function* start(vm: Machine, promise: PromiseObj, constructor: Value, [items, map, self]: Value[]): Routine<void> {
  if (map !== undefined) requireFunction(vm, map);
  const asyncMethod = yield* getMethod(vm, items, WELL_KNOWN.asyncIterator);
  const method = asyncMethod ?? (yield* getMethod(vm, items, WELL_KNOWN.iterator));
  const source = vm.hold(
    method ? yield* foreignIterator(vm, yield call(method, items), !asyncMethod) : toObject(vm, items),
  );
  const length = method ? undefined : yield* lengthOf(vm, source);
  const result = yield* resultOfType(vm, otherConstructor(vm, constructor), length);
  const fields = [0, promise, result, source, length, map, self];
  vm.heap.allocate(CELL_BYTES + fields.length * ITEM_BYTES);
  yield* ask(vm, new BrandedObj('Array.fromAsync', fields) as Job);
}

function* fromAsync(vm: Machine, constructor: Value, args: Value[]): Routine {
  const promise = newPromise(vm);
  try {
    yield* start(vm, promise, constructor, args);
  } catch (error) {
    settle(vm, promise, false, thrownValue(error));
  }
  return promise;
}

defineMembers('Array', { fromAsync: [1, fromAsync] });
