import type { Program } from '../compiler/program';
import { check } from '../envelope';
import type { PendingOp, Place } from '../types';
import { choice, defineLayout, FLAG, UNREAD } from '../vm/layouts';
import { PromiseObj, PromiseWatcher } from '../vm/promise-cells';
import type { Position } from '../vm/sites';
import { Cell } from '../vm/values';

/** Snapshots hold the indexes. */
export const OPERATIONS = ['task', 'workflow', 'timer', 'signal', 'send'] as const;

/** Something that the host has been asked for, and has not answered. The flow sees only its promise. */
export class Operation extends Cell {
  /** For a wait: watches the promises that decide whether anything awaits it. Not saved. */
  watcher: PromiseWatcher | undefined = undefined;
  /** For a wait: its deadline passed while nothing awaited it. */
  lapsed = false;

  constructor(
    public op: number,
    public kind: PendingOp['kind'],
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

defineLayout(
  Operation,
  () => new Operation(0, 'task', '', 0, 0, undefined, UNREAD, 0),
  (operation, io) => {
    operation.op = io.count(operation.op);
    operation.kind = choice(io, operation.kind, OPERATIONS);
    operation.name = io.text(operation.name);
    operation.line = io.count(operation.line);
    operation.column = io.count(operation.column);
    const dueAt = io.number(operation.dueAt ?? -1);
    operation.dueAt = dueAt < 0 ? undefined : dueAt;
    operation.lapsed = choice(io, operation.lapsed, FLAG);
    operation.promise = io.cell(operation.promise, PromiseObj);
    operation.file = io.addedCount(operation.file);
    if (io.restoring) check(operation.file <= io.restoring.files.length, 'a file of the program');
  },
);

export function placeOf({ files }: Program, { line, file }: Pick<Operation, 'line' | 'file'>): Place {
  return file === 0 ? { line } : { line, file: files[file - 1].path };
}

export function placeAt(program: Program, { code, line }: Position): Place {
  return placeOf(program, { line, file: (code.file ?? -1) + 1 });
}

export function describeOperation(program: Program, operation: Operation): PendingOp {
  const { op, kind, name, dueAt } = operation;
  return { op, kind, name, ...placeOf(program, operation), ...(dueAt !== undefined && { dueAt }) };
}
