/**
 * What a program's modules have set up. All its runs in a process use the very same cells. Before a run first changes
 * one, the journal keeps the original; and only one run at a time has its own versions in place.
 */
import type { Frame, Handler, Scope } from './frames';
import { HeapWalk } from './heap-walk';
import type { ArrayObj, Cell, Obj } from './values';

/** The `epoch` of the image's cells. */
export const IMAGE_EPOCH = -1;

type Exchange = (cell: Cell, aside: Cell) => void;

/** By kind of cell. Runs take turns at every step, and a loop over the fields' names would take most of its time. */
const exchanges = new Map<unknown, Exchange>();

function exchangeFor(cell: Cell): Exchange {
  let exchange = exchanges.get(cell.constructor);
  if (!exchange) {
    const lines = Object.keys(cell).map((name) => `t = a.${name}; a.${name} = b.${name}; b.${name} = t;`);
    exchanges.set(cell.constructor, (exchange = new Function('a', 'b', `let t; ${lines.join('')}`) as Exchange));
  }
  return exchange;
}

const weights = new WeakMap<Cell, number>();

/** Of a cell as the image has it. */
function weightOf(cell: Cell): number {
  if (!weights.has(cell)) {
    const walk = new HeapWalk(Infinity);
    walk.add(cell);
    walk.drain();
    weights.set(cell, walk.bytes);
  }
  return weights.get(cell)!;
}

/** The cells that one run has changed, each with the fields that are not in place: the run's, or the original ones. */
export class Overlay {
  /** The memory that the copies took when they were made. */
  weight = 0;
  private readonly entries: { cell: Cell; aside: Cell; exchange: Exchange }[] = [];

  add(cell: Cell): void {
    this.entries.push({ cell, aside: { ...cell } as Cell, exchange: exchangeFor(cell) });
    cell.unshare();
    this.weight += weightOf(cell);
  }

  exchange(): void {
    for (const { cell, aside, exchange } of this.entries) exchange(cell, aside);
  }
}

export class Image {
  /** Where the main body goes on, and with what. */
  address = 0;
  scope: Scope | undefined = undefined;
  handler: Handler | undefined = undefined;
  stack!: ArrayObj;
  templates: Obj | undefined = undefined;
  global: Obj | undefined = undefined;
  modules: Scope[] = [];
  /** The async calls that wait as a run begins, where no walk of its heap would find them. */
  readonly waiting: Frame[] = [];
  nextSerial = 1;
  /** By their ids, which are even and negative: its cells, long texts and symbols, and the records of the cells. */
  readonly parts = new Map<number, Cell | string | symbol>();
  readonly records = new Map<number, unknown[]>();
  readonly ids = new Map<string | symbol, number>();
  private inPlace: Overlay | undefined = undefined;

  /** Must come before a run's state is read or changed, whenever another run may have had its turn. */
  show(overlay: Overlay): void {
    if (this.inPlace === overlay) return;
    this.inPlace?.exchange();
    (this.inPlace = overlay).exchange();
  }
}
