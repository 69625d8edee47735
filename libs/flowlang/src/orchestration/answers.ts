/** Turns the host's answers into the values and errors of the flow. */
import { checkPayload } from '#common';
import { newError, putHidden, stackLine } from '../vm/errors';
import { AwaitReaction } from '../vm/frames';
import { importJson } from '../vm/json-import';
import type { Machine } from '../vm/machine';
import type { PromiseObj, Reaction } from '../vm/promise-cells';
import { settle } from '../vm/promises';
import { positionIn } from '../vm/sites';
import { ArrayObj, ErrorObj, NO_PROPS, Obj, record, Value, valueIn } from '../vm/values';
import { Interest, interestIn, successor } from './awaiting';
import { isCallback, LinkedOperation, Operation, placeAt, placeOf } from './operation';
import type { RunState } from './run-state';

const OWN_FIELDS = new Set(['type', 'name', 'message', 'stack']);

const MAX_LINKS = 20;

/** The stack of an error that comes from outside: the call that began the operation, and the awaits that lead to it. */
export function trailOf(vm: Machine, operation: Operation): string {
  let last = placeOf(vm.program, operation);
  let text = `\n    at ${last.file ?? vm.embedder.sourceName}:${last.line}:${operation.column}`;
  let promise: PromiseObj | undefined = operation.promise;
  // As in Node, the trail ends where more than one thing waits.
  for (let links = 0; promise?.reactions && !promise.reactions.next && links < MAX_LINKS; links++) {
    const reaction: Reaction = promise.reactions;
    promise = successor(reaction, promise);
    if (!promise || !(reaction instanceof AwaitReaction)) continue;
    const position = positionIn(reaction.frame.code, reaction.frame.pc);
    const place = placeAt(vm.program, position);
    if (place.line !== last.line || place.file !== last.file) text += stackLine(vm, position);
    last = place;
  }
  return text;
}

export function load(vm: Machine, json: string): Value {
  const { value, bytes } = importJson(json, vm.limits);
  vm.heap.allocate(bytes);
  return value;
}

function toError(vm: Machine, failure: Value, place: string, withFields: boolean): ErrorObj {
  const fields = failure instanceof Obj ? failure.props : NO_PROPS;
  const type = typeof fields.type === 'string' && fields.type ? fields.type : 'Error';
  const message = [fields.message, failure].find((text) => typeof text === 'string') ?? '';
  const error = newError(vm, type, message, place);
  if (!withFields) return error;
  if (failure instanceof ArrayObj) error.put('details', failure);
  for (const key in fields) {
    if (key === 'cause') putHidden(error, key, valueIn(fields[key]));
    else if (!OWN_FIELDS.has(key)) error.put(key, fields[key]);
  }
  return error;
}

export function answer({ vm, operations }: RunState, operation: Operation, ok: boolean, json: string): void {
  operations.close(operation);
  const problem = checkPayload(json, vm.limits.payloadBytes);
  if (ok && !problem) {
    const value = load(vm, json);
    const result =
      operation.kind === 'url' ? record({ url: value, result: (operation as LinkedOperation).held }) : value;
    return void settle(vm, operation.promise, true, result);
  }
  const place = trailOf(vm, operation);
  const error = problem ? newError(vm, problem.type, problem.message, place) : toError(vm, load(vm, json), place, true);
  if (!ok && problem?.type === 'UnsafeInteger') putHidden(error, 'cause', toError(vm, load(vm, json), place, false));
  if (operation.kind === 'task' || operation.kind === 'workflow') error.origin = operation.op;
  settle(vm, operation.promise, false, error);
}

export function expire({ vm, operations }: RunState, operation: Operation): void {
  const { kind, name, promise } = operation;
  if (kind === 'signal' && !isCallback(operation) && interestIn(promise) === Interest.None) {
    // A signal may have come in time, which the wait could not take as nothing awaited it. So the verdict is put off.
    vm.journal.change(operation);
    operation.lapsed = true;
    return;
  }
  operations.close(operation);
  if (kind !== 'signal') return void settle(vm, promise, true, kind === 'timer' ? null : false);
  const message = isCallback(operation)
    ? 'The callback was not called in time.'
    : `The signal "${name}" did not arrive in time.`;
  settle(vm, promise, false, newError(vm, 'TimeoutError', message, trailOf(vm, operation)));
}
