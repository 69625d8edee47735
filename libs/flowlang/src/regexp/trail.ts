import { FREE_BYTES, Meter } from './search';

/** The words of an entry. */
export const ENTRY = 3;
const FIRST_SIZE = 1024 * ENTRY;

/** Most searches end in the call that began them, and so can use the same storage. */
let spare: Int32Array | undefined;

/**
 * The stack of a backtracking search, and its registers. An entry is a choice that is left to try (address, position,
 * and a word for the instruction there), or a change to undo (the complement of the register, and its old value).
 */
export class Trail {
  entries: Int32Array;
  height = 0;

  constructor(
    readonly registers: number[],
    private readonly meter: Meter,
  ) {
    this.entries = spare ?? new Int32Array(FIRST_SIZE);
    spare = undefined;
  }

  /** Hands the storage on to the next search. */
  release(): void {
    if (this.entries.length === FIRST_SIZE) spare = this.entries;
  }

  push(address: number, position: number, carried: number): void {
    if (this.height === this.entries.length) this.grow();
    const { entries, height } = this;
    entries[height] = address;
    entries[height + 1] = position;
    entries[height + 2] = carried;
    this.height = height + ENTRY;
  }

  set(register: number, value: number): void {
    if (this.registers[register] === value) return;
    this.push(~register, this.registers[register], 0);
    this.registers[register] = value;
  }

  /** Undoes the changes since the last choice, and removes it, which leaves it at `height`. False if there is none. */
  backtrack(): boolean {
    const { entries, registers } = this;
    while (this.height > 0) {
      const top = (this.height -= ENTRY);
      if (entries[top] >= 0) return true;
      registers[~entries[top]] = entries[top + 1];
    }
    return false;
  }

  /** Removes the choices above `base`. The changes stay, to be undone later. */
  dropChoices(base: number): void {
    const { entries, height } = this;
    this.height = base;
    for (let at = base; at < height; at += ENTRY) if (entries[at] < 0) this.push(entries[at], entries[at + 1], 0);
  }

  private grow(): void {
    const { entries } = this;
    if (2 * entries.byteLength > FREE_BYTES) this.meter.reserve(entries.byteLength);
    this.entries = new Int32Array(2 * entries.length);
    this.entries.set(entries);
  }
}
