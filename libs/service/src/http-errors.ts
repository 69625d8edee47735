import { STATUS_CODES } from 'node:http';
import type { FastifyReply } from 'fastify';
import { type ErrorCode, ServiceError } from './errors';
import { isApi } from './http-route';

export const PROBLEM_TYPE = 'application/problem+json';

const STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  OUT_OF_RANGE: 400,
  UNAUTHENTICATED: 401,
  PERMISSION_DENIED: 403,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  FAILED_PRECONDITION: 409,
  ABORTED: 409,
  RESOURCE_EXHAUSTED: 429,
  UNIMPLEMENTED: 501,
  UNAVAILABLE: 503,
  DEADLINE_EXCEEDED: 504,
};

/** A refusal for which HTTP has a more exact status than its code gives. */
export class HttpError extends ServiceError {
  constructor(
    readonly status: number,
    code: ErrorCode,
    message: string,
  ) {
    super(code, message);
  }
}

/** The error as RFC 9457 has it, with the code that gRPC would give. */
export function toProblem(error: ServiceError) {
  const status = error instanceof HttpError ? error.status : (STATUSES[error.code] ?? 500);
  return { type: 'about:blank', title: STATUS_CODES[status], status, detail: error.message, code: error.code };
}

/** The error as a server-sent event. */
export const toProblemEvent = (error: ServiceError): string =>
  `event: problem\ndata: ${JSON.stringify(toProblem(error))}\n\n`;

/** Fastify's own messages may quote the URL, which can hold a secret. */
export function explainFastifyError(error: unknown, maxBytes: number): HttpError | undefined {
  const { code, statusCode } = (error ?? {}) as { code?: unknown; statusCode?: unknown };
  switch (code) {
    case 'FST_ERR_BAD_URL':
      return new HttpError(400, 'INVALID_ARGUMENT', 'The path is malformed: percent-encode its parts as UTF-8.');
    case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
      return new HttpError(415, 'INVALID_ARGUMENT', 'The Content-Type header is malformed.');
    case 'FST_ERR_CTP_BODY_TOO_LARGE':
      return new HttpError(
        413,
        'INVALID_ARGUMENT',
        `The body is over the limit of ${maxBytes} bytes. (PayloadTooLarge)`,
      );
  }
  if (statusCode === 400) return new HttpError(400, 'INVALID_ARGUMENT', 'The request is not valid HTTP.');
}

export const wantsPage = ({ request }: FastifyReply): boolean => /^text\/html\b/.test(request.headers.accept ?? '');

export function sendError(reply: FastifyReply, error: ServiceError): void {
  const { request } = reply;
  const problem = toProblem(error);
  const { status, code, detail } = problem;
  const send = (type: string, text: string) =>
    void reply
      .code(status)
      .type(type)
      .send(Buffer.from(`${text}\n`));
  // An EventSource gives up for good at any other status, but reconnects when a stream ends.
  if (status === 503 && request.headers.accept === 'text/event-stream') {
    return void reply.code(200).type('text/event-stream').send(toProblemEvent(error));
  }
  if (status === 401)
    reply.header('www-authenticate', isApi(request) ? 'Bearer' : 'Basic realm="Rhythm", charset="UTF-8"');
  if (status === 429 || status === 503) reply.header('retry-after', '1');

  // A person has followed a link or sent a form.
  if (request.routeOptions.config?.route?.role === 'public' && wantsPage(reply))
    send('text/plain; charset=utf-8', detail);
  else if (isApi(request)) send(PROBLEM_TYPE, JSON.stringify(problem));
  else send('application/json', JSON.stringify({ code, message: detail }));
}
