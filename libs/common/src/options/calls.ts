import type { ChildOptions, ConcurrencyLimit, TaskOptions, WorkflowOptions } from './types';
import { parseDuration, parsePositiveDuration } from './duration';
import { expected } from './error';
import { MAX_INT32, parseInteger, readFields } from './fields';
import { parseLabels } from './labels';
import { checkName, checkRunId } from './names';
import { NO_RETRY, parseRetryPolicy } from './retry';

const COMMON = ['queue', 'timeout', 'priority', 'concurrency'] as const;
const TASK = [...COMMON, 'retry', 'redeliveries', 'rateLimit', 'totalTimeout'] as const;
const WORKFLOW = [...COMMON, 'id', 'version'] as const;

function parseLimit({ key, limit }: { key?: unknown; limit?: unknown }, field: string): ConcurrencyLimit {
  return {
    // Keys are mostly ids, which are often numbers.
    key: checkName(Number.isFinite(key) ? String(key) : key, `${field}.key`),
    limit: parseInteger(limit, `${field}.limit`, 1),
  };
}

function parseCommon(given: Partial<Record<(typeof COMMON)[number], unknown>>): TaskOptions & WorkflowOptions {
  const options: TaskOptions = {};
  if (given.queue !== undefined) options.queue = checkName(given.queue, 'queue');
  if (given.timeout !== undefined) options.timeoutMs = parsePositiveDuration(given.timeout, 'timeout');
  if (given.priority !== undefined) options.priority = parseInteger(given.priority, 'priority', -MAX_INT32);
  if (given.concurrency !== undefined) {
    options.concurrency = parseLimit(readFields(given.concurrency, 'concurrency', ['key', 'limit']), 'concurrency');
  }
  return options;
}

/** The options of a task, as clients give them. */
export function parseTaskOptions(value: unknown): TaskOptions {
  if (value == null) return {};
  const given = readFields(value, 'options', TASK);
  const options: TaskOptions = parseCommon(given);
  if (given.retry !== undefined) options.retry = parseRetryPolicy(given.retry, 'retry') ?? { ...NO_RETRY };
  if (given.redeliveries !== undefined) options.redeliveries = parseInteger(given.redeliveries, 'redeliveries', 0);
  if (given.totalTimeout !== undefined) {
    options.totalTimeoutMs = parsePositiveDuration(given.totalTimeout, 'totalTimeout');
  }
  if (given.rateLimit !== undefined) {
    const rate = readFields(given.rateLimit, 'rateLimit', ['key', 'limit', 'per']);
    options.rateLimit = { ...parseLimit(rate, 'rateLimit'), perMs: parsePositiveDuration(rate.per, 'rateLimit.per') };
  }
  return options;
}

/** The options of a run, as clients give them. */
export function parseWorkflowOptions(value: unknown): WorkflowOptions {
  if (value == null) return {};
  const given = readFields(value, 'options', WORKFLOW);
  const options: WorkflowOptions = parseCommon(given);
  if (given.id !== undefined) options.id = checkRunId(given.id, 'id');
  if (given.version !== undefined) options.version = checkName(given.version, 'version');
  return options;
}

/** A flow's options may also hold a `signal`. A real one is no plain data, and the flow has taken it out before. */
function readFlowFields<Name extends string>(value: unknown, known: readonly Name[]): Partial<Record<Name, unknown>> {
  const { signal, ...given } = readFields(value ?? {}, 'options', [...known, 'signal']);
  if (signal !== undefined) throw expected('signal', 'an AbortSignal', signal);
  return given as Partial<Record<Name, unknown>>;
}

/** The options of `Task.run`. */
export function parseTaskCall(value: unknown): TaskOptions {
  return value == null ? {} : parseTaskOptions(readFlowFields(value, TASK));
}

/** The options of `Workflow.run`. */
export function parseChildCall(value: unknown): ChildOptions {
  const { labels, ...rest } = readFlowFields(value, [...WORKFLOW, 'labels']);
  const options: ChildOptions = parseWorkflowOptions(rest);
  if (labels !== undefined) options.labels = parseLabels(labels, 'labels');
  return options;
}

/** The options of `Signal.when` and its kin. A timeout of zero takes a signal only if one is already there. */
export function parseWaitOptions(value: unknown): { timeoutMs?: number } {
  const { timeout } = readFlowFields(value, ['timeout']);
  return timeout === undefined ? {} : { timeoutMs: parseDuration(timeout, 'timeout') };
}

/** The options of a timer, which are only its `signal`. */
export function parseTimerOptions(value: unknown): object {
  return readFlowFields(value, []);
}
