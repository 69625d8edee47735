/**
 * What a program's modules have set up. All its runs in a process use the very same cells. Before a run first changes
 * one, the journal keeps the original; and only one run at a time has its own versions in place.
 */
import type { Scope } from './frames';
import type { Cell, Obj } from './values';

/** The `epoch` of the image's cells. */
export const IMAGE_EPOCH = -1;

/** The cells that one run has changed, each with the fields that are not in place: the run's, or the original ones. */
export type Overlay = Map<Cell, Record<string, unknown>>;

function exchange(overlay: Overlay): void {
  for (const [cell, aside] of overlay) {
    const fields = cell as unknown as Record<string, unknown>;
    for (const key in aside) {
      const value = fields[key];
      fields[key] = aside[key];
      aside[key] = value;
    }
  }
}

export class Image {
  /** Where the main body goes on, and in which scope. */
  address = 0;
  scope: Scope | undefined = undefined;
  templates: Obj | undefined = undefined;
  global: Obj | undefined = undefined;
  modules: Scope[] = [];
  /** By their ids, which are even and negative: its cells, long texts and symbols, and the records of the cells. */
  readonly parts = new Map<number, Cell | string | symbol>();
  readonly records = new Map<number, unknown[]>();
  readonly ids = new Map<string | symbol, number>();
  private inPlace: Overlay | undefined = undefined;

  /** Must come before a run's state is read or changed, whenever another run may have had its turn. */
  show(overlay: Overlay): void {
    if (this.inPlace === overlay) return;
    if (this.inPlace) exchange(this.inPlace);
    exchange((this.inPlace = overlay));
  }
}
