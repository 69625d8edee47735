/** Generators and async generators: the methods that resume one, and what its code does to yield and end. */
import { Resumption } from '../compiler/opcodes';
import { runNow } from './calls';
import { Thrown, thrownValue, typeError } from './errors';
import { Closure, GeneratorFrame, GeneratorObj, NO_VALUES } from './frames';
import { iteratorResult } from './iterators';
import type { Machine } from './machine';
import { findOwn } from './own-properties';
import { PromiseObj, ThenReaction } from './promise-cells';
import { bindInternal, newPromise, notifyWatchers, react, settle, toPromiseNow } from './promises';
import { native } from './realm';
import { Pending, resultOf, Routine } from './routines';
import { CELL_BYTES, ITEM_BYTES } from './sizes';
import { release, resumeNow } from './suspension';
import { Obj, protos, Value, valueIn } from './values';

export function newGenerator(vm: Machine, frame: GeneratorFrame, fn: Closure): GeneratorObj {
  const { async } = frame.code;
  const proto = valueIn(findOwn(vm, fn, 'prototype'));
  vm.heap.allocate(2 * CELL_BYTES);
  return new GeneratorObj(
    frame,
    async,
    proto instanceof Obj ? proto : async ? protos.AsyncGenerator : protos.Generator,
  );
}

function finish(vm: Machine, frame: GeneratorFrame): void {
  vm.journal.change(frame);
  frame.state = 'done';
  release(frame);
}

function goOnNow(vm: Machine, frame: GeneratorFrame, how: Resumption, value: Value): Value | Pending {
  const pushed = frame.state === 'new' ? NO_VALUES : [value, how];
  vm.journal.change(frame);
  frame.state = 'running';
  return resumeNow(vm, frame, pushed);
}

/** A generator's `next`, `throw` or `return`. */
export function resumeGeneratorNow(
  vm: Machine,
  { frame }: GeneratorObj,
  how: Resumption,
  value: Value,
): Value | Pending {
  if (frame.state === 'running') typeError(vm, 'Generator is already running');
  if (frame.state === 'new' && how !== Resumption.Next) finish(vm, frame);
  if (frame.state !== 'done') return goOnNow(vm, frame, how, value);
  if (how === Resumption.Throw) throw new Thrown(value);
  return iteratorResult(vm, how === Resumption.Return ? value : undefined, true);
}

/** Answers the oldest request of an async generator. */
function answer(vm: Machine, frame: GeneratorFrame, ok: boolean, value: Value, done = true): void {
  vm.journal.change(frame);
  const { requests } = frame;
  const [, , promise] = [requests.shift(), requests.shift(), requests.shift()];
  frame.promise = undefined;
  vm.spend(requests.length >> 7);
  settle(vm, promise as PromiseObj, ok, ok ? iteratorResult(vm, value, done) : value);
}

/** Takes up the requests of an async generator that is not running, until one has to wait. */
function* serve(vm: Machine, frame: GeneratorFrame): Routine<undefined> {
  while (frame.requests.length > 0 && frame.state !== 'running') {
    const [how, value, promise] = frame.requests as [Resumption, Value, PromiseObj];
    if (frame.state === 'new' && how !== Resumption.Next) finish(vm, frame);
    vm.journal.change(frame);
    frame.promise = promise;
    if (frame.state !== 'done') return void (yield* resultOf(goOnNow(vm, frame, how, value)));
    if (how === Resumption.Return) yield* returnLater(vm, frame, value);
    else answer(vm, frame, how === Resumption.Next, how === Resumption.Next ? undefined : value);
    if (vm.spend(10)) yield;
  }
  return undefined;
}

/** One that has ended awaits what `return` was given, and counts as running meanwhile. */
function* returnLater(vm: Machine, frame: GeneratorFrame, value: Value): Routine<void> {
  frame.state = 'running';
  try {
    const promise = yield* resultOf(toPromiseNow(vm, value));
    const holder = new GeneratorObj(frame, true, protos.AsyncGenerator);
    const [onFulfilled, onRejected] = [true, false].map((ok) => bindInternal(vm, '%returned', holder, [ok]));
    react(vm, promise, new ThenReaction(onFulfilled, onRejected, newPromise(vm)));
  } catch (error) {
    frame.state = 'done';
    answer(vm, frame, false, thrownValue(error));
  }
}

native('%returned', 1, (vm, holder, [ok, value]) =>
  endGeneratorNow(vm, (holder as GeneratorObj).frame, ok as boolean, value),
);

/** An async generator's `next`, `throw` or `return`. */
export function* request(vm: Machine, { frame }: GeneratorObj, how: Resumption, value: Value): Routine<PromiseObj> {
  const promise = newPromise(vm);
  vm.heap.allocate(3 * ITEM_BYTES);
  vm.journal.change(frame);
  frame.requests.push(how, value, promise);
  // One more now waits for the present request.
  if (frame.promise) notifyWatchers(frame.promise);
  yield* serve(vm, frame);
  return promise;
}

function serveNow(vm: Machine, frame: GeneratorFrame): Value | Pending {
  return frame.requests.length === 0 ? undefined : runNow(vm, serve(vm, frame), frame.requests);
}

/** A generator that is not async yields the whole result, as `yield*` passes that of another on untouched. */
export function yieldNow(vm: Machine, frame: GeneratorFrame, value: Value): Value | Pending {
  frame.state = 'suspended';
  if (!frame.code.async) return value;
  answer(vm, frame, true, value, false);
  return serveNow(vm, frame);
}

/** An exception among its parameters comes before there is a generator. */
export function endGeneratorNow(vm: Machine, frame: GeneratorFrame, ok: boolean, value: Value): Value | Pending {
  const isAsync = frame.code.async && frame.state !== 'new';
  finish(vm, frame);
  if (isAsync) {
    answer(vm, frame, ok, value);
    return serveNow(vm, frame);
  }
  if (!ok) throw new Thrown(value);
  return iteratorResult(vm, value, true);
}
