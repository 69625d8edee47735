/** `Workflow.emit` and `Workflow.label`, by which a run tells the outside how it is getting on. */
import { changeLabels, MAX_CHUNK_BYTES, MAX_LABELS, parseLabelChanges } from '#common';
import { fail } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { Routine } from '../vm/routines';
import type { Value } from '../vm/values';
import { exportPayload, read, refuse } from './arguments';
import { RunState } from './run-state';

export function* emit(vm: Machine, _: Value, [given]: Value[]): Routine {
  const { operations } = RunState.of(vm);
  const value = yield* exportPayload(vm, given, 'The emitted value');
  if (value.length * 3 > MAX_CHUNK_BYTES && Buffer.byteLength(value) > MAX_CHUNK_BYTES) {
    fail(vm, 'PayloadTooLarge', `The emitted value is over the limit of ${MAX_CHUNK_BYTES} bytes for one chunk.`);
  }
  operations.issue({ kind: 'emit', ...operations.here(), value }, value.length);
  return undefined;
}

export function label(vm: Machine, _: Value, [given]: Value[]): Value {
  const state = RunState.of(vm);
  const changes = read(vm, 'Workflow.label', given, parseLabelChanges, 'labels');
  if (Object.hasOwn(changes, 'cron')) refuse(vm, 'Workflow.label', 'the label "cron" belongs to schedules.');
  const labels = changeLabels(state.labels, changes);
  const count = Object.keys(labels ?? {}).length;
  if (count > MAX_LABELS) refuse(vm, 'Workflow.label', `a run has at most ${MAX_LABELS} labels, not ${count}.`);
  vm.spend(20 + count * 10);
  state.operations.issue({ kind: 'label', ...state.operations.here(), labels }, count * 100);
  state.labels = labels;
  return undefined;
}
