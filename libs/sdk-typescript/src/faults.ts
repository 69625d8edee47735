import { status } from '@grpc/grpc-js';
import type { Endpoint } from './endpoint';
import { RhythmError } from './errors';

/** How a call ended, if not with an answer. */
export interface Fault {
  code: number;
  details: string;
}

export const NO_ANSWER: Fault = { code: status.UNAVAILABLE, details: 'No connection established: ETIMEDOUT' };
export const DROPPED: Fault = { code: status.UNAVAILABLE, details: 'Connection dropped' };

/** Whether the same request may fare better later. */
export function isTransient({ code, details }: Fault): boolean {
  if (code === status.RESOURCE_EXHAUSTED) return !/larger than/.test(details);
  if (code === status.INTERNAL) return /RST_STREAM|Write error|ECONNRESET|EPIPE/.test(details);
  return code === status.UNAVAILABLE || code === status.CANCELLED || code === status.DEADLINE_EXCEEDED;
}

/** The pause after this many failures in a row. The jitter keeps many clients from coming back together. */
export function backoff(failures: number): number {
  return Math.min(25 * 2 ** failures, 1000) * (0.5 + Math.random() / 2);
}

/** What grpc-js says when the fault is the connection's, not the server's. */
const TRANSPORT =
  /^(No connection established|Name resolution failed|Connection dropped|Call cancelled|Write error)|ECONNRESET|RST_STREAM/;

function transportReason(details: string): string {
  if (/ECONNREFUSED/.test(details)) return 'nothing listens there';
  if (/Name resolution|ENOTFOUND|EAI_AGAIN/.test(details)) return 'the host name is unknown';
  if (/ETIMEDOUT|EHOSTUNREACH|ENETUNREACH/.test(details)) return 'it does not answer';
  if (/wrong version number/.test(details)) return 'it does not speak TLS';
  const certificate = /[^:.]*certificate[^:.]*|Hostname\/IP does not match[^:]*/i.exec(details);
  if (certificate) return `TLS failed (${certificate[0].trim()})`;
  return 'the connection was closed, as happens when the server stops or expects other TLS settings';
}

/** The fault as one sentence. */
export function explain({ code, details }: Fault, { role, address }: Endpoint): RhythmError {
  const server = `Rhythm ${role.name} at ${address}`;
  const cause = { code, details };
  if (isTransient(cause) && TRANSPORT.test(details)) {
    return new RhythmError(status.UNAVAILABLE, `Cannot reach the ${server}: ${transportReason(details)}.`, { cause });
  }
  if (code === status.DEADLINE_EXCEEDED) return new RhythmError(code, `The ${server} did not answer in time.`);
  if (code === status.UNIMPLEMENTED) {
    const hint = `a ${role.name} listens on port ${role.port} by default`;
    return new RhythmError(code, `The server at ${address} is no Rhythm ${role.name}, or an older one; ${hint}.`);
  }
  const sizes = code === status.RESOURCE_EXHAUSTED && /larger than max \((\d+) vs\.? (\d+)/.exec(details);
  if (sizes) {
    return new RhythmError(code, `The request is ${sizes[1]} bytes, over the payload limit of the ${server}.`);
  }
  return new RhythmError(code, details);
}
