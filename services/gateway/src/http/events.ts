/** A run's stream as server-sent events. */
import { once } from 'node:events';
import type { OutgoingHttpHeaders } from 'node:http';
import type { Chunk, ReadStreamRequest } from '#protocol';
import { feedHttp, type HttpCall, toProblemEvent, toServiceError } from '#service';
import type { Api } from './api';
import { readHeader } from './text';
import { joinMembers } from './write-json';

const KEEP_ALIVE_MS = 15_000;
const RECONNECT_MS = 1000;
/** The id of the last event. An EventSource sends it back when it reconnects, and stops for good at a 204. */
const END = 'end';

function toEvent({ cursor, value, taskId, attempt }: Chunk): string {
  const data = joinMembers({
    cursor: JSON.stringify(cursor),
    // JSON has line breaks only between its tokens, and here they would end the field.
    value: value.replace(/[\r\n]/g, ' '),
    ...(taskId && { taskId: JSON.stringify(taskId), attempt: String(attempt) }),
  });
  return `id: ${cursor}\ndata: ${data}\n\n`;
}

export async function sendEvents({ calls, methods, logger }: Api, call: HttpCall, request: ReadStreamRequest) {
  const { reply } = call;
  const { raw } = reply;
  const after = readHeader(call, 'Last-Event-ID') ?? request.after;
  if (after === END) return reply.code(204).send();

  let keepAlive: NodeJS.Timeout | undefined;
  // Only with the first response, so that a refusal still gets its own status.
  const begin = () => {
    // Without the second header, nginx holds events back.
    reply.headers({ 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' }).hijack();
    raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders).write(`retry: ${RECONNECT_MS}\n\n`);
    keepAlive = setInterval(() => raw.writableNeedDrain || raw.write(': keep-alive\n\n'), KEEP_ALIVE_MS);
  };
  try {
    await feedHttp(calls, call, methods.readStream, { ...request, after }, async ({ chunks, ended }, signal) => {
      if (!raw.headersSent) begin();
      if (call.request.method === 'HEAD') return 'enough';
      const text = chunks.map(toEvent).join('') + (ended ? `event: end\nid: ${END}\ndata: {}\n\n` : '');
      if (text && !raw.write(text) && !ended) await once(raw, 'drain', { signal });
      return 'more';
    });
  } catch (error) {
    if (!raw.headersSent) throw error;
    // A client that has stopped reading would keep the connection, and what is buffered for it.
    if (raw.writableNeedDrain) return void raw.destroy();
    raw.write(toProblemEvent(toServiceError(error, logger)));
  } finally {
    clearInterval(keepAlive);
  }
  raw.end();
}
