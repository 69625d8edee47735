/** Calls a service's gRPC methods for an HTTP request, under the same bounds and the same drain. */
import { EventEmitter } from 'node:events';
import type { Calls } from './calls';
import { ServiceError } from './errors';
import { type Caller, type FeedMethod, methodFor, type UnaryMethod } from './grpc-methods';
import type { HttpCall } from './http-route';

class HttpCaller extends EventEmitter implements Caller {
  cancelled = false;

  cancel(): void {
    this.cancelled = true;
    this.emit('cancelled');
  }
}

/** If the method waits, it is given up with DEADLINE_EXCEEDED after `waitMs`. */
export function answerHttp<Request, Response>(
  calls: Calls,
  { body, share, signal }: HttpCall,
  method: UnaryMethod<Request, Response>,
  request: Request,
  waitMs?: number,
): Promise<Response> {
  const caller = new HttpCaller();
  return new Promise<Response>((resolve, reject) => {
    if (method.waits) {
      signal.throwIfAborted();
      const abort = () => reject(signal.reason);
      const giveUp = () => reject(new ServiceError('DEADLINE_EXCEEDED', 'The wait is over. The work itself goes on.'));
      const timer = waitMs === undefined ? undefined : setTimeout(giveUp, waitMs);
      signal.addEventListener('abort', abort);
      caller.on('cancelled', () => {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
      });
    }
    calls.answer(methodFor(method, share), request, caller, body.length).then(resolve, reject);
  }).finally(() => caller.cancel());
}

/** Asks for the next response only when `send` has taken the last. Rejects if the feed is ended from outside. */
export async function feedHttp<Request, Response>(
  calls: Calls,
  { share, signal }: HttpCall,
  method: FeedMethod<Request, Response>,
  request: Request,
  send: (response: Response, ended: AbortSignal) => Promise<'more' | 'enough'>,
): Promise<void> {
  signal.throwIfAborted();
  const caller = new HttpCaller();
  const ended = new AbortController();
  calls.keepOpen(caller, 0, (reason) => ended.abort(reason));
  signal.addEventListener('abort', () => ended.abort(signal.reason));
  try {
    for await (const response of methodFor(method, share).handle(request, ended.signal)) {
      if (ended.signal.aborted || (await send(response, ended.signal)) === 'enough') break;
    }
  } catch (error) {
    if (!ended.signal.aborted) throw error;
  } finally {
    caller.cancel();
  }
  ended.signal.throwIfAborted();
}
