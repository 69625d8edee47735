/** `Workflow.until`. Conditions are checked whenever the flow has nothing else to do. */
import { parseWaitOptions } from '#common';
import { thrownValue, typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import { PromiseObj } from '../vm/promise-cells';
import { settle } from '../vm/promises';
import { call, Routine } from '../vm/routines';
import type { Value } from '../vm/values';
import { readFunction, readOptions } from './arguments';
import type { RunState } from './run-state';
import { dueAfter, start } from './starting';

export function until(vm: Machine, _: Value, args: Value[]): Value {
  const held = readFunction(vm, 'Workflow.until', args[0], 'the condition');
  const [{ timeoutMs }, signal] = readOptions(vm, 'Workflow.until', args[1], parseWaitOptions);
  const dueAt = dueAfter(vm, timeoutMs);
  return start(vm, { kind: 'condition', name: '', dueAt, held, signal }, (operations, condition) =>
    operations.issue({ kind: 'condition', ...operations.headOf(condition), ...(dueAt !== undefined && { dueAt }) }),
  );
}

function* isMet(vm: Machine, condition: Value): Routine<boolean> {
  const verdict = yield call(condition, undefined);
  if (!(verdict instanceof PromiseObj)) return Boolean(verdict);
  return typeError(vm, 'Workflow.until: the condition returned a promise. It must not be async.', 'WRONG_ARG_TYPE');
}

/**
 * Ends the oldest condition that holds, or else calls `onNone`. One at a time, since the code that then goes on may make
 * the next one false again, as when it takes a lock.
 */
export function* checkConditions({ vm, operations }: RunState, onNone: () => void): Routine<void> {
  for (const condition of operations.conditions) {
    let [ok, value]: [boolean, Value] = [true, true];
    try {
      if (!(yield* isMet(vm, condition.held))) continue;
    } catch (error) {
      [ok, value] = [false, thrownValue(error)];
    }
    // Its own code may have aborted it.
    if (!operations.conditions.has(condition)) return;
    operations.closeEarly(condition, 'met');
    return void settle(vm, condition.promise, ok, value);
  }
  onNone();
}
