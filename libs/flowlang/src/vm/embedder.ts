import type { Limits } from '#common';
import type { Cell, Value } from './values';

export type ConsoleLevel = 'debug' | 'info' | 'warn' | 'error';

/**
 * All that the VM asks of the code that runs it. In the other direction, an embedder may add globals
 * (builtins/define.ts) and kinds of cell (`defineLayout`), hand out promises and settle them while the machine is at
 * rest, watch promises (`PromiseWatcher`) and interrupt an await (`Frame.interrupted`).
 */
export interface Embedder {
  readonly limits: Limits;
  /** The program's name in stack traces. */
  readonly sourceName: string;
  /** The value of `Inputs`, as JSON. */
  readonly inputs: string;
  /** The cells that the embedder holds. They, and all that they lead to, are alive. */
  readonly roots: { readonly size: number; values(): Iterable<Cell> };
  /** Memory outside any cell that counts towards the state limit. */
  readonly externalBytes: number;
  now(): number;
  random(): number;
  uuid(): string;
  log(level: ConsoleLevel, message: string): void;
  /** If it is there, it is called at each `Checkpoint`, where the main body then stops. */
  onCheckpoint?(afterModule: boolean): void;
  /** What an interrupted await throws. It is called with `vm.site` at that await. */
  interruption(): Value;
}
