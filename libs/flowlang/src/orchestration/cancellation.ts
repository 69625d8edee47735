/**
 * A cancel rejects every open operation and dooms every await that is under way: it throws `CancelledError` however its
 * promise ends, so not even `Promise.allSettled` swallows the cancel. An await on another async call still lasts until
 * that call has cleaned up.
 */
import { cancelledError } from '../vm/errors';
import type { Frame } from '../vm/frames';
import type { Machine } from '../vm/machine';
import { AwaitReaction, PromiseObj } from '../vm/promise-cells';
import { settle } from '../vm/promises';
import { placeOf } from './answers';
import { successor } from './awaiting';

function wake(vm: Machine, frame: Frame): void {
  vm.jobs.push({ reaction: new AwaitReaction(frame), source: frame.awaiting!, then: undefined });
}

export function cancel(vm: Machine): void {
  // Or else it would depend on the time of the last base whether the loser of an old race hears of the cancel.
  vm.heap.dropForgottenWaits();
  const frames = vm.heap.waitingFrames();
  const operations = [...vm.operations.open.values()];
  const willSettle = new Set<PromiseObj>([...operations, ...frames].map(({ promise }) => promise!));
  for (const promise of willSettle) {
    for (let reaction = promise.reactions; reaction; reaction = reaction.next) {
      const next = successor(reaction, promise);
      if (next) willSettle.add(next);
    }
  }
  for (const operation of operations) {
    vm.operations.close(operation);
    settle(vm, operation.promise, false, cancelledError(vm, placeOf(vm, operation)));
  }
  for (const frame of frames) {
    frame.doomed = true;
    vm.journal.change(frame);
    if (!willSettle.has(frame.awaiting!)) wake(vm, frame);
  }
}

/** Ends the doomed awaits whose promises turned out never to settle. False if there are none. */
export function wakeDoomed(vm: Machine): boolean {
  const doomed = vm.heap.waitingFrames().filter((frame) => frame.doomed);
  const calls = new Set(doomed.map(({ promise }) => promise));
  const innermost = doomed.filter(({ awaiting }) => !calls.has(awaiting));
  const others = innermost.filter((frame) => frame !== vm.main);
  for (const frame of [others, innermost, doomed].find(({ length }) => length > 0) ?? []) wake(vm, frame);
  return doomed.length > 0;
}
