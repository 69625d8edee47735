/** `AbortController` and `AbortSignal`, which end the operations that were given the signal. */
import { parseDuration } from '#common';
import { forEachOf, needsNew, receiver, writeField } from '../builtins/arguments';
import { deleteEntry, setEntry } from '../builtins/collection-entries';
import { defineAccessors, defineConstructor, defineMembers, defineMethods, defineTag } from '../builtins/define';
import { subclassable } from '../builtins/subclassing';
import { wrongArgument } from '../builtins/web-errors';
import { Collection } from '../vm/collections';
import { newError, Thrown, thrownValue, typeError } from '../vm/errors';
import { newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { PromiseState } from '../vm/promise-cells';
import { bindInternal, chain, settle } from '../vm/promises';
import { native } from '../vm/realm';
import { call, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { BrandedObj, FunctionObj, protos, record, Value } from '../vm/values';
import { causeOf, Field, isAbortSignal, membersOf, newSignal, sourcesOf } from './abort-signals';
import { read, readFunction } from './arguments';
import { RunState } from './run-state';
import { startTimer } from './starting';

const signalOf = (vm: Machine, self: Value) => receiver<BrandedObj>(vm, self, 'AbortSignal');

const reasonOr = (vm: Machine, reason: Value) =>
  reason === undefined ? newError(vm, 'AbortError', 'This operation was aborted') : reason;

function markAborted(vm: Machine, signal: BrandedObj, reason: Value): BrandedObj {
  writeField(vm, signal, Field.Serial, vm.nextSerial++);
  writeField(vm, signal, Field.Reason, reason);
  return signal;
}

/** As with a signal's handler, an error that a listener lets out fails the run. */
function* tellListeners(vm: Machine, signal: BrandedObj): Routine<void> {
  vm.heap.allocate(2 * CELL_BYTES);
  const event = vm.hold(record({ type: 'abort', target: signal, currentTarget: signal }));
  const { fields } = signal;
  const onAbort = fields[Field.OnAbort];
  for (const listener of vm.hold([onAbort, ...membersOf(signal, Field.Listeners)])) {
    const isListening = listener === onAbort || (signal.fields[Field.Listeners] as Collection).index.has(listener);
    try {
      if (listener && isListening) yield call(listener, signal, event);
    } catch (error) {
      RunState.of(vm).fail(thrownValue(error));
    }
  }
}

function* abort(vm: Machine, signal: BrandedObj, given: Value): Routine {
  if (causeOf(vm, signal)) return undefined;
  const operations = vm.embedder instanceof RunState ? vm.embedder.operations : undefined;
  const reason = reasonOr(vm, given);
  markAborted(vm, signal, reason);
  for (const operation of operations?.abortedBy(signal) ?? []) {
    operations!.closeEarly(operation, 'aborted');
    // The run's cancel has rejected that of a child already.
    if (operation.promise.state === PromiseState.Pending) settle(vm, operation.promise, false, reason);
  }
  for (const told of vm.hold([signal, ...membersOf<BrandedObj>(signal, Field.Dependents)])) {
    if (causeOf(vm, told) === signal) yield* tellListeners(vm, told);
  }
  return undefined;
}

function setOf(vm: Machine, signal: BrandedObj, field: Field): Collection {
  if (!signal.fields[field]) {
    vm.heap.allocate(CELL_BYTES);
    writeField(vm, signal, field, new Collection(false));
  }
  return signal.fields[field] as Collection;
}

/** To be called whenever the signal's listeners have changed. */
function tellSources(vm: Machine, signal: BrandedObj): undefined {
  if (!signal.fields[Field.Sources]) return;
  const isHeard = signal.fields[Field.OnAbort] !== null || setOf(vm, signal, Field.Listeners).index.size > 0;
  for (const source of sourcesOf(signal)) {
    const dependents = setOf(vm, source, Field.Dependents);
    if (isHeard) setEntry(vm, dependents, signal, undefined);
    else deleteEntry(vm, dependents, signal);
  }
}

function changeListeners(api: string, isAdded: boolean): NativeCode {
  return (vm, self, [type, given]) => {
    const signal = signalOf(vm, self);
    if (type !== 'abort' || given == null) return undefined;
    const listener = readFunction(vm, api, given, 'the listener');
    const listeners = setOf(vm, signal, Field.Listeners);
    if (isAdded) setEntry(vm, listeners, listener, undefined);
    else deleteEntry(vm, listeners, listener);
    return tellSources(vm, signal);
  };
}

function* anyOf(vm: Machine, _: Value, [signals]: Value[]): Routine {
  const given = vm.hold<BrandedObj[]>([]);
  yield* forEachOf(vm, signals, (signal, index) => {
    vm.heap.allocate(CELL_BYTES);
    given.push(isAbortSignal(signal) ? signal : wrongArgument(vm, `signals[${index}]`, 'an AbortSignal'));
  });
  for (const signal of given) {
    const cause = causeOf(vm, signal);
    if (cause) return markAborted(vm, newSignal(vm), cause.fields[Field.Reason]);
  }
  return newSignal(vm, newArray(vm, [...new Set(given.flatMap(sourcesOf))]));
}

native('%abortAtTimeout', 0, (vm, signal, [error]) => abort(vm, signal as BrandedObj, error));

function timeout(vm: Machine, _: Value, [duration]: Value[]): Value {
  const ms = read(vm, 'AbortSignal.timeout', duration, parseDuration, 'duration');
  const timer = startTimer(vm, vm.embedder.now() + ms);
  const signal = newSignal(vm);
  const error = newError(vm, 'TimeoutError', 'The operation was aborted due to timeout');
  chain(vm, timer, bindInternal(vm, '%abortAtTimeout', signal, [error]), undefined);
  return signal;
}

const refuseToConstruct = (vm: Machine) => typeError(vm, 'Illegal constructor');

defineConstructor('AbortSignal', 0, refuseToConstruct, refuseToConstruct);
defineMembers('AbortSignal', {
  abort: [0, (vm, _, [reason]) => markAborted(vm, newSignal(vm), reasonOr(vm, reason))],
  any: [1, anyOf],
  timeout: [1, timeout],
});
defineMethods('AbortSignal', {
  addEventListener: [2, changeListeners('addEventListener', true)],
  removeEventListener: [2, changeListeners('removeEventListener', false)],
  throwIfAborted: [
    0,
    (vm, self) => {
      const cause = causeOf(vm, signalOf(vm, self));
      if (cause) throw new Thrown(cause.fields[Field.Reason]);
      return undefined;
    },
  ],
});
defineAccessors('AbortSignal', {
  aborted: (vm, self) => causeOf(vm, signalOf(vm, self)) !== undefined,
  reason: (vm, self) => causeOf(vm, signalOf(vm, self))?.fields[Field.Reason],
  onabort: [
    (vm, self) => signalOf(vm, self).fields[Field.OnAbort],
    (vm, self, [listener]) => {
      writeField(vm, signalOf(vm, self), Field.OnAbort, listener instanceof FunctionObj ? listener : null);
      return tellSources(vm, self as BrandedObj);
    },
  ],
});
defineTag(protos.AbortSignal, 'AbortSignal');

const newController = (vm: Machine) => new BrandedObj('AbortController', [newSignal(vm)]);
const controlledBy = (vm: Machine, self: Value) =>
  receiver<BrandedObj>(vm, self, 'AbortController').fields[0] as BrandedObj;

defineConstructor('AbortController', 0, needsNew('AbortController'), subclassable('AbortController', newController));
defineMethods('AbortController', { abort: [0, (vm, self, [reason]) => abort(vm, controlledBy(vm, self), reason)] });
defineAccessors('AbortController', { signal: controlledBy });
defineTag(protos.AbortController, 'AbortController');
