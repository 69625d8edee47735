import type { Cell, Value } from '../vm/values';

/** A change to a large cell, with two operands. Snapshots hold these numbers. */
export enum Patch {
  /** key, value */
  SetProperty,
  /** key */
  DeleteProperty,
  /** index, value */
  SetItem,
  /** length */
  SetLength,
  /** index, count */
  RemoveItems,
  /** index, count: inserts so many undefined items */
  InsertItems,
  /** key, value */
  SetEntry,
  /** key */
  DeleteEntry,
}

/** Up to this many members, a cell is written whole. */
const SMALL = 4;

/**
 * The write barrier. Whoever changes a cell that a snapshot may hold says so here, and the next delta holds just those
 * changes.
 */
export class Journal {
  /** Each changed cell, with its patches in threes, or null if it is to be written whole. */
  readonly changes = new Map<Cell, Value[] | null>();
  /** The parts of `Inputs` that are no longer as the host has them. */
  readonly changedInputs = new Set<Cell>();
  /** False while the next piece is sure to be a base. */
  recording = false;

  change(cell: Cell): void {
    if (cell.id === 0) return;
    if (cell.id < 0) this.changedInputs.add(cell);
    if (this.recording) this.changes.set(cell, null);
  }

  /** `size` is how many members the cell has. */
  patch(cell: Cell, size: number, kind: Patch, first: Value, second?: Value): void {
    if (cell.id === 0) return;
    if (cell.id < 0) this.changedInputs.add(cell);
    if (!this.recording) return;
    const patches = this.changes.get(cell);
    if (patches === null) return;
    if (size <= SMALL || (patches && patches.length > size * 3)) this.changes.set(cell, null);
    else if (patches) patches.push(kind, first, second);
    else this.changes.set(cell, [kind, first, second]);
  }
}
