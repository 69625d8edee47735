/** Puts a list of routes behind the guard, as a Fastify instance. */
import { finished } from 'node:stream/promises';
import cors, { type FastifyCorsOptions } from '@fastify/cors';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import type { Config } from './config';
import { within } from './deadline';
import { ServiceError, toServiceError } from './errors';
import type { Health } from './health';
import { explainFastifyError, HttpError, sendError } from './http-errors';
import { HttpGuard } from './http-guard';
import { type HttpRoute, isApi } from './http-route';
import type { Logger } from './logger';
import type { Keyring } from './tokens';

const HEALTH_PATH = '/healthz';
const METHODS = ['GET', 'POST', 'PUT', 'DELETE'] as const;
const DEFAULT_HEADERS = { 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' };
const DEFAULT_BODY_BYTES = 2 ** 16;
/** How long a client gets to finish sending a body that is too large. Many read no answer until they have. */
const UPLOAD_PATIENCE_MS = 5000;
const NO_BODY = Buffer.alloc(0);
const HUNG_UP = new ServiceError('CANCELLED', 'The caller has hung up.');

export interface HttpParts {
  config: Config;
  keyring: Keyring;
  health: Health;
  logger: Logger;
  /** Called for each answer that is an error, with the route's pattern and never the request's path. */
  onFailure(route: string, code: string): void;
}

/** The routes check their own input, and Fastify's compilers of schemas take longer to load than all the rest. */
const noSchemas = () => () => {
  throw new TypeError('Routes have no schemas.');
};

async function fail({ logger, onFailure }: HttpParts, cause: unknown, reply: FastifyReply): Promise<void> {
  const { raw, routeOptions } = reply.request;
  if (raw.socket.destroyed && (cause === HUNG_UP || cause === raw.errored)) return;
  const error = explainFastifyError(cause, routeOptions.bodyLimit) ?? toServiceError(cause, logger);
  onFailure(routeOptions.url ? `${routeOptions.method} ${routeOptions.url}` : '(none)', error.code);
  if (reply.raw.headersSent) return void reply.raw.destroy();
  if (!raw.complete && error instanceof HttpError && error.status === 413) {
    await within(UPLOAD_PATIENCE_MS, Promise.allSettled([finished(raw.resume())]));
  }
  sendError(reply, error);
}

function refuseUnknown(app: FastifyInstance, request: FastifyRequest, reply: FastifyReply): never {
  const allowed = isApi(request) ? METHODS.filter((method) => app.findRoute({ method, url: request.url })) : [];
  if (allowed.length > 0) {
    reply.header('allow', allowed.join(', '));
    throw new HttpError(405, 'UNIMPLEMENTED', `This path takes ${allowed.join(' or ')}, not ${request.method}.`);
  }
  throw new ServiceError('NOT_FOUND', 'There is nothing at this path.');
}

function corsOptions(guard: HttpGuard, request: FastifyRequest): FastifyCorsOptions {
  const allowedHeaders = ['authorization', 'content-type', 'idempotency-key', 'last-event-id', 'traceparent'];
  return {
    origin: guard.allowsOrigin(request),
    methods: [...METHODS],
    allowedHeaders,
    strictPreflight: false,
    maxAge: 600,
  };
}

export async function createApp(parts: HttpParts, routes: HttpRoute[]): Promise<FastifyInstance> {
  const { config, keyring, health } = parts;
  const guard = new HttpGuard(config, keyring);
  const secrets = new WeakMap<FastifyRequest, string | undefined>();
  const app = fastify({
    bodyLimit: DEFAULT_BODY_BYTES,
    // Node bounds the whole URL, and the routes name the part that is too long.
    routerOptions: { maxParamLength: Number.MAX_SAFE_INTEGER },
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
    frameworkErrors: (error, _request, reply) => void fail(parts, error, reply.headers(DEFAULT_HEADERS)),
  });
  app.setErrorHandler((error, _request, reply) => void fail(parts, error, reply));
  app.setNotFoundHandler((request, reply) => refuseUnknown(app, request, reply));
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));

  if (config.corsOrigins.length > 0) {
    await app.register(cors, { delegator: async (request: FastifyRequest) => corsOptions(guard, request) });
  }
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(DEFAULT_HEADERS);
    const { url, config } = request.routeOptions;
    if (url === HEALTH_PATH) return;
    // Before the guard, which does not know yet that a path takes a share token, or none.
    if (request.is404 && health.status === 'starting') throw new ServiceError('UNAVAILABLE', 'The server is starting.');
    secrets.set(request, guard.check(request, config.route));
    // Before the body is read, or a refusal of that would hide the cause.
    if (request.is404) refuseUnknown(app, request, reply);
    await config.route?.admit?.(request);
  });

  app.all(HEALTH_PATH, async (_request, reply) => {
    await health.probe();
    const { status } = health;
    reply.code(status === 'ok' ? 200 : 503).type('application/json');
    return Buffer.from(`${JSON.stringify({ status })}\n`);
  });

  async function serve(route: HttpRoute, request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
    const secret = secrets.get(request);
    const ended = new AbortController();
    const check = () => {
      const refusal = guard.refusal(secret, route);
      if (refusal) ended.abort(refusal);
    };
    const hangUp = () => ended.abort(HUNG_UP);
    // Reading the body may have outlasted the token.
    check();
    ended.signal.throwIfAborted();
    if (request.raw.socket.destroyed) hangUp();
    reply.raw.once('close', hangUp);
    const unwatch = keyring.watch(secret, check);
    try {
      const body = (request.body as Buffer | undefined) ?? NO_BODY;
      return await route.handle({ request, reply, body, share: keyring.shares.read(secret), signal: ended.signal });
    } finally {
      unwatch();
      reply.raw.off('close', hangUp);
    }
  }

  for (const route of routes) {
    const { method, path: url, maxBytes: bodyLimit } = route;
    app.route({ method, url, bodyLimit, config: { route }, handler: (request, reply) => serve(route, request, reply) });
  }
  await app.ready();
  return app;
}
