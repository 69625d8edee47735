/**
 * A snapshot is a base and the deltas after it. Each piece is sealed (envelope.ts) on the checksum of the piece before,
 * a base on that of the program, so pieces that are missing, out of order or another program's are noticed.
 *
 * A piece is a `Piece`, as JSON. A record is `[id, tag, …]`, and its tag says what follows:
 *
 * - a kind of cell (tags.ts): the fields of a cell, which replace any earlier record of it;
 * - `PATCHES`: changes to a cell, each a `Patch` and two values;
 * - `EDITS`: a cell of the program's image, by how it differs (edits.ts);
 * - `TEXT`: a long text, and the id of an earlier one that goes before it, or 0;
 * - `SYMBOL`: the index of its kind, and any description.
 *
 * A value is itself if JSON can hold it. Otherwise it is `[]` for undefined, `[id]` for an object, symbol or long text,
 * `[0]` for a variable in its dead zone, `{}` for a hole, and `[name]` for a built-in, a well-known symbol, `NaN`, `-0`,
 * an infinity, or after a `#` the hexadecimal digits of a BigInt. Ids count from 1 in each base; negative ones are parts
 * of `Inputs` or of the image.
 *
 * An object's record ends with its lock, the keys that are not enumerable or 0, and pairs of key and property. A property
 * is a value, `[attributes, value]` or `[attributes, getter, setter]`. In place of a key, null comes before a prototype
 * other than the usual, and true before true for a function whose properties are all explicit.
 *
 * Format 2 only adds to format 1. A run of a format 1 program is written as format 1 while it holds nothing newer
 * (first-format.ts), so that during an upgrade the older engines can still take it.
 */
import type { Outcome } from '../types';
import { TextIndex } from './text-index';

export const SNAPSHOT_FORMAT = 2;

export const PATCHES = -1;
export const TEXT = -2;
export const SYMBOL = -3;
export const EDITS = -4;

export const isCount = (n: unknown): n is number => Number.isSafeInteger(n) && (n as number) >= 0;

/** A text this long is written once, however many places hold it and however often they change. */
export const SHARED_TEXT = 128;

export type Piece = [
  nextOp: number,
  nextSerial: number,
  cancelled: 0 | 1,
  main: number,
  templates: number,
  /** The ids of the operations that began since the piece before. */
  opened: number[],
  /** The `op`s of those that ended. */
  closed: number[],
  records: unknown[][],
  /** An ended run has this, and no cells. */
  outcome?: Outcome,
];

/** How far a snapshot has come: what the next piece builds on. */
export interface Chain {
  checksum: number;
  nextId: number;
  baseLength: number;
  deltasLength: number;
  texts: TextIndex;
  symbols: Map<symbol, number>;
}

export function newChain(checksum: number, nextId = 1): Chain {
  return { checksum, nextId, baseLength: 0, deltasLength: 0, texts: new TextIndex(), symbols: new Map() };
}
