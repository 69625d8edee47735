import { checkName, checkRunId, expected, readFields } from '#common';
import { type Signal, type StartTaskRequest, type StartWorkflowRequest, uuidV7 } from '#protocol';
import { invalid } from '../errors';
import {
  encodeTaskOptions,
  encodeWorkflowOptions,
  TASK_OPTIONS,
  WORKFLOW_OPTIONS,
  type TaskOptions,
  type Time,
  type WorkflowOptions,
} from '../options';
import { encodePayload } from '../payload';
import { encodeLabels, encodeName, encodeTime } from './executions';

interface Identity {
  /** Default: a new UUID. Starting an id again with the same name and inputs gives the same execution. */
  id?: string;
  /** Default: now. */
  runAt?: Time;
  /** For finding it in lists; at most 32. */
  labels?: Record<string, string>;
}

export interface StartOptions extends WorkflowOptions, Identity {
  /** If the run that has the id has ended, a new run takes the id. The earlier one stays, under another id. */
  reuse?: boolean;
  /** With `reuse`, one run is started for each key. Default: a new one, which covers the client's own repeats. */
  idempotencyKey?: string;
}

export interface StartTaskOptions extends TaskOptions, Identity {}

export interface SignalWithStartOptions extends StartOptions {
  id: string;
  signal: { name: string; payload?: unknown; idempotencyKey?: string };
}

export type ScheduleRequest = { targetName: string; inputs?: unknown; runAt: Time } & (
  ({ execType: 'workflow' } & StartOptions) | ({ execType: 'task' } & StartTaskOptions)
);

/** The gateway's answer to a start. */
export interface Started {
  created: boolean;
  /** Only with `reuse`. */
  permanentId?: string;
}

const START = ['id', 'runAt', 'labels', 'reuse', 'idempotencyKey', ...WORKFLOW_OPTIONS] as const;
const START_TASK = ['id', 'runAt', 'labels', ...TASK_OPTIONS] as const;

export function encodeStart(name: string, inputs: unknown, options: StartOptions | undefined): StartWorkflowRequest {
  const request: StartWorkflowRequest = {
    name: checkName(name, "The workflow's name"),
    inputs: encodePayload(inputs, 'inputs'),
    id: '',
    options: undefined,
    runAt: '',
    labels: {},
    signal: undefined,
    traceparent: '',
    reuse: false,
    idempotencyKey: '',
  };
  if (options != null) {
    const { id, runAt, labels, reuse = false, idempotencyKey, ...rest } = readFields(options, 'options', START);
    if (id !== undefined) request.id = checkRunId(id, 'id');
    if (Object.keys(rest).length > 0) request.options = encodeWorkflowOptions(rest);
    request.runAt = encodeTime(runAt, 'runAt');
    request.labels = encodeLabels(labels);
    if (typeof reuse !== 'boolean') throw expected('reuse', 'true or false', reuse);
    if (!reuse && idempotencyKey !== undefined) {
      throw invalid('idempotencyKey needs reuse: true. Without it, the id alone makes a start safe to repeat.');
    }
    request.reuse = reuse;
    if (reuse) request.idempotencyKey = encodeName(idempotencyKey, 'idempotencyKey') || uuidV7();
  }
  request.id ||= uuidV7();
  return request;
}

export function encodeStartTask(name: string, inputs: unknown, options: StartTaskOptions): StartTaskRequest {
  const { id, runAt, labels, ...rest } = readFields(options, 'options', START_TASK);
  return {
    name: checkName(name, "The task's name"),
    inputs: encodePayload(inputs, 'inputs'),
    id: id === undefined ? uuidV7() : checkRunId(id, 'id'),
    options: encodeTaskOptions(rest),
    runAt: encodeTime(runAt, 'runAt'),
    labels: encodeLabels(labels),
    traceparent: '',
  };
}

/** The option, if any, that a gateway of 0.1.0 would pass over. */
export function newOptionOf(request: StartWorkflowRequest | StartTaskRequest): 'reuse' | 'totalTimeout' | undefined {
  if ('reuse' in request) return request.reuse ? 'reuse' : undefined;
  return request.options?.totalTimeout ? 'totalTimeout' : undefined;
}

export function encodeSignal(signal: unknown): Signal {
  const { name, payload, idempotencyKey } = readFields(signal, 'signal', ['name', 'payload', 'idempotencyKey']);
  return {
    name: checkName(name, 'signal.name'),
    payload: encodePayload(payload, 'signal.payload'),
    idempotencyKey: encodeName(idempotencyKey, 'signal.idempotencyKey') || uuidV7(),
  };
}
