import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { cannotListen, joinAddress, localHost, outwardHost } from './addresses';
import { within } from './deadline';
import { createApp, type HttpParts } from './http-app';
import { HttpError, PROBLEM_TYPE, toProblem } from './http-errors';
import type { HttpRoute } from './http-route';

/** Has room for the longest id, percent-encoded. */
const MAX_HEADER_BYTES = 2 ** 16;
/** Longer than load balancers keep an idle connection, so that they never send on one that is closing. */
const IDLE_CONNECTION_MS = 72_000;
/** How long clients get to take their last answers. */
const HANG_UP_MS = 1000;

function explainClientError(code: string | undefined): HttpError {
  if (code === 'HPE_HEADER_OVERFLOW') {
    return new HttpError(
      431,
      'INVALID_ARGUMENT',
      `The URL and headers are over the limit of ${MAX_HEADER_BYTES} bytes.`,
    );
  }
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return new HttpError(408, 'DEADLINE_EXCEEDED', 'The request came too slowly.');
  return new HttpError(400, 'INVALID_ARGUMENT', 'The request is not valid HTTP. Is its URL percent-encoded?');
}

/** A process's HTTP port: `/healthz` for anyone, and routes that each need a role. */
export class HttpServer {
  /** For callers on this machine. */
  url = '';
  /** For callers on other machines. */
  advertisedUrl = '';
  private readonly server: Server;
  private app!: FastifyInstance;

  constructor(private readonly parts: HttpParts) {
    const { tls } = parts.config;
    const answer: RequestListener = (request, response) => this.app.routing(request, response);
    // TCP's keep-alive finds a client that vanished while it waited for an answer.
    const options = { maxHeaderSize: MAX_HEADER_BYTES, keepAlive: true, keepAliveInitialDelay: 30_000 };
    const mutual = tls?.clientCa && { ca: tls.clientCa, requestCert: true, rejectUnauthorized: false };
    this.server = tls
      ? createTlsServer({ ...options, cert: tls.cert, key: tls.key, ...mutual }, answer)
      : createServer(options, answer);
    this.server.keepAliveTimeout = IDLE_CONNECTION_MS;
    this.server.on('clientError', refuseMalformed);
  }

  /** Replaces all routes. The port opens before the services have theirs, and Fastify takes none once it serves. */
  async serve(routes: HttpRoute[]): Promise<void> {
    this.app = await createApp(this.parts, routes);
  }

  async listen(port: number): Promise<void> {
    const { host, advertiseHost, tls } = this.parts.config;
    await once(this.server.listen(port, host), 'listening').catch((error: Error) => {
      throw cannotListen(host, port, 'RHYTHM_HTTP_PORT', error);
    });
    const bound = (this.server.address() as AddressInfo).port;
    const urlOf = (name: string) => `${tls ? 'https' : 'http'}://${joinAddress(name, bound)}`;
    this.url = urlOf(localHost(host));
    this.advertisedUrl = urlOf(advertiseHost ?? outwardHost(host));
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    await within(HANG_UP_MS, closed);
    this.server.closeAllConnections();
    await closed;
  }
}

/** Answers what Node's parser has refused, and so no route has seen. */
function refuseMalformed({ code }: NodeJS.ErrnoException, socket: Duplex): void {
  const problem = toProblem(explainClientError(code));
  const head = `HTTP/1.1 ${problem.status} ${problem.title}\r\nconnection: close\r\ncontent-type: ${PROBLEM_TYPE}`;
  if (socket.writable) socket.write(`${head}\r\n\r\n${JSON.stringify(problem)}\n`);
  socket.destroy();
}
