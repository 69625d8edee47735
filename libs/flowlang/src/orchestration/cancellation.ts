/**
 * A cancel rejects every open operation and interrupts every await that is under way: it throws `CancelledError`
 * however its promise ends, so not even `Promise.allSettled` swallows the cancel. An await on another async call still
 * lasts until that call has cleaned up. Handlers stay registered.
 */
import { AwaitReaction, Frame } from '../vm/frames';
import type { Machine } from '../vm/machine';
import type { PromiseObj } from '../vm/promise-cells';
import { settle } from '../vm/promises';
import { trailOf } from './answers';
import { requestsOf, successor } from './awaiting';
import { isAwaitable, isCallback, LinkedOperation } from './operation';
import { cancelledError, RunState } from './run-state';

function wake(vm: Machine, frame: Frame): void {
  vm.jobs.push({ reaction: new AwaitReaction(frame), source: frame.awaiting!, then: undefined });
}

/** Closes the waits that a base snapshot would leave out. */
function dropForgottenWaits({ vm, operations }: RunState): void {
  const walk = vm.startWalk(Infinity);
  operations.keepNeeded(
    (operation) => walk.cell(operation),
    (promise) => (walk.drain(), walk.has(promise)),
  );
}

export function cancel(state: RunState): void {
  const { vm, operations } = state;
  // Or else it would depend on the time of the last base whether the loser of an old race hears of the cancel.
  dropForgottenWaits(state);
  const frames = vm.waitingFrames();
  const open = [...operations.open.values()].filter(isAwaitable);
  const willSettle = new Set<PromiseObj>([...open, ...frames].map(({ promise }) => promise!));
  for (const promise of willSettle) {
    for (let reaction = promise.reactions; reaction; reaction = reaction.next) {
      const next = successor(reaction, promise);
      if (next) for (const goal of [next, ...requestsOf(reaction)]) willSettle.add(goal);
    }
  }
  for (const operation of open) {
    if (isCallback(operation)) operations.closeEarly(operation, 'aborted');
    else if (operation.kind === 'workflow' && operation instanceof LinkedOperation) operations.letGo(operation);
    else operations.close(operation);
    settle(vm, operation.promise, false, cancelledError(vm, trailOf(vm, operation)));
  }
  for (const frame of frames) {
    vm.journal.change(frame);
    frame.interrupted = true;
    if (!willSettle.has(frame.awaiting!)) wake(vm, frame);
  }
}

/** Ends the interrupted awaits whose promises turned out never to settle. False if there are none. */
export function wakeInterrupted(vm: Machine): boolean {
  const interrupted = vm.waitingFrames().filter((frame) => frame.interrupted);
  const calls = new Set(interrupted.map(({ promise }) => promise));
  const innermost = interrupted.filter(({ awaiting }) => !calls.has(awaiting));
  const others = innermost.filter((frame) => frame !== vm.main);
  for (const frame of [others, innermost, interrupted].find(({ length }) => length > 0) ?? []) wake(vm, frame);
  return interrupted.length > 0;
}
