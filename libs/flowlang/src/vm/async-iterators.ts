/** What `for await` and `yield*` ask of an iterator, which for the async ones may be a plain one in disguise. */
import { Resumption } from '../compiler/opcodes';
import { DONE, Done, isDone, stepNow } from './built-in-iterators';
import { runNow } from './calls';
import { ForeignIterator, IteratorObj, IteratorRecord } from './collections';
import { Thrown, thrownValue, typeError } from './errors';
import {
  abandon,
  callNextNow,
  callReturn,
  close,
  foreignIterator,
  iteratorMethod,
  iteratorResult,
  requireResult,
} from './iterators';
import type { Machine } from './machine';
import type { PromiseObj } from './promise-cells';
import { bindInternal, chain, newPromise, settle, toPromiseNow } from './promises';
import { get, getMethod } from './properties';
import { native } from './realm';
import { call, Pending, resultOf, Routine } from './routines';
import { WELL_KNOWN } from './symbols';
import type { Obj, Value } from './values';

export function* iterateAsync(vm: Machine, value: Value, text = ''): Routine<ForeignIterator> {
  const own = value == null ? undefined : yield* getMethod(vm, value, WELL_KNOWN.asyncIterator);
  const method = own ?? (yield* iteratorMethod(vm, value, text, 'async iterable'));
  return yield* foreignIterator(vm, yield call(method, value), !own);
}

const METHODS = { [Resumption.Throw]: 'throw', [Resumption.Return]: 'return' };

/** Calls the method that goes with the resumption. `DONE` if the iterator lacks it. */
function* callFor(vm: Machine, record: ForeignIterator, how: Resumption, args: Value[]): Routine<Value | Done> {
  const { iterator, next } = record;
  const fn = how === Resumption.Next ? next : yield* getMethod(vm, iterator, METHODS[how]);
  return fn === undefined && how !== Resumption.Next ? DONE : yield { fn, self: iterator, args };
}

native('%iteratorResult', 1, (vm, _, [done, value]) => iteratorResult(vm, value, done as boolean));

/** It is bound to a plain iterator whose value was a promise that is rejected. */
native('%closeAndThrow', 1, function* (vm, iterator, [reason]) {
  yield* abandon(vm, new ForeignIterator(iterator as Obj, undefined, false));
  throw new Thrown(reason);
});

function* continuation(
  vm: Machine,
  { iterator }: ForeignIterator,
  result: Obj,
  mayClose: boolean,
): Routine<PromiseObj> {
  const done = Boolean(yield* get(vm, result, 'done'));
  const value = yield* get(vm, result, 'value');
  const onRejected = mayClose && !done ? bindInternal(vm, '%closeAndThrow', iterator, []) : undefined;
  try {
    const promise = yield* resultOf(toPromiseNow(vm, value));
    return chain(vm, promise, bindInternal(vm, '%iteratorResult', undefined, [done]), onRejected);
  } catch (error) {
    if (onRejected) yield call(onRejected, undefined, thrownValue(error));
    throw error;
  }
}

/** The same as a promise, as from the specification's Async-from-Sync Iterator. */
function* adapt(vm: Machine, record: ForeignIterator, how: Resumption, args: Value[]): Routine<PromiseObj> {
  try {
    const result = yield* callFor(vm, record, how, args);
    if (!isDone(result)) return yield* continuation(vm, record, requireResult(vm, result), how !== Resumption.Return);
    if (how === Resumption.Return) return settle(vm, newPromise(vm), true, iteratorResult(vm, args[0], true));
    yield* close(vm, new ForeignIterator(record.iterator, undefined, false));
    return typeError(vm, "The iterator does not provide a 'throw' method");
  } catch (error) {
    return settle(vm, newPromise(vm), false, thrownValue(error));
  }
}

export function askNextNow(vm: Machine, record: IteratorRecord): Value | Done | Pending {
  if (record instanceof IteratorObj || !record.isAdapted) return callNextNow(vm, record);
  vm.journal.change(record);
  record.isDone = true;
  return runNow(vm, adapt(vm, record, Resumption.Next, []), record);
}

export function askReturn(vm: Machine, record: ForeignIterator): Routine<Value | Done> {
  return record.isAdapted && !record.isDone ? adapt(vm, record, Resumption.Return, []) : callReturn(vm, record);
}

/** Passes on to the iterator of a `yield*` what its generator was resumed with. */
export function* delegate(vm: Machine, record: IteratorRecord, value: Value, how: Resumption): Routine<Value | Done> {
  if (record instanceof ForeignIterator) return yield* (record.isAdapted ? adapt : callFor)(vm, record, how, [value]);
  if (how !== Resumption.Next) return DONE;
  const item = yield* resultOf(stepNow(vm, record));
  return isDone(item) ? iteratorResult(vm, undefined, true) : iteratorResult(vm, item, false);
}

/** The `for await` of format 1: a promise of the next value. `record.source` then tells whether it has ended. */
export function* stepLater(vm: Machine, record: IteratorObj): Routine<PromiseObj> {
  const value = yield* resultOf(stepNow(vm, record));
  return chain(vm, yield* resultOf(toPromiseNow(vm, isDone(value) ? undefined : value)), undefined, undefined);
}
