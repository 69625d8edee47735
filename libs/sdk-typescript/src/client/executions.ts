import { checkName, expected, parseInteger, parseTime, readFields } from '#common';
import type * as wire from '#protocol';
import type { Time } from '../options';
import { decodePayload } from '../payload';

export type ExecutionType = 'workflow' | 'task';
export type ExecutionStatus = 'pending' | 'running' | 'suspended' | 'completed' | 'failed' | 'cancelled';

/** A run of a workflow, or a task, as lists show it. */
export interface ExecutionSummary {
  id: string;
  type: ExecutionType;
  name: string;
  queue: string;
  status: ExecutionStatus;
  attempts: number;
  parentId?: string;
  version?: string;
  labels: Record<string, string>;
  paused: boolean;
  /** Why the engine itself paused the run. */
  haltReason?: string;
  createdAt: Date;
  /** The time that it was scheduled for. */
  runAt?: Date;
  startedAt?: Date;
  finishedAt?: Date;
}

export interface Execution extends ExecutionSummary {
  inputs: unknown;
  /** Once it has finished: the result, or the error as `{type, message}`. */
  output?: unknown;
  /** The latest checkpoint of a task that has not completed. */
  checkpoint?: unknown;
}

/** Every filter that is given must match. The tasks of flows are listed with `parentId` or `type: 'task'`. */
export interface ListOptions {
  type?: ExecutionType;
  status?: ExecutionStatus | ExecutionStatus[];
  name?: string;
  queue?: string;
  parentId?: string;
  labels?: Record<string, string>;
  createdAfter?: Time;
  createdBefore?: Time;
  /** From 1 to 1000. Default 50. */
  limit?: number;
  /** The `nextCursor` of the page before. */
  cursor?: string;
}

export interface ExecutionPage {
  /** Newest first. */
  executions: ExecutionSummary[];
  /** Absent on the last page. */
  nextCursor?: string;
}

const STATUSES = ['pending', 'running', 'suspended', 'completed', 'failed', 'cancelled'];
// prettier-ignore
const FILTERS = [
  'type', 'status', 'name', 'queue', 'parentId', 'labels', 'createdAfter', 'createdBefore', 'limit', 'cursor',
] as const;

/** The protocol's name for one of `words`, such as `EXECUTION_TYPE_TASK` for `task`. */
export function encodeEnum<Name extends string>(prefix: string, words: string[], value: unknown, field: string): Name {
  if (typeof value === 'string' && words.includes(value.toLowerCase())) {
    return `${prefix}_${value.toUpperCase()}` as Name;
  }
  throw expected(field, `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`, value);
}

export function decodeEnum<Word extends string>(name: string): Word {
  return name.slice(name.lastIndexOf('_') + 1).toLowerCase() as Word;
}

export function encodeType(value: unknown, field: string): wire.ExecutionType {
  return encodeEnum('EXECUTION_TYPE', ['workflow', 'task'], value, field);
}

export const encodeName = (value: unknown, field: string) => (value === undefined ? '' : checkName(value, field));

export function encodeTime(value: unknown, field: string): string {
  return value === undefined ? '' : new Date(parseTime(value, field)).toISOString();
}

export function encodeLabels(value: unknown): Record<string, string> {
  if (value === undefined) return {};
  const labels = Object.entries(readFields(value, 'labels', Object.keys(value as object)));
  return Object.fromEntries(
    labels.map(([name, text]) => [
      checkName(name, 'The name of a label'),
      text === '' ? text : checkName(typeof text === 'object' ? text : String(text), `labels.${name}`),
    ]),
  );
}

export function encodeList(options: ListOptions): wire.ListExecutionsRequest {
  const given = readFields(options, 'options', FILTERS);
  return {
    type: given.type === undefined ? 'EXECUTION_TYPE_UNSPECIFIED' : encodeType(given.type, 'type'),
    statuses: [given.status ?? []].flat().map((status) => encodeEnum('EXECUTION_STATUS', STATUSES, status, 'status')),
    name: encodeName(given.name, 'name'),
    queue: encodeName(given.queue, 'queue'),
    parentId: given.parentId === undefined ? '' : checkId(given.parentId, 'parentId'),
    labels: encodeLabels(given.labels),
    createdAfter: encodeTime(given.createdAfter, 'createdAfter'),
    createdBefore: encodeTime(given.createdBefore, 'createdBefore'),
    limit: given.limit === undefined ? 0 : parseInteger(given.limit, 'limit', 1),
    cursor: String(given.cursor ?? ''),
  };
}

/** The id of what exists already: those that flows give their children may be longer than a name. */
export function checkId(value: unknown, field: string): string {
  if (typeof value !== 'string' || value === '') throw expected(field, 'the id of a run or task', value);
  return value;
}

export function decodeSummary(execution: wire.Execution): ExecutionSummary {
  return {
    id: execution.id,
    type: decodeEnum(execution.type),
    name: execution.name,
    queue: execution.queue,
    status: decodeEnum(execution.status),
    attempts: execution.attempts,
    parentId: execution.parentId || undefined,
    version: execution.version || undefined,
    labels: execution.labels,
    paused: execution.paused,
    haltReason: execution.haltReason || undefined,
    createdAt: execution.createdAt!,
    runAt: execution.runAt,
    startedAt: execution.startedAt,
    finishedAt: execution.finishedAt,
  };
}

export function decodeExecution(execution: wire.Execution): Execution {
  const output = execution.finishedAt || execution.output ? decodePayload(execution.output) : undefined;
  const decoded: Execution = { ...decodeSummary(execution), inputs: decodePayload(execution.inputs), output };
  if (execution.checkpoint) decoded.checkpoint = decodePayload(execution.checkpoint);
  return decoded;
}
