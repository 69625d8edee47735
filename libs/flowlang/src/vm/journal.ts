import { IMAGE_EPOCH, Overlay } from './image';
import type { Cell, Value } from './values';

/** A change to a large cell, with two operands. Snapshots hold these numbers. */
export enum Patch {
  /** key, value: a property that is there keeps its attributes */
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
/** How many appends are followed between two saves. */
const MAX_APPENDS = 64;

/** `text` is `start` and then `tail`. */
export interface Append {
  start: string;
  tail: string;
  text: string;
}

/**
 * The write barrier. Whoever is about to change a cell that a snapshot may hold says so here, and the next delta holds
 * just those changes. It must come first: a cell of the image gets new `props`, `items` and the like, for this run alone.
 */
export class Journal {
  /** Each changed cell, with its patches in threes, or null if it is to be written whole. */
  readonly changes = new Map<Cell, Value[] | null>();
  /** The parts of `Inputs` and cells of the image that may no longer be as they were given. */
  readonly touched = new Set<Cell>();
  readonly overlay = new Overlay();
  /** False while the next piece is sure to be a base. */
  recording = false;
  /** By the length of their text. */
  private appends: Map<number, Append> | undefined = undefined;
  /** The share of the allowance for appends that is used up. */
  private followed = 0;
  /** The last cell that was to be written whole, which a loop may change again and again. */
  private last: Cell | undefined = undefined;

  touch(cell: Cell): void {
    if (cell.id >= 0 || this.touched.has(cell)) return;
    this.touched.add(cell);
    if (cell.epoch === IMAGE_EPOCH) this.overlay.add(cell);
  }

  change(cell: Cell): void {
    if (cell.id === 0 || cell === this.last) return;
    this.touch((this.last = cell));
    if (this.recording) this.changes.set(cell, null);
  }

  /** `size` is how many members the cell has. */
  patch(cell: Cell, size: number, kind: Patch, first: Value, second?: Value): void {
    if (cell.id === 0) return;
    this.touch(cell);
    if (!this.recording) return;
    const patches = this.changes.get(cell);
    if (patches === null) return;
    if (size <= SMALL || (patches && patches.length > size * 3)) this.changes.set(cell, null);
    else if (patches) patches.push(kind, first, second);
    else this.changes.set(cell, [kind, first, second]);
  }

  /**
   * Notes how a long text was made, so that a delta can hold its tail without looking at all of it. Telling texts apart
   * is instant for the very same one but may copy any other, so no more than `maxBytes` are followed between two saves.
   */
  append(start: string, tail: string, text: string, maxBytes: number): void {
    if (!this.recording || (this.followed += Math.max(text.length / maxBytes, 1 / MAX_APPENDS)) > 1) return;
    const earlier = this.appendOf(start);
    const append = earlier ? { start: earlier.start, tail: earlier.tail + tail, text } : { start, tail, text };
    (this.appends ??= new Map()).set(text.length, append);
  }

  appendOf(text: string): Append | undefined {
    const append = this.appends?.get(text.length);
    return append?.text === text ? append : undefined;
  }

  /** Forgets the changes, so the next piece must be a base. */
  giveUp(): void {
    this.recording = false;
    this.markSaved();
  }

  markSaved(): void {
    if (this.changes.size > 0) this.changes.clear();
    this.appends = this.last = undefined;
    this.followed = 0;
  }
}
