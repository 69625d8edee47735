import { checkName, parseLabels, parseTime } from '#common';
import {
  type CancelRequest,
  ExecutionType,
  type GatewayServiceService,
  type ListExecutionsRequest,
  type PauseRequest,
} from '#protocol';
import { type Methods, ServiceError, unary } from '#service';
import {
  type ControlOutcome,
  type Database,
  type Execution,
  getExecution,
  listExecutions,
  type ListFilter,
  setPaused,
  type Status,
  stopExecution,
} from '#store';
import { invalid, notFound, readId } from './requests';
import { STATUSES, toExecution } from './wire';

const DEFAULT_PAGE = 50;
const MAX_PAGE = 1000;
const MAX_REASON = 10_000;

function readCursor(cursor: string): ListFilter['cursor'] {
  const [, createdAt, id] = /^(\d{1,15}) (\P{Cc}+)$/u.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (!id) throw invalid('cursor must be the next cursor of an earlier page.');
  return { createdAt: Number(createdAt), id };
}

function readStatus(status: string): Status {
  const known = Object.entries(STATUSES).find(([, value]) => value === status)?.[0];
  if (!known) throw invalid(`statuses may hold only ${Object.keys(STATUSES).join(', ')}.`);
  return known as Status;
}

export function readFilter(request: ListExecutionsRequest): ListFilter {
  const { type, name, queue, parentId, createdAfter, createdBefore, limit, cursor } = request;
  if (limit < 0 || limit > MAX_PAGE) throw invalid(`limit must be from 1 to ${MAX_PAGE}, not ${limit}.`);
  return {
    isTask: type === ExecutionType.TASK ? true : type === ExecutionType.WORKFLOW ? false : undefined,
    statuses: request.statuses.map(readStatus),
    name: name ? checkName(name, 'name') : undefined,
    queue: queue ? checkName(queue, 'queue') : undefined,
    parentId: parentId ? readId(parentId, 'parentId') : undefined,
    labels: parseLabels(request.labels, 'labels'),
    createdAfter: createdAfter ? parseTime(createdAfter, 'createdAfter') : undefined,
    createdBefore: createdBefore ? parseTime(createdBefore, 'createdBefore') : undefined,
    cursor: cursor ? readCursor(cursor) : undefined,
    limit: limit || DEFAULT_PAGE,
  };
}

export async function listPage(
  db: Database,
  filter: ListFilter,
): Promise<{ executions: Execution[]; nextCursor: string }> {
  const found = await listExecutions(db, { ...filter, limit: filter.limit + 1 });
  const last = found.length > filter.limit && found[filter.limit - 1];
  return {
    executions: found.slice(0, filter.limit),
    nextCursor: last ? Buffer.from(`${last.createdAt} ${last.id}`).toString('base64url') : '',
  };
}

function confirm(id: string, outcome: ControlOutcome): object {
  if (outcome === 'done') return {};
  if (outcome === 'unknown') throw notFound(id);
  const why = outcome === 'task' ? 'is a task, which cannot be paused or resumed' : `has already ended as ${outcome}`;
  throw new ServiceError('FAILED_PRECONDITION', `The execution ${JSON.stringify(id)} ${why}.`);
}

type Names = 'getExecution' | 'listExecutions' | 'cancel' | 'terminate' | 'pause' | 'resume';

export function executionMethods(db: Database): Pick<Methods<GatewayServiceService>, Names> {
  async function stop({ id, cascade, reason }: CancelRequest, terminate: boolean): Promise<object> {
    if (reason.length > MAX_REASON) throw invalid(`reason must have at most ${MAX_REASON} characters.`);
    return confirm(id, await stopExecution(db, { id: readId(id), terminate, cascade, reason }));
  }

  async function hold({ id, idempotencyKey }: PauseRequest, paused: boolean): Promise<object> {
    const key = idempotencyKey ? checkName(idempotencyKey, 'idempotencyKey') : undefined;
    return confirm(id, await setPaused(db, readId(id), paused, key));
  }

  return {
    getExecution: unary('read-only', async ({ id }) => {
      const execution = await getExecution(db, readId(id));
      if (!execution) throw notFound(id);
      return { execution: toExecution(execution) };
    }),

    listExecutions: unary('read-only', async (request) => {
      const { executions, nextCursor } = await listPage(db, readFilter(request));
      return { executions: executions.map(toExecution), nextCursor };
    }),

    cancel: unary('client', (request) => stop(request, false)),
    terminate: unary('client', (request) => stop(request, true)),
    pause: unary('client', (request) => hold(request, true)),
    resume: unary('client', (request) => hold(request, false)),
  };
}
