/** `Signal.on`, `Workflow.onRequest` and `Workflow.onQuery`. Each handler is an operation that stays open. */
import { checkName, requestChannel } from '#common';
import { peekType } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import type { PromiseObj } from '../vm/promise-cells';
import { bindInternal, chain, newPromise, settle } from '../vm/promises';
import { native } from '../vm/realm';
import { Obj, Value } from '../vm/values';
import { load } from './answers';
import { read, readFunction } from './arguments';
import type { HandlerKind, LinkedOperation } from './operation';
import { exportOutcome } from './outcome';
import { RunState } from './run-state';

native('%off', 0, (vm, op) => {
  const { operations } = RunState.of(vm);
  const handler = operations.open.get(op as number);
  if (!handler) return undefined;
  vm.spend(operations.handlers.named(handler.kind as HandlerKind, handler.name).length >> 3);
  operations.close(handler);
  return undefined;
});

function register(api: string, kind: HandlerKind): NativeCode {
  return (vm, _, args) => {
    const given = read(vm, api, args[0], checkName, 'name');
    const handler = readFunction(vm, api, args[1], 'the handler');
    const name = kind === 'onRequest' ? requestChannel(given) : given;
    const { operations } = RunState.of(vm);
    const [earlier] = kind === 'onSignal' ? [] : operations.handlers.named(kind, name);
    const { op } = operations.begin(kind, name, undefined, handler);
    if (earlier) operations.close(earlier);
    return bindInternal(vm, '%off', op, [], 0);
  };
}

export const onSignal = register('Signal.on', 'onSignal');
export const onRequest = register('Workflow.onRequest', 'onRequest');
export const onQuery = register('Workflow.onQuery', 'onQuery');

/** Has the handler called, as a job. Each call gets a copy of the payload of its own. */
export function callHandler(vm: Machine, { held }: LinkedOperation, json: string): PromiseObj {
  return chain(vm, settle(vm, newPromise(vm), true, load(vm, json)), held, undefined);
}

native('%handlerFailed', 1, (vm, _, [error]) => {
  const state = RunState.of(vm);
  // A cancel interrupts handlers too. That must not cut short the clean-up of the main body.
  if (!(state.cancelled && error instanceof Obj && peekType(error) === 'CancelledError')) state.fail(error);
  return undefined;
});

export function handleSignal({ vm, operations }: RunState, name: string, json: string): void {
  for (const handler of operations.handlers.named('onSignal', name)) {
    chain(vm, callHandler(vm, handler, json), undefined, bindInternal(vm, '%handlerFailed', undefined, []));
  }
}

const TOO_MANY_ANSWERS = JSON.stringify({
  type: 'LimitExceeded',
  message:
    'The handler has run, but its answer is dropped: those that were ready at once take half of the state limit.',
});

/** The host takes answers only when the flow rests. Callers who all wait for one large value must not fail the run. */
const isTooMuch = ({ vm, operations }: RunState, output: string): boolean =>
  output.length > TOO_MANY_ANSWERS.length && operations.commandBytes > vm.limits.stateBytes / 2;

native('%answer', 1, function* (vm, op, [isFulfilled, value]) {
  const state = RunState.of(vm);
  const { operations } = state;
  const request = operations.open.get(op as number)!;
  const { status, output } = yield* exportOutcome(vm, isFulfilled as boolean, value, 'The answer');
  operations.close(request);
  const [ok, payload] = isTooMuch(state, output) ? [false, TOO_MANY_ANSWERS] : [status === 'completed', output];
  operations.issue({ kind: 'answer', ...operations.headOf(request), key: request.name, ok, payload }, payload.length);
  return undefined;
});

/** Until it is answered, a request is an operation whose name is its key. */
export function handleRequest({ vm, operations }: RunState, channel: string, json: string, key: string): void {
  const [handler] = operations.handlers.named('onRequest', channel);
  const { op } = operations.beginBeside(handler, 'request', key);
  const answerer = (isFulfilled: Value) => bindInternal(vm, '%answer', op, [isFulfilled]);
  chain(vm, callHandler(vm, handler, json), answerer(true), answerer(false));
}
