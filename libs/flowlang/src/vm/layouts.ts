/**
 * The fields of each kind of cell are described once for the three that go through them: the snapshot's writer, its
 * reader, and the walk that measures the heap. cell-layouts.ts describes the VM's own kinds.
 */
import type { Program } from '../compiler/program';
import { check } from '../envelope';
import type { BufferObj } from './bytes';
import type { Collection } from './collections';
import type { Scope } from './frames';
import { ArrayObj, Cell, Obj, Value } from './values';

export type Class<T> = abstract new (...args: never[]) => T;

/** Each method takes a field's present content and gives its new one: the same, unless a snapshot is being read. */
export interface Fields {
  /** Set only while a snapshot is read. */
  readonly restoring: Program | undefined;
  count(n: number): number;
  /** A last field of a cell that is no `Obj`, which is left out while it is 0. */
  addedCount(n: number): number;
  number(n: number): number;
  text(text: string): string;
  value(value: Value): Value;
  values(values: Value[]): Value[];
  slots(slots: Scope['slots']): Scope['slots'];
  cell<T extends Cell>(cell: T, type: Class<T>): T;
  optional<T extends Cell>(cell: T | undefined, type: Class<T>): T | undefined;
  items(array: ArrayObj): void;
  entries(collection: Collection): void;
  data(buffer: BufferObj): void;
  /** Comes last for every `Obj`, and includes its prototype and lock. */
  properties(object: Obj): void;
}

export interface Layout<T extends Cell = Cell> {
  type: Class<T>;
  blank(): T;
  visit(cell: T, io: Fields): void;
}

const layouts = new Map<unknown, Layout>();

/** `blank` makes a cell for a snapshot's reader to fill. */
export function defineLayout<T extends Cell>(
  type: Class<T>,
  blank: () => T,
  visit: (cell: T, io: Fields) => void,
): void {
  layouts.set(type, { type, blank, visit });
}

export const allLayouts = (): Layout[] => [...layouts.values()];

export const layoutOf = (cell: Cell): Layout => layouts.get(cell.constructor)!;

export function visitFields({ visit }: Layout, cell: Cell, io: Fields): void {
  visit(cell, io);
  if (cell instanceof Obj) io.properties(cell);
}

/** A field that holds one of a few values, stored as its index. */
export function choice<T>(io: Fields, chosen: T, choices: readonly T[]): T {
  const index = io.count(choices.indexOf(chosen));
  check(index < choices.length, 'a known choice');
  return choices[index];
}

export const FLAG = [false, true];
/** Stands in a blank cell's field until it is read. */
export const UNREAD = undefined as never;
