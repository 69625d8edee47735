/** Reads the arguments of the orchestration's calls. */
import { OptionError } from '#common';
import { shorten, show } from '../vm/describe';
import { typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import { ownNames } from '../vm/own-properties';
import type { Routine } from '../vm/routines';
import { ArrayObj, type BrandedObj, DateObj, FunctionObj, isAccessor, Obj, Value, valueIn } from '../vm/values';
import { isAbortSignal } from './abort-signals';
import { exportJson } from './payloads';
import { RunState } from './run-state';

/** No option lies deeper than `options.retry.nonRetryableTypes[0]`, or has anywhere near so many members. */
const OPTION_DEPTH = 3;
const MAX_MEMBERS = 1000;

type Parse<T> = (data: unknown, field: string) => T;

/** An argument as the host's own data, for the parsers that the SDK and the gateway use too. */
function toHost(vm: Machine, value: Value, depth: number, leftOut?: string): unknown {
  if (typeof value === 'string') vm.scan(value);
  if (typeof value === 'bigint' || typeof value === 'symbol')
    throw new OptionError(`a ${typeof value} cannot stand here.`);
  if (!(value instanceof Obj)) return value;
  if (value instanceof FunctionObj) return () => {};
  if (value instanceof DateObj) return new Date(value.time);
  const isArray = value instanceof ArrayObj;
  if (!isArray && value.kind !== 'Object') throw new OptionError(misplaced(value.kind));
  if (depth === OPTION_DEPTH) return {};
  const count = isArray ? value.items.length : value.count;
  if (count > MAX_MEMBERS) throw new OptionError(`an option has more than ${MAX_MEMBERS} members.`);
  vm.spend(20 + count * 10);
  if (isArray) return Array.from(value.items, (item) => toHost(vm, item, depth + 1));
  const member = (key: string) => {
    if (isAccessor(value.props[key]))
      throw new OptionError(`"${shorten(key)}" is a getter; copy the object with { ...options }.`);
    return [key, key === leftOut ? undefined : toHost(vm, valueIn(value.props[key]), depth + 1)];
  };
  return Object.fromEntries(ownNames(vm, value).map(member));
}

const HINTS: Record<string, string> = {
  Promise: '; is an "await" missing?',
  AbortController: '; pass { signal: controller.signal }.',
  AbortSignal: '; pass it as { signal }.',
};

const misplaced = (kind: string) =>
  `${kind.startsWith('A') ? 'an' : 'a'} ${kind} cannot stand here${HINTS[kind] ?? '.'}`;

export function refuse(vm: Machine, api: string, problem: string): never {
  vm.spend(500);
  return typeError(vm, `${api}: ${problem}`, 'WRONG_ARG_TYPE');
}

/** A bad argument throws at the call. A rejection would go unseen if the call is not awaited. */
export function read<T>(vm: Machine, api: string, value: Value, parse: Parse<T>, field = '', leftOut?: string): T {
  try {
    return parse(toHost(vm, value, 0, leftOut), field);
  } catch (error) {
    if (!(error instanceof OptionError)) throw error;
    return refuse(vm, api, error.message);
  }
}

/** The options of a call that can be aborted, and apart from them its `signal`. */
export function readOptions<T>(vm: Machine, api: string, value: Value, parse: Parse<T>): [T, BrandedObj | undefined] {
  const signal = value instanceof Obj ? valueIn(value.props.signal) : undefined;
  if (isAbortSignal(signal)) return [read(vm, api, value, parse, '', 'signal'), signal];
  return [read(vm, api, value, parse), undefined];
}

export function readFunction(vm: Machine, api: string, value: Value, field: string): FunctionObj {
  return value instanceof FunctionObj ? value : refuse(vm, api, `${field} must be a function, not ${show(value)}.`);
}

/** A `toJSON` or getter may begin another payload meanwhile. The texts are no values, so a share stands for each. */
export function* exportPayload(vm: Machine, value: Value, subject: string): Routine<string> {
  const state = RunState.of(vm);
  if (state.openPayloads++ > 0) vm.reserve(vm.limits.stateBytes / 8);
  try {
    return yield* exportJson(vm, value, subject);
  } finally {
    state.openPayloads--;
  }
}
