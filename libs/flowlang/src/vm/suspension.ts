/** How an async call waits, goes on and ends. */
import { runNow } from './calls';
import { Thrown, thrownValue } from './errors';
import { AwaitReaction, Frame, NO_VALUES } from './frames';
import type { Machine } from './machine';
import { isPlainPromise, PromiseObj } from './promise-cells';
import { newPromise, react, resolveNow, settle, toPromiseNow } from './promises';
import { Pending, resultOf, Routine } from './routines';
import { Obj, Value } from './values';

/** Goes on with a frame, on whose stack `pushed` is put first; or throws in it. */
export function resumeNow(vm: Machine, frame: Frame, pushed: Value[], thrown?: Thrown): Value | Pending {
  vm.journal.change(frame);
  for (const value of pushed) frame.stack.push(value);
  return vm.entries[frame.index](vm, undefined, undefined, frame.args, undefined, frame, thrown);
}

function wait(vm: Machine, frame: Frame, promise: PromiseObj): Value {
  frame.awaiting = promise;
  frame.serial ||= vm.nextSerial++;
  react(vm, promise, new AwaitReaction(frame));
  return frame.promise;
}

function* waitForObject(vm: Machine, frame: Frame, value: Obj): Routine {
  let promise;
  try {
    promise = yield* resultOf(toPromiseNow(vm, value));
  } catch (error) {
    return yield* resultOf(resumeNow(vm, frame, NO_VALUES, new Thrown(thrownValue(error))));
  }
  return wait(vm, frame, promise);
}

/** The result is the async call's promise. */
export function awaitNow(vm: Machine, frame: Frame, value: Value): Value | Pending {
  if (isPlainPromise(value)) return wait(vm, frame, value);
  if (value instanceof Obj) return runNow(vm, waitForObject(vm, frame, value), value);
  return wait(vm, frame, settle(vm, newPromise(vm), true, value));
}

/** A frame that has ended may stay in a snapshot for a while, so it lets go of what it held. */
export function release(frame: Frame): void {
  frame.scope = frame.handler = undefined;
  frame.stack = frame.args = NO_VALUES;
}

export function endAsyncNow(vm: Machine, frame: Frame, ok: boolean, value: Value): Value | Pending {
  release(frame);
  return ok ? resolveNow(vm, frame.promise!, value) : settle(vm, frame.promise!, false, value);
}
