import {
  parseDuration,
  parseRetryPolicy,
  parseTaskOptions,
  parseWorkflowOptions,
  type RetryPolicy as ParsedRetryPolicy,
} from '#common';
import type * as wire from '#protocol';

/** Milliseconds, or text such as `"30s"`, `"1h30m"` or `"2 days"`. */
export type Duration = number | string;

/** A Date, epoch milliseconds or ISO 8601 text. Text without a zone is in UTC. */
export type Time = Date | number | string;

export interface RetryPolicy {
  /** Counting the first attempt; `Infinity` for no limit. Default 3. */
  maximumAttempts?: number;
  /** The delay after failed attempt n is this to the power of n, in seconds. Default 10. */
  backoffCoefficient?: number;
  /** Caps the delay. Default `"120s"`. */
  maximumInterval?: Duration;
  /** Replaces the first delay and scales the rest. */
  initialInterval?: Duration;
  /** From 0 to 1: the share of each delay that may be taken off at random. `true` is 0.5. */
  jitter?: number | boolean;
  nonRetryableTypes?: string[];
}

export interface WorkflowOptions {
  /** The queue of the run's tasks. Default `"default"`. */
  queue?: string;
  /** The hash of a deployed version. Default: the latest. */
  version?: string;
  /** For the whole run, which then fails with `TimeoutError`. */
  timeout?: Duration;
  /** Higher goes first. */
  priority?: number;
  /** At most `limit` executions with this key are under way at once. */
  concurrency?: { key: string | number; limit: number };
}

export interface TaskOptions extends Omit<WorkflowOptions, 'version' | 'timeout'> {
  /** Beats the worker's policies. `true` is the default policy, `false` a single attempt. */
  retry?: RetryPolicy | boolean;
  /** For one attempt. */
  timeout?: Duration;
  /** For the wait for a worker and all attempts together. The task then fails with `TimeoutError`. */
  totalTimeout?: Duration;
  /** How often the task is delivered again after its worker vanished. Default 5. */
  redeliveries?: number;
  /** At most `limit` attempts with this key begin within any span of `per`. */
  rateLimit?: { key: string | number; limit: number; per: Duration };
}

const SHARED = ['queue', 'timeout', 'priority', 'concurrency'] as const;
export const WORKFLOW_OPTIONS = [...SHARED, 'version'] as const;
export const TASK_OPTIONS = [...SHARED, 'retry', 'redeliveries', 'rateLimit', 'totalTimeout'] as const;

const LONGEST_TIMER = 2 ** 31 - 1;

/** A duration for a timer of this process. Node would fire a longer one at once, so that is no limit: Infinity. */
export function parseWait(value: unknown, field: string): number {
  const ms = value === Infinity ? value : parseDuration(value, field);
  return ms > LONGEST_TIMER ? Infinity : ms;
}

export function startTimer(ms: number, fire: () => void): NodeJS.Timeout | undefined {
  return ms === Infinity ? undefined : setTimeout(fire, ms);
}

const duration = (ms: number | undefined) => (ms === undefined ? '' : `${ms}ms`);

function encodePolicy(policy: ParsedRetryPolicy): wire.RetryPolicy {
  return {
    maximumAttempts: policy.maximumAttempts,
    backoffCoefficient: policy.backoffCoefficient,
    maximumInterval: duration(policy.maximumIntervalMs),
    initialInterval: duration(policy.initialIntervalMs),
    jitter: policy.jitter,
    nonRetryableTypes: policy.nonRetryableTypes ?? [],
  };
}

export function encodeRetry(retry: unknown): wire.RetryPolicy | undefined {
  // `false` is a policy too: on a task it beats that of the worker.
  const policy = parseRetryPolicy(retry === false ? { maximumAttempts: 1 } : retry, 'retry');
  return policy && encodePolicy(policy);
}

export function encodeWorkflowOptions(given: object): wire.WorkflowOptions {
  const { queue = '', version = '', timeoutMs, priority = 0, concurrency } = parseWorkflowOptions(given);
  return { queue, version, timeout: duration(timeoutMs), priority, concurrency };
}

export function encodeTaskOptions(given: object): wire.TaskOptions {
  const options = parseTaskOptions(given);
  const { queue = '', retry, timeoutMs, totalTimeoutMs, redeliveries, priority = 0, concurrency, rateLimit } = options;
  return {
    queue,
    retry: retry && encodePolicy(retry),
    timeout: duration(timeoutMs),
    totalTimeout: duration(totalTimeoutMs),
    redeliveries,
    priority,
    concurrency,
    rateLimit: rateLimit && { key: rateLimit.key, limit: rateLimit.limit, per: duration(rateLimit.perMs) },
  };
}

/** Leaves out what the wire format uses for "not given", so that options read as they were written. */
export function decodeOptions(options: object): object {
  const given = Object.entries(options).filter(
    ([name, value]) => value !== undefined && value.length !== 0 && !(name === 'priority' && value === 0),
  );
  return Object.fromEntries(given.map(([name, value]) => [name, name === 'retry' ? decodeOptions(value) : value]));
}
