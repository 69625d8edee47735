/** Opens the operations that an `AbortSignal` can end. */
import type { Machine } from '../vm/machine';
import type { PromiseObj } from '../vm/promise-cells';
import { newPromise, settle } from '../vm/promises';
import type { BrandedObj, Value } from '../vm/values';
import { causeOf, Field, sourcesOf } from './abort-signals';
import type { Operation, OperationKind } from './operation';
import type { OperationTable } from './operation-table';
import { RunState } from './run-state';

export interface Beginning {
  kind: OperationKind;
  name: string;
  dueAt?: number;
  held?: Value;
  signal?: BrandedObj;
}

/** `issue` asks the host for it. With a signal that is aborted already, nothing begins and the promise is rejected. */
export function start(
  vm: Machine,
  { kind, name, dueAt, held, signal }: Beginning,
  issue: (operations: OperationTable, operation: Operation) => void,
): PromiseObj {
  const { operations } = RunState.of(vm);
  const cause = signal && causeOf(vm, signal);
  if (cause) return settle(vm, newPromise(vm), false, cause.fields[Field.Reason]);
  const operation = operations.begin(kind, name, dueAt, held, signal && sourcesOf(signal));
  issue(operations, operation);
  return operation.promise;
}

export function startTimer(vm: Machine, dueAt: number, signal?: BrandedObj): PromiseObj {
  return start(vm, { kind: 'timer', name: '', dueAt, signal }, (operations, timer) =>
    operations.issue({ kind: 'timer', ...operations.headOf(timer), dueAt }),
  );
}

export function dueAfter(vm: Machine, timeoutMs: number | undefined): number | undefined {
  return timeoutMs === undefined ? undefined : vm.embedder.now() + timeoutMs;
}
