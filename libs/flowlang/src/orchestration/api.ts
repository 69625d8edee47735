/** Puts `Task`, `Workflow`, `Signal`, `Timer` and `Context` into the realm. */
import {
  callbackChannel,
  checkExistingId,
  checkName,
  expected,
  NO_INPUTS,
  parseChildCall,
  parseDuration,
  parseTaskCall,
  parseTime,
  parseTimerOptions,
  parseWaitOptions,
} from '#common';
import '../builtins';
import { defineMemberAccessors, defineMembers } from '../builtins/define';
import { HAS_NO_INPUTS } from '../compiler/program';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { PromiseState } from '../vm/promise-cells';
import type { Routine } from '../vm/routines';
import type { Value } from '../vm/values';
import './aborting';
import { exportPayload, read, readOptions } from './arguments';
import { until } from './conditions';
import { onQuery, onRequest, onSignal } from './handlers';
import { emit, label } from './reporting';
import { RunState } from './run-state';
import { dueAfter, start, startTimer } from './starting';

/** The host looks a callback's address up, so the work limit must end a loop of them early. */
const CALLBACK_STEPS = 5000;

function* runTask(vm: Machine, _: Value, args: Value[]): Routine {
  const name = read(vm, 'Task.run', args[0], checkName, 'name');
  const [options, signal] = readOptions(vm, 'Task.run', args[2], parseTaskCall);
  const inputs = yield* exportPayload(vm, args[1], `The input of the task "${name}"`);
  return start(vm, { kind: 'task', name, signal }, (operations, task) =>
    operations.issue({ kind: 'task', ...operations.headOf(task), name, inputs, options }, inputs.length),
  );
}

function* runWorkflow(vm: Machine, _: Value, args: Value[]): Routine {
  const name = read(vm, 'Workflow.run', args[0], checkName, 'name');
  const [options, signal] = readOptions(vm, 'Workflow.run', args[2], parseChildCall);
  const inputs =
    args[1] === undefined ? NO_INPUTS : yield* exportPayload(vm, args[1], `The input of the workflow "${name}"`);
  return start(vm, { kind: 'workflow', name, signal }, (operations, child) =>
    operations.issue({ kind: 'workflow', ...operations.headOf(child), name, inputs, options }, inputs.length),
  );
}

function* sendSignal(vm: Machine, _: Value, args: Value[]): Routine {
  const workflowId = read(vm, 'Signal.send', args[0], checkExistingId, 'workflowId');
  const name = read(vm, 'Signal.send', args[1], checkName, 'name');
  const payload = yield* exportPayload(vm, args[2], `The payload of the signal "${name}"`);
  return start(vm, { kind: 'send', name }, (operations, send) =>
    operations.issue({ kind: 'send', ...operations.headOf(send), workflowId, name, payload }, payload.length),
  );
}

function waitForSignal(api: string): NativeCode {
  return (vm, _, args) => {
    const name = read(vm, api, args[0], checkName, 'name');
    const [{ timeoutMs }, signal] = readOptions(vm, api, args[1], parseWaitOptions);
    return start(vm, { kind: 'signal', name, dueAt: dueAfter(vm, timeoutMs), signal }, (operations, wait) =>
      operations.issueWait(wait),
    );
  };
}

/** Two operations: a wait for the POST, and one for the URL, which holds the promise of the first. */
function openCallback(vm: Machine, _: Value, args: Value[]): Value {
  const [{ timeoutMs }, signal] = readOptions(vm, 'Signal.callback', args[0], parseWaitOptions);
  const dueAt = dueAfter(vm, timeoutMs);
  const waitOp = RunState.of(vm).operations.nextOp;
  const result = start(vm, { kind: 'signal', name: callbackChannel(waitOp), dueAt, signal }, (operations, wait) =>
    operations.issueWait(wait),
  );
  if (result.state === PromiseState.Rejected) return result;
  vm.spend(CALLBACK_STEPS);
  return start(vm, { kind: 'url', name: '', held: result }, (operations, url) =>
    operations.issue({ kind: 'callback', ...operations.headOf(url), waitOp, dueAt }),
  );
}

function parseSeconds(value: unknown, field: string): number {
  if (typeof value !== 'number' || !(value >= 0)) throw expected(field, 'a number that is not negative', value);
  return parseDuration(value * 1000, field);
}

function timer(api: string, field: string, parse: (data: unknown, field: string) => number): NativeCode {
  return (vm, _, args) => {
    const given = read(vm, api, args[0], parse, field);
    // `durations.map(Timer.sleep)` passes an index.
    const [, signal] = typeof args[1] === 'number' ? [] : readOptions(vm, api, args[1], parseTimerOptions);
    return startTimer(vm, field === 'time' ? given : vm.embedder.now() + given, signal);
  };
}

defineMembers('Task', { run: [1, runTask] });

defineMembers('Workflow', {
  run: [1, runWorkflow],
  onRequest: [2, onRequest],
  onQuery: [2, onQuery],
  until: [1, until],
  emit: [1, emit],
  label: [1, label],
});
defineMemberAccessors('Workflow', {
  id: (vm) => RunState.of(vm).context.id,
  name: (vm) => RunState.of(vm).context.name,
  version: (vm) => RunState.of(vm).context.version,
  parentId: (vm) => RunState.of(vm).context.parentId,
  [HAS_NO_INPUTS]: (vm) => RunState.of(vm).context.inputs === NO_INPUTS,
});

defineMemberAccessors('Context', { executionId: (vm) => RunState.of(vm).context.id });

defineMembers('Signal', {
  when: [1, waitForSignal('Signal.when')],
  next: [1, waitForSignal('Signal.next')],
  send: [2, sendSignal],
  on: [2, onSignal],
  callback: [0, openCallback],
});

defineMembers('Timer', {
  sleep: [1, timer('Timer.sleep', 'duration', parseDuration)],
  delay: [
    1,
    (vm, _, [seconds]) => startTimer(vm, dueAfter(vm, read(vm, 'Timer.delay', seconds, parseSeconds, 'seconds'))!),
  ],
  until: [1, timer('Timer.until', 'time', parseTime)],
});
