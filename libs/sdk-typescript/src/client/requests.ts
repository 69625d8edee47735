import { status } from '@grpc/grpc-js';
import { checkName, readFields } from '#common';
import { uuidV7 } from '#protocol';
import { checked, HandlerError, RhythmError, UnansweredError, type ErrorData } from '../errors';
import { parseWait, type Duration } from '../options';
import { decodePayload, encodePayload } from '../payload';
import type { Connection } from './connection';
import { encodeName } from './executions';
import { awaitAnswer, checkSignal } from './waits';

export interface RequestOptions {
  /** The handler runs once for each key. Default: a new one, which covers the client's own repeats. */
  idempotencyKey?: string;
  /** Ends the wait with an `UnansweredError`. The handler may still run. Default: none. */
  timeout?: Duration;
  /** Ends the wait with the signal's reason. */
  signal?: AbortSignal;
}

/** After these, the request may or may not have been recorded. */
const UNANSWERED = [status.DEADLINE_EXCEEDED, status.UNAVAILABLE, status.CANCELLED];

function resultOf(id: string, handler: string, { result, error }: { result: string; error: string }): unknown {
  if (error) throw new HandlerError(id, handler, decodePayload(error) as ErrorData);
  return decodePayload(result);
}

export async function sendRequest(
  connection: Connection,
  id: string,
  name: string,
  payload: unknown,
  options: RequestOptions,
): Promise<unknown> {
  const { request, ms, signal } = checked(() => {
    const given = readFields(options, 'options', ['idempotencyKey', 'timeout', 'signal']);
    return {
      request: {
        workflowId: id,
        name: checkName(name, "The request's name"),
        payload: encodePayload(payload, 'payload'),
        idempotencyKey: encodeName(given.idempotencyKey, 'idempotencyKey') || uuidV7(),
      },
      ms: parseWait(given.timeout ?? Infinity, 'timeout'),
      signal: checkSignal(given.signal),
    };
  });
  const error = () => new RhythmError(status.DEADLINE_EXCEEDED, `${id} has not answered "${name}" within ${ms} ms.`);
  try {
    const bounds = { signal, timeout: { ms, error } };
    return resultOf(id, name, await awaitAnswer(connection, connection.stub.sendRequest, request, bounds));
  } catch (error) {
    const isUnanswered = error instanceof RhythmError && UNANSWERED.includes(error.code);
    throw isUnanswered ? new UnansweredError(error, request.idempotencyKey) : error;
  }
}

/** `runId` is `id`, or the run's permanent id. */
export async function sendQuery(
  connection: Connection,
  id: string,
  runId: string,
  name: string,
  args: unknown,
): Promise<unknown> {
  const request = checked(() => ({
    workflowId: runId,
    name: checkName(name, "The query's name"),
    args: encodePayload(args, 'args'),
  }));
  return resultOf(id, name, await connection.call(connection.stub.query, request));
}
