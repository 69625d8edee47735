/** How a run's end is told to the host. */
import type { Outcome } from '../types';
import { peek, show } from '../vm/describe';
import { placeText, Thrown, thrownValue } from '../vm/errors';
import type { Machine } from '../vm/machine';
import { get } from '../vm/properties';
import type { Routine } from '../vm/routines';
import { ArrayObj, ErrorObj, Obj, record, Value } from '../vm/values';
import { exportJson } from './payloads';

const LONGEST_MESSAGE = 10_000;

const CANCELLED = '{"type":"CancelledError","message":"The run was cancelled."}';

/** A failure at the flow's present position. */
export function failure(vm: Machine, type: string, message: string): Outcome {
  return { status: 'failed', output: JSON.stringify({ type, message, stack: stackHere(vm, type, message) }) };
}

function stackHere(vm: Machine, type: string, message: string): string {
  return `${type}: ${message.slice(0, 1000)}\n    at ${placeText(vm, vm.position())}`;
}

/** A cancelled run ends as cancelled whatever it does. If its clean-up failed, that is the cause. */
export function asCancelled(outcome?: Outcome): Outcome {
  if (outcome?.status !== 'failed') return { status: 'cancelled', output: CANCELLED };
  const isCancel = outcome.output.startsWith('{"type":"CancelledError",');
  return {
    status: 'cancelled',
    output: isCancel ? outcome.output : `${CANCELLED.slice(0, -1)},"cause":${outcome.output}}`,
  };
}

function* tryExport(vm: Machine, value: Value): Routine<string | undefined> {
  try {
    return yield* exportJson(vm, value, 'The error', true);
  } catch (error) {
    if (error instanceof Thrown) return undefined;
    throw error;
  }
}

/** What an error keeps even if the rest of it is too large. */
function codesOf(thrown: Value): Record<string, Value> {
  if (!(thrown instanceof Obj)) return {};
  const isShort = (value: Value) => Number.isSafeInteger(value) || (typeof value === 'string' && value.length <= 200);
  const codes = ['code', 'status', 'statusCode'].map((key) => [key, peek(thrown, key)] as const);
  return Object.fromEntries(codes.filter(([, value]) => isShort(value)));
}

/** The texts that describe an error. A getter that throws gives none. */
function* textsOf(vm: Machine, thrown: Value): Routine<Map<string, string>> {
  const texts = new Map<string, string>();
  for (const key of thrown instanceof Obj ? ['type', 'name', 'message', 'stack'] : []) {
    try {
      const value = yield* get(vm, thrown, key);
      if (typeof value === 'string') texts.set(key, value);
    } catch (error) {
      thrownValue(error);
    }
  }
  return texts;
}

/** Whatever was thrown, as `{type, message, …}`. What JSON cannot hold is noted, so that it never hides the error. */
function* describeThrown(vm: Machine, thrown: Value): Routine<string> {
  const texts = yield* textsOf(vm, thrown);
  const text = (key: string) => texts.get(key);
  const isObject = thrown instanceof Obj;
  const isError = thrown instanceof ErrorObj;
  const type = text('type') || (text('message') !== undefined && text('name')) || 'Error';
  const json = isObject ? yield* tryExport(vm, thrown) : undefined;
  if (isError && json?.startsWith(`{"type":${JSON.stringify(type)},"message":"`)) return json;

  const message = (text('message') ?? (typeof thrown === 'string' ? thrown : (json ?? show(thrown)))).slice(
    0,
    LONGEST_MESSAGE,
  );
  const stack = text('stack')?.slice(0, LONGEST_MESSAGE) ?? stackHere(vm, type, message);
  const head = { type: type.slice(0, LONGEST_MESSAGE), message };
  const error = record(head);
  const brief = JSON.stringify({ ...head, ...codesOf(thrown), stack });
  if (json === undefined) return brief;
  const { props } = thrown as Obj;
  if (thrown instanceof ArrayObj || text('message') === undefined) error.put('details', thrown);
  else for (const key in props) if (!(key in error.props)) error.put(key, props[key]);
  return (yield* tryExport(vm, error.put('stack', stack))) ?? brief;
}

/** For what a body or handler has returned or thrown. It is a routine because a `toJSON` may be the flow's own. */
export function* exportOutcome(vm: Machine, isReturned: boolean, value: Value, subject: string): Routine<Outcome> {
  let thrown = value;
  if (isReturned) {
    try {
      return { status: 'completed', output: yield* exportJson(vm, value, subject) };
    } catch (error) {
      thrown = thrownValue(error);
    }
  }
  const output = yield* describeThrown(vm, thrown);
  const failedOp = thrown instanceof ErrorObj ? thrown.origin : 0;
  return { status: 'failed', output, ...(failedOp > 0 && { failedOp }) };
}
