/** The routes of the HTTP API. Each calls an RPC, and says where in a request it finds the fields of that RPC's. */
import { createHash } from 'node:crypto';
import type { HttpRoute } from '#service';
import type { Message, Rpc } from './messages';

/**
 * A field is named by its path in the RPC's request, such as `options.queue`, and over HTTP by the last part of that.
 * `options.*` stands for all of that message's fields that the route does not name elsewhere.
 */
export interface Route {
  /** Default: the name of its RPC. */
  operationId?: string;
  summary: string;
  method: HttpRoute['method'];
  path: string;
  rpc: Rpc;
  /** The other RPCs that it calls or stands for. */
  covers?: Rpc[];
  /** The fields that the path's parameters give, in their order. */
  params?: string[];
  query?: string[];
  /** The payload that is the whole body, or the fields that are its members. */
  body?: string | string[];
  fixed?: Message;
  /** Set if it takes `Idempotency-Key`: gives the fields that the key sets. */
  keyed?(key: string, request: Message): Message;
  /** Set if it takes `wait`: says what for. */
  waitsFor?: string;
  /** Default: the RPC's response, or its field `unwrap`. */
  answer?: 'started' | 'run' | 'events';
  unwrap?: string;
}

const keyed: Route['keyed'] = (idempotencyKey) => ({ idempotencyKey });

