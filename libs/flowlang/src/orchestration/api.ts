/** Puts `Task`, `Workflow`, `Signal`, `Timer` and `Context` into the realm. */
import {
  checkExistingId,
  checkName,
  expected,
  NO_INPUTS,
  OptionError,
  parseDuration,
  parseTaskOptions,
  parseTime,
  parseWaitOptions,
  parseWorkflowOptions,
} from '#common';
import '../builtins';
import { defineMemberAccessors, defineMembers } from '../builtins/define';
import { HAS_NO_INPUTS } from '../compiler/program';
import { shorten } from '../vm/describe';
import { typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { ownNames } from '../vm/own-properties';
import type { Routine } from '../vm/routines';
import { ArrayObj, DateObj, FunctionObj, isAccessor, Obj, Value, valueIn } from '../vm/values';
import { exportJson } from './payloads';
import { RunState } from './run-state';

/** No option lies deeper than `options.retry.nonRetryableTypes[0]`, or has anywhere near so many members. */
const OPTION_DEPTH = 3;
const MAX_MEMBERS = 1000;

/** An argument as the host's own data, for the parsers that the SDK and the gateway use too. */
function toHost(vm: Machine, value: Value, depth = 0): unknown {
  if (typeof value === 'string') vm.scan(value);
  if (typeof value === 'bigint' || typeof value === 'symbol')
    throw new OptionError(`a ${typeof value} cannot stand here.`);
  if (!(value instanceof Obj)) return value;
  if (value instanceof FunctionObj) return () => {};
  if (value instanceof DateObj) return new Date(value.time);
  const isArray = value instanceof ArrayObj;
  if (!isArray && value.kind !== 'Object') {
    throw new OptionError(
      `a ${value.kind} cannot stand here${value.kind === 'Promise' ? '; is an "await" missing?' : '.'}`,
    );
  }
  if (depth === OPTION_DEPTH) return {};
  const count = isArray ? value.items.length : value.count;
  if (count > MAX_MEMBERS) throw new OptionError(`an option has more than ${MAX_MEMBERS} members.`);
  vm.spend(20 + count * 10);
  if (isArray) return Array.from(value.items, (item) => toHost(vm, item, depth + 1));
  const member = (key: string) => {
    if (isAccessor(value.props[key]))
      throw new OptionError(`"${shorten(key)}" is a getter; copy the object with { ...options }.`);
    return [key, toHost(vm, valueIn(value.props[key]), depth + 1)];
  };
  return Object.fromEntries(ownNames(vm, value).map(member));
}

/** A bad argument throws at the call. A rejection would go unseen if the call is not awaited. */
function read<T>(vm: Machine, api: string, value: Value, parse: (data: unknown, field: string) => T, field = ''): T {
  try {
    return parse(toHost(vm, value), field);
  } catch (error) {
    if (!(error instanceof OptionError)) throw error;
    vm.spend(500);
    return typeError(vm, `${api}: ${error.message}`, 'WRONG_ARG_TYPE');
  }
}

/** A `toJSON` or getter may begin another payload meanwhile. The texts are no values, so a share stands for each. */
function* exportPayload(vm: Machine, value: Value, subject: string): Routine<string> {
  const state = RunState.of(vm);
  if (state.openPayloads++ > 0) vm.reserve(vm.limits.stateBytes / 8);
  try {
    return yield* exportJson(vm, value, subject);
  } finally {
    state.openPayloads--;
  }
}

function* runTask(vm: Machine, _: Value, args: Value[]): Routine {
  const name = read(vm, 'Task.run', args[0], checkName, 'name');
  const options = read(vm, 'Task.run', args[2], parseTaskOptions);
  const inputs = yield* exportPayload(vm, args[1], `The input of the task "${name}"`);
  const { operations } = RunState.of(vm);
  const operation = operations.begin('task', name);
  operations.issue({ kind: 'task', ...operations.headOf(operation), name, inputs, options }, inputs.length);
  return operation.promise;
}

function* runWorkflow(vm: Machine, _: Value, args: Value[]): Routine {
  const name = read(vm, 'Workflow.run', args[0], checkName, 'name');
  const options = read(vm, 'Workflow.run', args[2], parseWorkflowOptions);
  const inputs =
    args[1] === undefined ? NO_INPUTS : yield* exportPayload(vm, args[1], `The input of the workflow "${name}"`);
  const { operations } = RunState.of(vm);
  const operation = operations.begin('workflow', name);
  operations.issue({ kind: 'workflow', ...operations.headOf(operation), name, inputs, options }, inputs.length);
  return operation.promise;
}

function* sendSignal(vm: Machine, _: Value, args: Value[]): Routine {
  const workflowId = read(vm, 'Signal.send', args[0], checkExistingId, 'workflowId');
  const name = read(vm, 'Signal.send', args[1], checkName, 'name');
  const payload = yield* exportPayload(vm, args[2], `The payload of the signal "${name}"`);
  const { operations } = RunState.of(vm);
  const operation = operations.begin('send', name);
  operations.issue({ kind: 'send', ...operations.headOf(operation), workflowId, name, payload }, payload.length);
  return operation.promise;
}

function waitForSignal(api: string): NativeCode {
  return (vm, _, args) => {
    const name = read(vm, api, args[0], checkName, 'name');
    const { timeoutMs } = read(vm, api, args[1], parseWaitOptions);
    const { operations } = RunState.of(vm);
    const wait = operations.begin('signal', name, timeoutMs === undefined ? undefined : vm.embedder.now() + timeoutMs);
    operations.issueWait(wait);
    return wait.promise;
  };
}

function startTimer(vm: Machine, dueAt: number): Value {
  const { operations } = RunState.of(vm);
  const operation = operations.begin('timer', '', dueAt);
  operations.issue({ kind: 'timer', ...operations.headOf(operation), dueAt });
  return operation.promise;
}

const sleep = (vm: Machine, ms: number) => startTimer(vm, vm.embedder.now() + ms);

function parseSeconds(value: unknown, field: string): number {
  if (typeof value !== 'number' || !(value >= 0)) throw expected(field, 'a number that is not negative', value);
  return parseDuration(value * 1000, field);
}

defineMembers('Task', { run: [1, runTask] });

defineMembers('Workflow', { run: [1, runWorkflow] });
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
});

defineMembers('Timer', {
  sleep: [1, (vm, _, [ms]) => sleep(vm, read(vm, 'Timer.sleep', ms, parseDuration, 'duration'))],
  delay: [1, (vm, _, [seconds]) => sleep(vm, read(vm, 'Timer.delay', seconds, parseSeconds, 'seconds'))],
  until: [1, (vm, _, [time]) => startTimer(vm, read(vm, 'Timer.until', time, parseTime, 'time'))],
});
