import { expected, readFields } from '#common';
import type * as wire from '#protocol';
import { checked } from '../errors';
import { DROPPED, NO_ANSWER, type Fault } from '../faults';
import { decodePayload } from '../payload';
import type { Connection } from './connection';
import { checkSignal, LongWait } from './waits';

/** A value that a flow, or one of its tasks, has emitted. */
export interface Chunk<Value = unknown> {
  /** Give it as `after` to read on from here. */
  cursor: string;
  value: Value;
  /** These two are absent if the flow itself emitted it. Attempts count from 1. */
  taskId?: string;
  attempt?: number;
}

export interface StreamOptions {
  /** The cursor of the last chunk that you have. Default: from the beginning. */
  after?: string;
  /** Ends the reading with the signal's reason. */
  signal?: AbortSignal;
}

function decodeChunk({ cursor, value, taskId, attempt }: wire.Chunk): Chunk {
  return { cursor, value: decodePayload(value), ...(taskId && { taskId, attempt }) };
}

function readOptions(options: StreamOptions): { after: string; signal?: AbortSignal } {
  const given = readFields(options, 'options', ['after', 'signal']);
  const after = given.after ?? '';
  if (typeof after !== 'string') throw expected('after', 'the cursor of a chunk', after);
  return { after, signal: checkSignal(given.signal) };
}

/** The messages of one call, which gRPC reads only a little ahead of the consumer. Its end is always a fault. */
async function* readCall(
  connection: Connection,
  request: wire.ReadStreamRequest,
  signal: AbortSignal,
): AsyncGenerator<wire.ReadStreamResponse | Fault> {
  const call = connection.stub.readStream(request, connection.endpoint.metadata);
  const cancel = () => call.cancel();
  const guard = connection.guardConnect(() => call.destroy(Object.assign(new Error(), NO_ANSWER)));
  signal.addEventListener('abort', cancel);
  // Cancelling raises an error after the loop has stopped listening.
  call.on('error', () => {});
  try {
    yield* call;
    yield DROPPED;
  } catch (fault) {
    yield fault as Fault;
  } finally {
    clearTimeout(guard);
    signal.removeEventListener('abort', cancel);
    cancel();
  }
}

/** Follows a run's stream to its end, and reads on from the last cursor whenever the call breaks. */
export async function* readStream(connection: Connection, id: string, options: StreamOptions): AsyncGenerator<Chunk> {
  const given = checked(() => readOptions(options));
  const wait = new LongWait(connection, { signal: given.signal });
  let { after } = given;
  try {
    for (;;) {
      for await (const message of readCall(connection, { workflowId: id, after }, wait.signal)) {
        if (!('chunks' in message)) {
          await wait.recover(message);
          break;
        }
        wait.progress();
        for (const chunk of message.chunks) {
          wait.signal.throwIfAborted();
          after = chunk.cursor;
          yield decodeChunk(chunk);
        }
        if (message.ended) return;
      }
    }
  } finally {
    wait.release();
  }
}
