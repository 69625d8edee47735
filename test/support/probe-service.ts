import { type ChannelCredentials, Client, credentials, Metadata, status } from '@grpc/grpc-js';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';

const asIs = (bytes: Buffer) => bytes;

export function bearer(token?: string): Metadata {
  const metadata = new Metadata();
  if (token) metadata.set('authorization', `Bearer ${token}`);
  return metadata;
}

export interface RawCall {
  token?: string;
  message?: Buffer;
  channel?: ChannelCredentials;
}

/** Sends one message, empty by default, to any method, and gives the status by name and the first reply. */
export function callRaw(address: string, path: string, { token, message, channel }: RawCall = {}) {
  const client = new Client(address, channel ?? credentials.createInsecure(), { 'grpc.use_local_subchannel_pool': 1 });
  return new Promise<{ code: string; reply?: Buffer }>((resolve) => {
    const call = client.makeBidiStreamRequest(path, asIs, asIs, bearer(token), { deadline: Date.now() + 20_000 });
    let reply: Buffer | undefined;
    call.on('data', (bytes: Buffer) => (reply ??= bytes)).on('error', () => {});
    call.on('status', ({ code }) => setImmediate(() => resolve({ code: status[code], reply })));
    call.end(message ?? Buffer.alloc(0));
  }).finally(() => client.close());
}

export async function grpcHealth(address: string, options?: RawCall): Promise<string> {
  const { code, reply } = await callRaw(address, '/grpc.health.v1.Health/Check', options);
  return reply ? ['UNKNOWN', 'SERVING', 'NOT_SERVING'][reply[1]] : code;
}

/** Unlike `fetch`, it can set any header and present a certificate. */
export async function httpCall(url: string, options: RequestOptions = {}) {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = url.startsWith('https') ? httpsRequest : httpRequest;
    request(url, { agent: false, ...options }, resolve)
      .on('error', reject)
      .end();
  });
  return { status: response.statusCode, body: await text(response) };
}