/** An id makes a start safe to repeat, so a key stands in for a missing one, as a UUID of version 8. */
function idFromKey(key: string, { id, name }: Message, scope: string): string {
  const hex = createHash('sha256').update(`${scope}\t${name}\t${key}`).digest('hex');
  return (id as string) || hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

const keyedStart = (key: string, request: Message) => ({
  id: idFromKey(key, request, 'workflow'),
  idempotencyKey: request.reuse ? key : '',
});

const START = {
  method: 'POST',
  params: ['name'],
  body: 'inputs',
  waitsFor: 'How long to wait for the end. By default, and once it has passed, the answer has no result.',
  answer: 'started',
} satisfies Partial<Route>;
const START_OPTIONS = ['id', 'runAt', 'labels', 'options.*'];

const control = (rpc: Rpc, summary: string, input: Partial<Route>): Route => ({
  ...{ summary, method: 'POST', path: `/v1/runs/{id}/${rpc}`, rpc, params: ['id'] },
  ...input,
});

const QUERY = {
  path: '/v1/runs/{id}/queries/{name}',
  rpc: 'query',
  params: ['workflowId', 'name'],
} satisfies Partial<Route>;
const SET_CRON_PAUSED = {
  method: 'POST',
  rpc: 'setCronPaused',
  params: ['name'],
  unwrap: 'status',
} satisfies Partial<Route>;

export const ROUTES: Route[] = [
  {
    summary: 'Deploy a flow as the latest version of its name',
    method: 'PUT',
    path: '/v1/workflows/{name}',
    rpc: 'deploy',
    params: ['name'],
    body: ['*'],
  },
  {
    ...START,
    summary: 'Start a run',
    path: '/v1/workflows/{name}/runs',
    rpc: 'startWorkflow',
    covers: ['startWorkflows'],
    query: [...START_OPTIONS, 'reuse'],
    keyed: keyedStart,
  },
  {
    ...START,
    operationId: 'signalWithStart',
    summary: 'Signal the run that has the id, starting it first if there is none',
    path: '/v1/workflows/{name}/signals/{signal}',
    rpc: 'startWorkflow',
    params: ['name', 'signal.name'],
    query: [...START_OPTIONS, 'reuse'],
    body: ['inputs', 'signal.payload'],
    keyed: (key, request) => ({
      ...keyedStart(key, request),
      signal: { ...(request.signal as Message), idempotencyKey: key },
    }),
  },
  {
    ...START,
    summary: 'Start a task outside any workflow',
    path: '/v1/tasks/{name}/runs',
    rpc: 'startTask',
    query: START_OPTIONS,
    keyed: (key, request) => ({ id: idFromKey(key, request, 'task') }),
  },

  {
    summary: 'List runs and tasks, newest first',
    method: 'GET',
    path: '/v1/runs',
    rpc: 'listExecutions',
    query: ['*'],
  },
  {
    summary: 'Describe a run or task',
    method: 'GET',
    path: '/v1/runs/{id}',
    rpc: 'getExecution',
    covers: ['waitForResult', 'watchResults'],
    params: ['id'],
    waitsFor: 'How long to wait for the end before describing it. By default, not at all.',
    answer: 'run',
  },
  {
    summary: "Read a run's saved state, and what holds it up",
    method: 'GET',
    path: '/v1/runs/{id}/state',
    rpc: 'getState',
    params: ['id'],
    query: ['*'],
    unwrap: 'state',
  },
  {
    summary: "Read a run's timeline, oldest first",
    method: 'GET',
    path: '/v1/runs/{id}/timeline',
    rpc: 'getTimeline',
    params: ['id'],
    query: ['*'],
  },
  {
    summary: "Follow a run's stream",
    method: 'GET',
    path: '/v1/runs/{id}/stream',
    rpc: 'readStream',
    params: ['workflowId'],
    query: ['*'],
    answer: 'events',
  },

  {
    summary: 'Signal a run',
    method: 'POST',
    path: '/v1/runs/{id}/signals/{name}',
    rpc: 'sendSignal',
    params: ['workflowId', 'signalName'],
    query: ['queue'],
    body: 'payload',
    keyed,
  },
  {
    summary: "Have a run's request handler run, and get its result or error",
    method: 'POST',
    path: '/v1/runs/{id}/requests/{name}',
    rpc: 'sendRequest',
    params: ['workflowId', 'name'],
    body: 'payload',
    keyed,
    waitsFor: 'How long to wait for the answer. By default, until it comes. After a 504, the handler may still run.',
  },
  { ...QUERY, summary: "Call a run's query handler", method: 'POST', body: 'args' },
  { ...QUERY, operationId: 'queryWithoutArgs', summary: "Call a run's query handler with null", method: 'GET' },
  {
    summary: "Make a token that may read a run's status, result and stream",
    method: 'POST',
    path: '/v1/runs/{id}/share-tokens',
    rpc: 'createShareToken',
    params: ['workflowId'],
    body: ['*'],
  },

  control('cancel', 'Cancel a run or task', { body: ['*'] }),
  control('terminate', 'End a run or task at once', { body: ['*'] }),
  control('pause', 'Hold a run where it is', { keyed }),
  control('resume', 'Let a paused run go on', { keyed }),
  control('retry', 'Take a failed run back to the await at which it failed', { keyed }),

  { summary: 'List cron schedules', method: 'GET', path: '/v1/crons', rpc: 'listCrons', query: ['*'] },
  {
    summary: 'Create a cron schedule, or replace its settings',
    method: 'PUT',
    path: '/v1/crons/{name}',
    rpc: 'putCron',
    params: ['cron.name'],
    body: ['cron.*'],
    unwrap: 'status',
  },
  {
    summary: 'Delete a cron schedule',
    method: 'DELETE',
    path: '/v1/crons/{name}',
    rpc: 'deleteCron',
    params: ['name'],
  },
  {
    ...SET_CRON_PAUSED,
    operationId: 'pauseCron',
    summary: 'Pause a cron schedule',
    path: '/v1/crons/{name}/pause',
    fixed: { paused: true },
  },
  {
    ...SET_CRON_PAUSED,
    operationId: 'resumeCron',
    summary: 'Resume a cron schedule',
    path: '/v1/crons/{name}/resume',
    fixed: { paused: false },
  },
  {
    summary: "Start a cron schedule's workflow or task now",
    method: 'POST',
    path: '/v1/crons/{name}/runs',
    rpc: 'triggerCron',
    params: ['name'],
    query: ['*'],
    keyed: (key, request) => ({ id: idFromKey(key, request, 'cron') }),
  },
];
