/** Options as they are once parsed, and as they are stored. */

export interface RetryPolicy {
  maximumAttempts: number;
  backoffCoefficient: number;
  maximumIntervalMs: number;
  initialIntervalMs?: number;
  /** From 0 to 1: the share of each delay that may be taken off at random. */
  jitter?: number;
  nonRetryableTypes?: string[];
}

export interface ConcurrencyLimit {
  key: string;
  limit: number;
}

export interface TaskOptions {
  queue?: string;
  retry?: RetryPolicy;
  timeoutMs?: number;
  totalTimeoutMs?: number;
  redeliveries?: number;
  priority?: number;
  concurrency?: ConcurrencyLimit;
  rateLimit?: { key: string; limit: number; perMs: number };
}

export interface WorkflowOptions {
  id?: string;
  queue?: string;
  version?: string;
  timeoutMs?: number;
  priority?: number;
  concurrency?: ConcurrencyLimit;
}

export interface ChildOptions extends WorkflowOptions {
  labels?: Record<string, string>;
}
