/** Checks what clients send, and turns it into what the store takes. */
import {
  checkExistingId,
  checkName,
  checkPayload,
  checkRunId,
  explainProblem,
  type Limits,
  NO_INPUTS,
  parseLabels,
  parseTime,
} from '#common';
import { type SendSignalRequest, type StartTaskRequest, type StartWorkflowRequest, uuidV7 } from '#protocol';
import { readTaskOptions, readWorkflowOptions, ServiceError } from '#service';
import type { Signal, Start } from '#store';

const MAX_ID_LENGTH = 2000;
const TRACEPARENT = /^[\da-f]{2}-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}$/;

export function invalid(message: string): ServiceError {
  return new ServiceError('INVALID_ARGUMENT', message);
}

export function notFound(id: string): ServiceError {
  return new ServiceError('NOT_FOUND', `There is no execution with the id ${JSON.stringify(id)}.`);
}

/** The id of something that exists. It may be longer than any that a client may choose, and so may its beginning. */
export function readId(id: string, field = 'id'): string {
  return id.length > 200 && id.length <= MAX_ID_LENGTH && !/\p{Cc}/u.test(id) ? id : checkExistingId(id, field);
}

export function readPayload(json: string, field: string, { payloadBytes }: Limits): string {
  const problem = checkPayload(json, payloadBytes);
  if (problem) throw invalid(explainProblem(problem, field));
  return json;
}

function readCommon(
  request: StartWorkflowRequest | StartTaskRequest,
  absentInputs: string,
  limits: Limits,
): Omit<Start, 'queue' | 'options'> {
  return {
    id: request.id ? checkRunId(request.id, 'id') : uuidV7(),
    name: checkName(request.name, 'name'),
    inputs: readPayload(request.inputs || absentInputs, 'inputs', limits),
    runAt: request.runAt ? parseTime(request.runAt, 'runAt') : undefined,
    labels: parseLabels(request.labels, 'labels'),
    // The W3C's rule for a malformed context is to begin without one.
    traceparent: request.traceparent && TRACEPARENT.test(request.traceparent) ? request.traceparent : undefined,
  };
}

export function readWorkflowStart(request: StartWorkflowRequest, limits: Limits): Start {
  const { queue = 'default', version, ...options } = readWorkflowOptions(request.options);
  const start: Start = Object.assign(readCommon(request, NO_INPUTS, limits), { queue, version, options });
  if (request.idempotencyKey) {
    if (!request.reuse) throw invalid('idempotencyKey needs reuse. Without it, the id makes a start safe to repeat.');
    start.idempotencyKey = checkName(request.idempotencyKey, 'idempotencyKey');
  }
  if (request.signal) {
    const { name: signalName, payload } = request.signal;
    const idempotencyKey = request.signal.idempotencyKey || request.idempotencyKey;
    start.signal = readSignal({ workflowId: start.id, signalName, payload, idempotencyKey, queue: '' }, limits);
  }
  return start;
}

export function readTaskStart(request: StartTaskRequest, limits: Limits): Start {
  const { queue = 'default', ...options } = readTaskOptions(request.options);
  return { ...readCommon(request, '{}', limits), isTask: true, queue, options };
}

export function readSignal(request: SendSignalRequest, limits: Limits): Signal {
  return {
    workflowId: readId(request.workflowId, 'workflowId'),
    name: checkName(request.signalName, 'signalName'),
    payload: readPayload(request.payload || 'null', 'payload', limits),
    idempotencyKey: request.idempotencyKey ? checkName(request.idempotencyKey, 'idempotencyKey') : undefined,
    queue: request.queue ? checkName(request.queue, 'queue') : undefined,
  };
}
