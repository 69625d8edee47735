/** What happened in one simulation. All times are by the database's clock. */
import type { Chunk } from '#sdk';
import type { CallbackOutcome } from '#store';
import type { Plan } from './plan';
import type { Tables } from './tables';
import type { Process } from './world/scheduler';

export interface TaskArgs {
  salt: number;
  link?: number;
  /** Each step emits `chunks`, takes `ms`, and with `checkpoints` saves one. Default 1. */
  steps?: number;
  chunks?: number;
  ms?: number;
  checkpoints?: boolean;
  /** So many attempts fail. */
  failures?: number;
  ignoresAbort?: boolean;
  /** A callback, and the delay of each POST to it. */
  url?: string;
  posts?: number[];
}

export interface Checkpoint {
  salt: number;
  step: number;
}

/** One call of the handler. */
export interface Delivery {
  id: string;
  attempt: number;
  args: TaskArgs;
  nonce: number;
  began: number;
  /** Absent if it was aborted, or its worker died first. */
  ended?: number;
  /** Absent once the handler has returned or thrown. */
  worker?: Process;
  resumed?: Checkpoint;
  /** That of the last checkpoint that was acknowledged. */
  savedStep?: number;
  emitted: number;
}

/** When a call was sent, and when it was answered. */
export interface Period {
  sentAt: number;
  at: number;
}

export interface Post extends Period {
  salt: number;
  payload: number;
  /** Absent if the answer was lost. */
  outcome?: CallbackOutcome;
}

export interface Reading {
  runId: string;
  chunks: Omit<Chunk, 'cursor'>[];
  hasEnded: boolean;
}

/** A start or signal that was acknowledged. */
export interface Acknowledgement extends Period {
  runId: string;
  /** Absent for a start. */
  signal?: { name: string; payload: number };
}

export interface History {
  plan: Plan;
  deliveries: Delivery[];
  acknowledgements: Acknowledgement[];
  /** The outputs that clients were given. `order` is in the inputs of the start with `reuse` that made the run. */
  outputs: { runId: string; link: number; order?: number }[];
  /** The answer is the handler's link, or the type of an error. */
  requests: (Period & { runId: string; salt: number; answer: number | string })[];
  queries: (Period & { runId: string; link: number })[];
  readings: Reading[];
  posts: Post[];
  /** The runs that a client has tried to cancel or terminate. */
  stopped: Set<string>;
  /** The number in the source of each deployed version. */
  releases: Map<string, number>;
  cronOverlap?: string;
  /** Unexpected errors: of calls, in logs, and uncaught. */
  errors: string[];
  /** What was still unfinished long after the last fault. */
  stuck: string[];
  /** What the database held before a failover took back what was committed between these two times. */
  lost?: Tables & { from: number; until: number };
}
