import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { cannotListen, isLoopback, joinAddress, localHost, outwardHost } from './addresses';
import type { Config } from './config';
import { type ErrorCode, ServiceError, toServiceError } from './errors';
import type { Health } from './health';
import type { Logger } from './logger';
import { bearerOf, type Keyring, type Role } from './tokens';

export interface HttpRoute {
  /** GET also answers HEAD. */
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  path: string | RegExp;
  role: Role;
  /** What it throws becomes the status, and a body of `{ code, message }`. */
  handle(request: IncomingMessage, response: ServerResponse, url: URL): void | Promise<void>;
}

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

function sendJson(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'content-type': 'application/json', 'cache-control': 'no-store' });
  response.end(`${JSON.stringify(body)}\n`);
}

/** A bearer token, or, as browsers can send it, the password of Basic authentication. */
function secretOf({ headers: { authorization = '' } }: IncomingMessage): string | undefined {
  const basic = /^basic +(\S+)$/i.exec(authorization);
  if (!basic) return bearerOf(authorization);
  const pair = Buffer.from(basic[1], 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

/** Browsers attach remembered credentials to what other sites make them send. Links from other sites are fine. */
function isCrossSite({ method, headers }: IncomingMessage): boolean {
  const site = headers['sec-fetch-site'];
  if (site === undefined) return headers.origin !== undefined && parseUrl(headers.origin)?.host !== headers.host;
  const followsLink = method === 'GET' && headers['sec-fetch-dest'] === 'document';
  return site !== 'same-origin' && site !== 'none' && !followsLink;
}

/** `authorized` alone is also true of a resumed TLS 1.3 session that never had a certificate. */
const isCertified = (socket: TLSSocket): boolean => socket.authorized && socket.getPeerCertificate().raw !== undefined;

/** A process's HTTP port: `/healthz` for anyone, and routes that each need a role. */
export class HttpServer {
  readonly routes: HttpRoute[] = [];
  /** For callers on this machine. */
  url = '';
  /** For callers on other machines. */
  advertisedUrl = '';
  private readonly server: Server;

  constructor(
    private readonly config: Config,
    private readonly keyring: Keyring,
    private readonly health: Health,
    private readonly logger: Logger,
  ) {
    const { tls } = config;
    const answer = (request: IncomingMessage, response: ServerResponse) =>
      void this.answer(request, response).catch((error: unknown) => this.fail(response, error));
    // The certificate is checked for each route instead of at the handshake, because probes of health have none.
    const mutual = tls?.clientCa && { ca: tls.clientCa, requestCert: true, rejectUnauthorized: false };
    this.server = tls ? createTlsServer({ cert: tls.cert, key: tls.key, ...mutual }, answer) : createServer(answer);
  }

  async listen(port: number): Promise<void> {
    const { host, advertiseHost, tls } = this.config;
    await once(this.server.listen(port, host), 'listening').catch((error: Error) => {
      throw cannotListen(host, port, 'RHYTHM_HTTP_PORT', error);
    });
    const bound = (this.server.address() as AddressInfo).port;
    const urlOf = (name: string) => `${tls ? 'https' : 'http'}://${joinAddress(name, bound)}`;
    this.url = urlOf(localHost(host));
    this.advertisedUrl = urlOf(advertiseHost ?? outwardHost(host));
  }

  close(): Promise<void> {
    return new Promise((resolve) => {
      this.server.close(() => resolve());
      this.server.closeAllConnections();
    });
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('x-content-type-options', 'nosniff');
    const url = parseUrl(`http://server${request.url}`);
    if (!url) throw new ServiceError('INVALID_ARGUMENT', 'The path is malformed.');
    if (url.pathname === '/healthz') {
      await this.health.probe();
      const { status } = this.health;
      return sendJson(response, status === 'ok' ? 200 : 503, { status });
    }

    this.checkCaller(request);
    const method = request.method === 'HEAD' ? 'GET' : request.method;
    const route = this.routes.find(
      (known) =>
        known.method === method &&
        (typeof known.path === 'string' ? known.path === url.pathname : known.path.test(url.pathname)),
    );
    const refusal = this.keyring.refusal(secretOf(request), route?.role ?? 'any');
    if (refusal) throw refusal;
    if (!route) throw new ServiceError('NOT_FOUND', 'There is nothing at this path.');
    await route.handle(request, response, url);
  }

  private checkCaller(request: IncomingMessage): void {
    if (this.config.tls?.clientCa && !isCertified(request.socket as TLSSocket)) {
      throw new ServiceError('PERMISSION_DENIED', 'This server needs a client certificate from its authority.');
    }
    // Without tokens, only the Host header tells this machine's pages from a site whose name was pointed at it.
    const host = parseUrl(`http://${request.headers.host}`)?.hostname.replace(/^\[|\]$/g, '') ?? '';
    if (!this.keyring.enabled && !this.config.insecure && !isLoopback(host)) {
      throw new ServiceError('PERMISSION_DENIED', 'Without tokens, this server answers only to localhost.');
    }
    if (isCrossSite(request)) throw new ServiceError('PERMISSION_DENIED', 'Requests from other sites are refused.');
  }

  private fail(response: ServerResponse, cause: unknown): void {
    const { code, message } = toServiceError(cause, this.logger);
    if (response.headersSent) return void response.destroy();
    if (code === 'UNAUTHENTICATED') response.setHeader('www-authenticate', 'Basic realm="Rhythm", charset="UTF-8"');
    sendJson(response, STATUSES[code] ?? 500, { code, message });
  }
}
