import type { TLSSocket } from 'node:tls';
import type { FastifyRequest } from 'fastify';
import { isLoopback } from './addresses';
import type { Config } from './config';
import { ServiceError } from './errors';
import { type HttpRoute, isApi } from './http-route';
import { isShareToken } from './share-tokens';
import { bearerOf, type Keyring } from './tokens';

const denied = (message: string) => new ServiceError('PERMISSION_DENIED', message);
const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

/** Browsers attach remembered credentials to what other sites make them send. Links from other sites are fine. */
function isCrossSite({ method, headers }: FastifyRequest): boolean {
  const site = headers['sec-fetch-site'];
  if (site === undefined) return headers.origin !== undefined && parseUrl(headers.origin)?.host !== headers.host;
  const followsLink = method === 'GET' && headers['sec-fetch-dest'] === 'document';
  return site !== 'same-origin' && site !== 'none' && !followsLink;
}

/** `authorized` alone is also true of a resumed TLS 1.3 session that never had a certificate. */
const isCertified = (socket: TLSSocket): boolean => socket.authorized && socket.getPeerCertificate().raw !== undefined;

function secretOf(request: FastifyRequest): string | undefined {
  const { token } = request.query as { token?: unknown };
  if (token !== undefined && isApi(request)) {
    if (typeof token === 'string' && isShareToken(token)) return token;
    throw new ServiceError(
      'UNAUTHENTICATED',
      'Only a share token may stand in a URL: send any other as a bearer token.',
    );
  }
  const { authorization = '' } = request.headers;
  const basic = /^basic +(\S+)$/i.exec(authorization);
  // A password that the browser remembers for the dashboard is not for other sites, even configured ones.
  if (!basic || isCrossSite(request)) return bearerOf(authorization);
  const pair = Buffer.from(basic[1], 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

/** Decides who may call what on the HTTP port. */
export class HttpGuard {
  constructor(
    private readonly config: Config,
    private readonly keyring: Keyring,
  ) {}

  /** Throws unless the request may go on, and gives its token. */
  check(request: FastifyRequest, route: HttpRoute | undefined): string | undefined {
    // Not at the handshake, because probes of health have no certificate.
    if (this.config.tls?.clientCa && !isCertified(request.raw.socket as TLSSocket)) {
      throw denied('This server needs a client certificate from its authority.');
    }
    if (route?.role === 'public') return undefined;
    this.checkSite(request);
    const secret = secretOf(request);
    const refusal = this.refusal(secret, route);
    if (refusal) throw refusal;
    return secret;
  }

  refusal(secret: string | undefined, route: HttpRoute | undefined): ServiceError | undefined {
    if (route?.role === 'public') return undefined;
    return this.keyring.refusal(secret, route?.role ?? 'any', route?.takesShare);
  }

  /** Whether the request comes from a page of RHYTHM_CORS_ORIGINS, and is one that such a page may make. */
  allowsOrigin(request: FastifyRequest): boolean {
    return isApi(request) && this.config.corsOrigins.includes(request.headers.origin ?? '');
  }

  private checkSite(request: FastifyRequest): void {
    // Without tokens, only the Host header tells this machine's pages from a site whose name was pointed at it.
    const host = parseUrl(`http://${request.headers.host}`)?.hostname.replace(/^\[|\]$/g, '') ?? '';
    if (!this.keyring.enabled && !this.config.insecure && !isLoopback(host)) {
      throw denied('Without tokens, this server answers only to localhost.');
    }
    if (isCrossSite(request) && !this.allowsOrigin(request)) {
      const exception = isApi(request) ? ', unless RHYTHM_CORS_ORIGINS lists their origin' : '';
      throw denied(`Requests from other sites are refused${exception}.`);
    }
  }
}
