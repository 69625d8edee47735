import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Share } from './share-tokens';
import type { Need } from './tokens';

export interface HttpCall {
  request: FastifyRequest;
  reply: FastifyReply;
  /** Whatever its content type. Empty if there is none. */
  body: Buffer;
  /** Set if the caller's token is a share token. */
  share?: Share;
  /** Aborts, with a `ServiceError`, if the caller hangs up or its token stops being valid. */
  signal: AbortSignal;
}

export interface HttpRoute {
  /** GET also answers HEAD. */
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** As Fastify takes it, such as `/v1/runs/:id`. */
  path: string;
  /** `public` takes no token, and answers any site under any host name. */
  role: Need | 'public';
  takesShare?: boolean;
  /** Of the body. Default 64 KiB. */
  maxBytes?: number;
  /** May refuse the request before its body is read. */
  admit?(request: FastifyRequest): Promise<void>;
  /** Gives the body of the answer. What it throws becomes an error's status and body. */
  handle(call: HttpCall): unknown;
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Absent for /healthz, and for a request that has no route. */
    route?: HttpRoute;
  }
}

/** The public API has errors and CORS of its own, which the dashboard and /metrics lack. */
export const isApi = ({ url }: FastifyRequest): boolean => url.startsWith('/v1/');
