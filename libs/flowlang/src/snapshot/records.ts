import { check } from '../envelope';
import type { Image } from '../vm/image';
import { SYMBOL_KINDS, symbolOf } from '../vm/symbols';
import type { Cell } from '../vm/values';
import { applyEdits } from './edits';
import { EDITS, PATCHES, SYMBOL, TEXT } from './format';

/** The latest whole record of a cell, and the patches since. A cell that was given may have patches alone. */
export interface History {
  whole?: unknown[];
  patches?: unknown[][];
  cell?: Cell;
}

/** Sorts records by what they are about. */
export class Records {
  readonly histories = new Map<number, History>();
  /** The long texts and the symbols. */
  readonly constants = new Map<number, string | symbol>();
  /** The texts that a later one begins with. */
  readonly extended = new Set<unknown>();
  textBytes = 0;
  highestId = 0;

  constructor(private readonly image?: Image) {}

  add(record: unknown[]): void {
    const { histories, constants } = this;
    const [id, tag, first, second] = record as [number, number, unknown, unknown];
    check(Array.isArray(record) && Number.isSafeInteger(id) && id !== 0, 'a record');
    this.highestId = Math.max(this.highestId, id);
    if (tag === TEXT) {
      const start = second === 0 ? '' : constants.get(second as number);
      check(typeof start === 'string' && typeof first === 'string', 'a text');
      constants.set(id, start + first);
      this.extended.add(second);
      this.textBytes += first.length;
    } else if (tag === SYMBOL) {
      const kind = SYMBOL_KINDS.find((_, index) => index === first);
      check(kind && (second === undefined || typeof second === 'string'), 'a symbol');
      constants.set(id, symbolOf(kind, second));
    } else if (tag === PATCHES) {
      const history = histories.get(id) ?? {};
      (history.patches ??= []).push(record);
      histories.set(id, history);
    } else histories.set(id, { whole: tag === EDITS ? applyEdits(this.image?.records.get(id), record) : record });
  }
}
