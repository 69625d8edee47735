/** The methods of `Iterator.prototype`. A lazy one gives a helper, whose fields hold all its state. */
import { DONE, Done, isDone } from '../vm/built-in-iterators';
import { requireFunction } from '../vm/calls';
import { toNumber } from '../vm/coercion';
import { ForeignIterator, IteratorRecord } from '../vm/collections';
import { show } from '../vm/describe';
import { fail, Thrown, typeError } from '../vm/errors';
import { abandon, appendAll, close, iteratorResult, next, recordOf } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { call, callForItem, resultOf, Routine } from '../vm/routines';
import { CELL_BYTES, ITEM_BYTES } from '../vm/sizes';
import { BrandedObj, Obj, Value } from '../vm/values';
import { forEachIn, incompatible, receiver, writeField } from './arguments';
import { newResult } from './array-like';
import { defineMethods, defineTag, prototypeNamed } from './define';
import { iteratorIn } from './iterators';

/** Runs the routine, and closes the iterator if it throws. */
function* guarded<T>(vm: Machine, record: IteratorRecord, routine: Routine<T>): Routine<T> {
  try {
    return yield* routine;
  } catch (error) {
    if (error instanceof Thrown) yield* abandon(vm, record);
    throw error;
  }
}

function* callBack(callback: Value, item: Value, index: number): Routine {
  return yield callForItem(callback, undefined, item, index);
}

type Check = (vm: Machine, argument: Value) => Routine;

const asCallback: Check = function* (vm, argument) {
  return yield* resultOf(requireFunction(vm, argument));
};

const asLimit: Check = function* (vm, argument) {
  const limit = Math.trunc(yield* toNumber(vm, argument));
  return limit >= 0 ? limit : fail(vm, 'RangeError', `${show(argument)} must be positive`);
};

const requireIterator = (vm: Machine, self: Value): Obj =>
  self instanceof Obj ? self : incompatible(vm, 'Iterator', self);

/** Checks the first argument, and only then looks for the receiver's `next`. */
function method(
  check: Check,
  code: (vm: Machine, source: IteratorRecord, argument: Value, args: Value[]) => Routine,
): NativeCode {
  return function* (vm, self, args) {
    const unread = new ForeignIterator(requireIterator(vm, self), undefined, false);
    const argument = yield* guarded(vm, unread, check(vm, args[0]));
    return yield* code(vm, vm.hold(yield* recordOf(vm, self)), argument, args);
  };
}

const HELPER = 'Iterator Helper';

/** `count` is how many items the source has given, and `inner` the iterator that `flatMap` is in. */
type Helper = BrandedObj & {
  fields: [
    source: IteratorRecord,
    argument: Value,
    count: number,
    inner: IteratorRecord | undefined,
    state: 'new' | 'suspended' | 'running' | 'done',
    step: keyof typeof STEPS,
  ];
};

const [SOURCE, ARGUMENT, COUNT, INNER, STATE, STEP] = [0, 1, 2, 3, 4, 5] as const;

/** Finds the helper's next item. */
type Step = (vm: Machine, helper: Helper, source: IteratorRecord, argument: Value) => Routine<Value | Done>;

/** Counts an item of the source, and gives its index. */
function countItem(vm: Machine, helper: Helper): number {
  const index = helper.fields[COUNT];
  writeField(vm, helper, COUNT, index + 1);
  return index;
}

const map: Step = function* (vm, helper, source, callback) {
  const item = yield* next(vm, source);
  return isDone(item) ? item : yield* guarded(vm, source, callBack(callback, item, countItem(vm, helper)));
};

const filter: Step = function* (vm, helper, source, callback) {
  for (;;) {
    const item = yield* next(vm, source);
    if (isDone(item) || (yield* guarded(vm, source, callBack(callback, item, countItem(vm, helper))))) return item;
  }
};

const take: Step = function* (vm, helper, source, limit) {
  if (countItem(vm, helper) < (limit as number)) return yield* next(vm, source);
  yield* close(vm, source);
  return DONE;
};

const drop: Step = function* (vm, helper, source, limit) {
  while (countItem(vm, helper) < (limit as number)) {
    if (isDone(yield* next(vm, source, false))) return DONE;
    if (vm.spend(4)) yield;
  }
  return yield* next(vm, source);
};

function* innerIterator(vm: Machine, mapping: Routine): Routine<IteratorRecord> {
  const mapped = yield* mapping;
  if (!(mapped instanceof Obj)) typeError(vm, `The callback of flatMap gave ${show(mapped)}, which is not an object`);
  return yield* recordOf(vm, yield* iteratorIn(vm, mapped));
}

