import type { ServerDuplexStream, ServerWritableStream } from '@grpc/grpc-js';
import { toServiceError } from './errors';
import type { Logger } from './logger';
import type { Share } from './share-tokens';
import type { Role } from './tokens';

/** Whoever waits for an answer, over gRPC or HTTP. */
export interface Caller {
  readonly cancelled: boolean;
  on(event: 'cancelled', then: () => void): unknown;
}

interface Method {
  role: Role;
  handle: unknown;
  /** Gives the handler for the holder of a share token. Without it, the method refuses such tokens. */
  handleShared?(share: Share): this['handle'];
}

export interface UnaryMethod<Request, Response> extends Method {
  kind: 'unary';
  waits: boolean;
  handle(request: Request, call: Caller): Promise<Response>;
}

export interface FeedMethod<Request, Response> extends Method {
  kind: 'feed';
  handle(request: Request, ended: AbortSignal): AsyncIterable<Response>;
}

export interface StreamMethod<Request, Response> extends Method {
  kind: 'stream';
  handle(call: ServerDuplexStream<Request, Response>): void | Promise<void>;
}

export type AnyMethod = UnaryMethod<object, object> | FeedMethod<object, object> | StreamMethod<object, object>;

/** A handler for every method of a definition that ts-proto generated, so that none can lack a role. */
export type Methods<Definition> = {
  [Name in keyof Definition]: Definition[Name] extends {
    requestStream: infer Streams;
    responseStream: infer Feeds;
    requestDeserialize(bytes: Buffer): infer Request;
    responseDeserialize(bytes: Buffer): infer Response;
  }
    ? Streams extends true
      ? StreamMethod<Request, Response>
      : Feeds extends true
        ? FeedMethod<Request, Response>
        : UnaryMethod<Request, Response>
    : never;
};

/**
 * What `handle` throws becomes the call's status. A method that `waits` may take any time: it takes no room from
 * other calls, and a drain ends it with UNAVAILABLE. It learns of its end, for any reason, by `call.on('cancelled')`.
 */
export function unary<Request, Response>(
  role: Role,
  handle: UnaryMethod<Request, Response>['handle'],
  { waits = false } = {},
): UnaryMethod<Request, Response> {
  return { kind: 'unary', role, waits, handle };
}

/** One request, and many responses. The next is asked for only when the client has room for it. */
export function feed<Request, Response>(
  role: Role,
  handle: FeedMethod<Request, Response>['handle'],
): FeedMethod<Request, Response> {
  return { kind: 'feed', role, handle };
}

/** A two-way stream, as grpc-js gives it. It emits 'cancelled' when it has ended, for any reason. */
export function stream<Request, Response>(
  role: Role,
  handle: StreamMethod<Request, Response>['handle'],
): StreamMethod<Request, Response> {
  return { kind: 'stream', role, handle };
}

/** The method as it is for a caller whom the guard has admitted, with or without a share token. */
export function methodFor<Known extends Method>(method: Known, share: Share | undefined): Known {
  return share ? { ...method, handle: method.handleShared!(share) } : method;
}

/** Ends a stream with the status for `error`, after what has been written to it. */
export function failStream<Request, Response>(
  call: ServerWritableStream<Request, Response> | ServerDuplexStream<Request, Response>,
  error: unknown,
  logger: Logger,
): void {
  const status = toServiceError(error, logger).toStatus();
  if (!call.cancelled && !call.writableEnded) call.emit('error', status);
}
