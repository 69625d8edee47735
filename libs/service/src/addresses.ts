import { BlockList, isIP } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { ConfigError } from './errors';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host.toLowerCase() === 'localhost' : LOOPBACK.check(host, family === 6 ? 'ipv6' : 'ipv4');
}

export const joinAddress = (host: string, port: number): string => `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;

const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

/** Where this machine reaches a server that is bound to `host`. */
export const localHost = (host: string): string => (isWildcard(host) ? '127.0.0.1' : host);

/** Where other machines reach it. */
export function outwardHost(host: string): string {
  if (!isWildcard(host)) return host;
  const outward = Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ internal, address }) => !internal && !/^(fe80:|169\.254\.)/.test(address));
  return (outward.find(({ family }) => family === 'IPv4') ?? outward[0])?.address ?? hostname();
}

export function cannotListen(host: string, port: number, portVariable: string, cause: Error): ConfigError {
  const reason = cause.message.includes('EADDRINUSE')
    ? `the port is in use; set ${portVariable} to another`
    : cause.message.includes('EACCES')
      ? `this user may not use that port; set ${portVariable} to another`
      : 'RHYTHM_HOST is no address of this machine';
  return new ConfigError(`Cannot listen on ${joinAddress(host, port)}: ${reason}.`, { cause });
}
