import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { type ChannelCredentials, type ChannelOptions, credentials } from '@grpc/grpc-js';

export interface ClientTls {
  ca?: Buffer;
  cert?: Buffer;
  key?: Buffer;
  /** What the server's certificate must name. Default: the host of the address. */
  serverName?: string;
}

/**
 * What a client needs to reach `address`, which is `host:port`. grpc-js would send an IP address as the TLS server
 * name, which Node 25 and later refuse. A name that no server has goes in its place, and the address is checked here.
 */
export function secureChannel(
  address: string,
  { ca, cert, key, serverName }: ClientTls,
): { credentials: ChannelCredentials; options: ChannelOptions } {
  const expected = serverName || address.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  return {
    credentials: credentials.createSsl(ca, key, cert, {
      checkServerIdentity: (_, certificate) => checkServerIdentity(expected, certificate),
    }),
    options: { 'grpc.ssl_target_name_override': isIP(expected) ? 'ip.invalid' : expected },
  };
}
