import { readChannel } from '#common';
import type { Program } from '../compiler/program';
import { check } from '../envelope';
import type { Inspection, PendingOp, Place } from '../types';
import { choice, defineLayout, Fields, FLAG, UNREAD } from '../vm/layouts';
import { PromiseObj, PromiseWatcher } from '../vm/promise-cells';
import type { Position } from '../vm/sites';
import { Cell, Value } from '../vm/values';

/** Snapshots hold the indexes. */
export const OPERATIONS = [
  ...(['task', 'workflow', 'timer', 'signal', 'send'] as const),
  // Since format 2. `url` is that of a callback, and a `request` is one that a handler has yet to answer.
  ...(['condition', 'url', 'request', 'onSignal', 'onRequest', 'onQuery'] as const),
] as const;

export type OperationKind = (typeof OPERATIONS)[number];
export type HandlerKind = Extract<OperationKind, `on${string}`>;

export const isHandler = (operation: Operation): operation is LinkedOperation => operation.kind.startsWith('on');

/** Whether the flow waits for the host's answer to it, by its promise. */
export const isAwaitable = (operation: Operation): boolean => !isHandler(operation) && operation.kind !== 'request';

/** Whether it waits for a callback's POST. */
export const isCallback = ({ kind, name }: Operation): boolean =>
  kind === 'signal' && readChannel(name).kind === 'callback';

/** Something that the host has been asked for, and has not answered. The flow sees only its promise. */
export class Operation extends Cell {
  /** For a wait: watches the promises that decide whether anything awaits it. Not saved. */
  watcher: PromiseWatcher | undefined = undefined;
  /** For a wait: its deadline passed while nothing awaited it. For a child: only an abort can still concern it. */
  lapsed = false;

  constructor(
    public op: number,
    public kind: OperationKind,
    public name: string,
    public line: number,
    public column: number,
    public dueAt: number | undefined,
    public promise: PromiseObj,
    /** One more than the index of the imported file in which it began; 0 for the flow's own. */
    public file: number,
  ) {
    super();
  }
}

/** An operation with a function or promise of the flow's, or one that can be aborted. */
export class LinkedOperation extends Operation {
  held: Value = undefined;
  /** The `AbortSignal`s that end it. */
  signals: Value[] = [];
}

function visitOperation(operation: Operation, io: Fields): void {
  operation.op = io.count(operation.op);
  operation.kind = choice(io, operation.kind, OPERATIONS);
  operation.name = io.text(operation.name);
  operation.line = io.count(operation.line);
  operation.column = io.count(operation.column);
  const dueAt = io.number(operation.dueAt ?? -1);
  operation.dueAt = dueAt < 0 ? undefined : dueAt;
  operation.lapsed = choice(io, operation.lapsed, FLAG);
  operation.promise = io.cell(operation.promise, PromiseObj);
  if (operation instanceof LinkedOperation) {
    operation.held = io.value(operation.held);
    operation.signals = io.values(operation.signals);
  }
  operation.file = io.addedCount(operation.file);
  if (io.restoring) check(operation.file <= io.restoring.files.length, 'a file of the program');
}

for (const Type of [Operation, LinkedOperation]) {
  defineLayout(Type, () => new Type(0, 'task', '', 0, 0, undefined, UNREAD, 0), visitOperation);
}

export function placeOf({ files }: Program, { line, file }: Pick<Operation, 'line' | 'file'>): Place {
  return file === 0 ? { line } : { line, file: files[file - 1].path };
}

export function placeAt(program: Program, { code, line }: Position): Place {
  return placeOf(program, { line, file: (code.file ?? -1) + 1 });
}

/** For one that `isAwaitable`. */
export function describeOperation(program: Program, operation: Operation): PendingOp {
  const { op, kind, name, dueAt } = operation;
  const subject =
    kind === 'url' || isCallback(operation)
      ? { kind: 'callback' as const, name: '' }
      : { kind: kind as PendingOp['kind'], name };
  return { op, ...subject, ...placeOf(program, operation), ...(dueAt !== undefined && { dueAt }) };
}

const HANDLED = { onSignal: 'signal', onRequest: 'request', onQuery: 'query' } as const;

export function describeHandler(program: Program, handler: Operation): Inspection['handlers'][number] {
  return {
    kind: HANDLED[handler.kind as HandlerKind],
    name: readChannel(handler.name).name,
    ...placeOf(program, handler),
  };
}
