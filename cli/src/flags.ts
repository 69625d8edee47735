import type { TaskOptions, WorkflowOptions } from '#sdk';
import { UsageError } from './errors';

/** The flags that `start`, `schedule` and `cron` share. */
export interface ExecutionFlags {
  queue?: string;
  version?: string;
  timeout?: string;
  priority?: number;
  concurrency?: string;
  attempts?: number;
  rateLimit?: string;
  totalTimeout?: string;
}

const TASK_FLAGS = { attempts: '--attempts', rateLimit: '--rate-limit', totalTimeout: '--total-timeout' };

function splitPair(text: string, flag: string, form: string, at = text.indexOf('=')): [string, string] {
  if (at < 1) throw new UsageError(`${flag} must be ${form}, not ${JSON.stringify(text)}.`);
  return [text.slice(0, at), text.slice(at + 1)];
}

export function parseLabels(labels: string[] = []): Record<string, string> {
  const values = new Map<string, string>();
  for (const label of labels) {
    const [name, value] = splitPair(label, '--label', 'NAME=VALUE');
    if ((values.get(name) ?? value) !== value)
      throw new UsageError(`--label gives ${JSON.stringify(name)} two values.`);
    values.set(name, value);
  }
  return Object.fromEntries(values);
}

function parseLimit(text: string, flag: string, form: string, pattern: RegExp) {
  const [key, value] = splitPair(text, flag, form, text.lastIndexOf('='));
  const [, limit, per] = pattern.exec(value) ?? [];
  if (limit === undefined) throw new UsageError(`${flag} must be ${form}, not ${JSON.stringify(text)}.`);
  return { key, limit: Number(limit), ...(per && { per: /^[a-z]+$/i.test(per) ? `1${per}` : per }) };
}

/** Only what was given, so that it can be laid over earlier settings. */
export function executionOptions(flags: ExecutionFlags, isTask: boolean): TaskOptions & WorkflowOptions {
  const { queue, version, timeout, priority, concurrency, attempts, rateLimit, totalTimeout } = flags;
  if (isTask && version !== undefined) throw new UsageError('--version is for workflows; a task has none.');
  for (const [name, flag] of Object.entries(TASK_FLAGS)) {
    const isGiven = flags[name as keyof typeof TASK_FLAGS] !== undefined;
    if (isGiven && !isTask) throw new UsageError(`${flag} is for tasks, not workflows.`);
  }
  const options = {
    queue,
    version,
    timeout,
    totalTimeout,
    priority,
    concurrency: concurrency && parseLimit(concurrency, '--concurrency', 'KEY=LIMIT', /^(\d+)$/),
    retry: attempts === undefined ? undefined : { maximumAttempts: attempts },
    rateLimit: rateLimit && parseLimit(rateLimit, '--rate-limit', 'KEY=LIMIT/DURATION', /^(\d+)\/(.+)$/),
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
