export interface Limits {
  sourceBytes: number;
  /** All of a flow's imported files together. */
  importBytes: number;
  nesting: number;
  callDepth: number;
  payloadBytes: number;
  stateBytes: number;
  /** Tasks, children, timers and waits that one run has open at once. */
  pendingChildren: number;
  /** Work between two suspensions. */
  work: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  sourceBytes: 2 ** 20,
  importBytes: 16 * 2 ** 20,
  nesting: 256,
  callDepth: 10_000,
  payloadBytes: 8 * 2 ** 20,
  stateBytes: 64 * 2 ** 20,
  pendingChildren: 100_000,
  work: 100_000_000,
};

/** The JSON of one chunk of a stream, or of one checkpoint. A lower payload limit applies in its place. */
export const MAX_CHUNK_BYTES = 2 ** 20;