const flatMap: Step = function* (vm, helper, source, callback) {
  for (;;) {
    const inner = helper.fields[INNER];
    const innerItem = inner ? yield* guarded(vm, source, next(vm, inner)) : DONE;
    if (!isDone(innerItem)) return innerItem;
    const item = yield* next(vm, source);
    if (isDone(item)) return item;
    const mapping = callBack(callback, item, countItem(vm, helper));
    writeField(vm, helper, INNER, yield* guarded(vm, source, innerIterator(vm, mapping)));
    if (vm.spend(10)) yield;
  }
};

/** Snapshots hold these names. */
const STEPS = { drop, filter, flatMap, map, take };

function lazy(step: keyof typeof STEPS, check: Check): NativeCode {
  return method(check, (vm, source, argument) => {
    const fields = [source, argument, 0, undefined, 'new', step];
    vm.heap.allocate(CELL_BYTES + fields.length * ITEM_BYTES);
    return resultOf(new BrandedObj(HELPER, fields));
  });
}

function restingHelper(vm: Machine, self: Value): Helper {
  const helper = receiver<Helper>(vm, self, HELPER);
  return helper.fields[STATE] === 'running' ? typeError(vm, 'Generator is already running') : helper;
}

/** Lets go of all that it holds. */
function finish(vm: Machine, helper: Helper): Obj {
  for (const field of [SOURCE, ARGUMENT, INNER]) writeField(vm, helper, field, undefined);
  writeField(vm, helper, STATE, 'done');
  return iteratorResult(vm, undefined, true);
}

/** A helper ends if its work throws, or gives no item. */
function* work(vm: Machine, helper: Helper, routine: Routine<Value | Done>): Routine {
  try {
    const item = yield* routine;
    if (isDone(item)) return finish(vm, helper);
    writeField(vm, helper, STATE, 'suspended');
    return iteratorResult(vm, item, false);
  } catch (error) {
    if (error instanceof Thrown) finish(vm, helper);
    throw error;
  }
}

const nextOfHelper: NativeCode = (vm, self) => {
  const helper = restingHelper(vm, self);
  const { fields } = helper;
  if (fields[STATE] === 'done') return iteratorResult(vm, undefined, true);
  writeField(vm, helper, STATE, 'running');
  vm.steps += 8;
  return work(vm, helper, STEPS[fields[STEP]](vm, helper, fields[SOURCE], fields[ARGUMENT]));
};

function* closeBoth(vm: Machine, source: IteratorRecord, inner: IteratorRecord | undefined): Routine<Done> {
  if (inner) yield* guarded(vm, source, close(vm, inner));
  yield* close(vm, source);
  return DONE;
}

const returnOfHelper: NativeCode = (vm, self) => {
  const helper = restingHelper(vm, self);
  const [source, , , inner, state] = helper.fields;
  if (state === 'done') return iteratorResult(vm, undefined, true);
  writeField(vm, helper, STATE, state === 'new' ? 'done' : 'running');
  return work(vm, helper, closeBoth(vm, source, inner));
};

defineTag(prototypeNamed(HELPER, 'Iterator'), HELPER);
defineMethods(HELPER, { next: [0, nextOfHelper], return: [0, returnOfHelper] });

/** Calls back until an answer's truth is `stopAt`, if ever. `outcome` is given the item of that answer. */
function searching(stopAt: boolean | undefined, outcome: (item: Value | Done) => Value): NativeCode {
  return method(asCallback, function* (vm, source, callback) {
    for (let index = 0; ; index++) {
      const item = yield* next(vm, source);
      if (isDone(item)) return outcome(item);
      if (Boolean(yield* guarded(vm, source, callBack(callback, item, index))) !== stopAt) continue;
      yield* close(vm, source);
      return outcome(item);
    }
  });
}

const reduce = method(asCallback, function* (vm, source, callback, args) {
  const first = args.length > 1 ? args[1] : yield* next(vm, source);
  if (isDone(first)) return typeError(vm, 'Reduce of a done iterator with no initial value');
  const total = vm.hold([first]);
  function* add(item: Value, index: number): Routine<void> {
    total.push(yield call(callback, undefined, total.pop(), item, args.length > 1 ? index : index + 1));
  }
  yield* forEachIn(vm, source, add);
  return total[0];
});

function* toArray(vm: Machine, self: Value): Routine {
  return yield* appendAll(vm, newResult(vm), vm.hold(yield* recordOf(vm, requireIterator(vm, self))));
}

defineMethods('Iterator', {
  drop: [1, lazy('drop', asLimit)],
  every: [1, searching(false, isDone)],
  filter: [1, lazy('filter', asCallback)],
  find: [1, searching(true, (item) => (isDone(item) ? undefined : item))],
  flatMap: [1, lazy('flatMap', asCallback)],
  forEach: [1, searching(undefined, () => undefined)],
  map: [1, lazy('map', asCallback)],
  reduce: [1, reduce],
  some: [1, searching(true, (item) => !isDone(item))],
  take: [1, lazy('take', asLimit)],
  toArray: [0, toArray],
});
