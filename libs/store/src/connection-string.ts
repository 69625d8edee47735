import { existsSync, readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { DatabaseSetupError } from './database-errors';

/** Where and how to connect, as libpq would read it from a URL and the PG* variables. */
export interface Target {
  host: string;
  port: number;
  user: string;
  password?: string;
  database: string;
  options?: string;
  applicationName?: string;
  connectTimeoutMs: number;
  channelBinding: string;
  /** The ways to connect, in the order that `sslmode` tries them. False is without TLS. */
  transports: (ConnectionOptions | false)[];
}

/** Each parameter that is understood, and the variable that stands in for it. */
const VARIABLES: Record<string, string> = {
  host: 'PGHOST',
  port: 'PGPORT',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  dbname: 'PGDATABASE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  channel_binding: 'PGCHANNELBINDING',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
  sslpassword: '',
};
/** Other tools put these in a URL that an application may share with us. None bears on safety. */
const IGNORED = /^(schema|pgbouncer|connection_limit|pool_timeout|uselibpqcompat|keepalives(_\w+)?)$/;
const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
const SHAPE =
  /^postgres(?:ql)?:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?(\[[^\]]*\]|[^:/?@]*)(?::(\d*))?(?:\/([^?@]*))?(?:\?(.*))?$/i;

type Parameters = Record<string, string | undefined>;

// No message quotes the URL: in a malformed one, any part may be the password.
const invalid = (problem: string) => new DatabaseSetupError(`The database URL ${problem}.`);

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid('has a % that starts no escape: write it as %25');
  }
}

function readParameters(url: string, env: NodeJS.ProcessEnv): Parameters {
  const parts = SHAPE.exec(url.trim());
  if (!parts) {
    throw invalid(
      'must look like postgres://user:password@host:5432/database, with one host, and with any / ? or % in the password percent-encoded',
    );
  }
  const [user, password, host, port, dbname] = parts.slice(1, 6).map((part) => part && decode(part));
  const given: Parameters = { user, password, host: host?.replace(/^\[|\]$/g, ''), port, dbname };
  for (const pair of (parts[6] ?? '').split('&').filter(Boolean)) {
    const [name, ...rest] = pair.split('=');
    const value = decode(rest.join('='));
    if (name === 'ssl' && value === 'true') given.sslmode = 'require';
    else if (Object.hasOwn(VARIABLES, name)) given[name] = value;
    else if (!IGNORED.test(name)) {
      const which = /^\w+$/.test(name) ? `the parameter "${name}"` : 'a parameter';
      throw invalid(`has ${which}, which is not one of ${Object.keys(VARIABLES).join(', ')}`);
    }
  }
  for (const [name, variable] of Object.entries(VARIABLES)) given[name] ||= env[variable] || undefined;
  return given;
}

/** The file that a parameter names, else libpq's default one, if that exists. */
function readPem(given: Parameters, name: string, fallback: string, env: NodeJS.ProcessEnv): Buffer | undefined {
  const path = given[name] ?? join(env.HOME ?? homedir(), '.postgresql', fallback);
  if (!given[name] && !existsSync(path)) return undefined;
  try {
    return readFileSync(path);
  } catch (error) {
    throw invalid(`names ${name} ${path}, which cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
}

function readTransports(given: Parameters, host: string, env: NodeJS.ProcessEnv): Target['transports'] {
  const system = given.sslrootcert === 'system';
  const mode = given.sslmode ?? (system ? 'verify-full' : 'prefer');
  if (!SSL_MODES.includes(mode)) throw invalid(`has sslmode "${mode}", which is not one of ${SSL_MODES.join(', ')}`);
  if (system && mode !== 'verify-full') throw invalid('has sslrootcert=system, which needs sslmode=verify-full');
  if (mode === 'disable' || host.startsWith('/')) return [false];

  const ca = system ? undefined : readPem(given, 'sslrootcert', 'root.crt', env);
  if (mode.startsWith('verify') && !ca && !system) {
    throw invalid(`has sslmode=${mode} but no root certificate: add sslrootcert=FILE, or sslrootcert=system`);
  }
  const cert = readPem(given, 'sslcert', 'postgresql.crt', env);
  const tls: ConnectionOptions = {
    ca,
    cert,
    key: cert && readPem(given, 'sslkey', 'postgresql.key', env),
    passphrase: given.sslpassword,
    crl: ca && readPem(given, 'sslcrl', 'root.crl', env),
    // As in libpq, a root certificate is used in every mode once it is there.
    rejectUnauthorized: system || ca !== undefined,
    ...(mode === 'verify-full' ? {} : { checkServerIdentity: () => undefined }),
  };
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}

export function parseConnectionString(url: string, env: NodeJS.ProcessEnv = process.env): Target {
  const given = readParameters(url, env);
  const host = given.host ?? 'localhost';
  const port = Number(given.port ?? 5432);
  const timeout = Number(given.connect_timeout ?? 5);
  const channelBinding = given.channel_binding ?? 'prefer';
  const user = given.user ?? env.USER ?? userInfo().username;
  if (host.includes(',')) throw invalid('must name one host');
  if (!Number.isInteger(port) || port < 1 || port > 65535) throw invalid('must have a port from 1 to 65535');
  if (!Number.isInteger(timeout)) throw invalid('must give connect_timeout in whole seconds');
  if (!['disable', 'prefer', 'require'].includes(channelBinding)) {
    throw invalid('must give channel_binding as disable, prefer or require');
  }
  return {
    host,
    port,
    user,
    password: given.password,
    database: given.dbname ?? user,
    options: given.options,
    applicationName: given.application_name,
    connectTimeoutMs: Math.max(0, timeout) * 1000,
    channelBinding,
    transports: readTransports(given, host, env),
  };
}

/** Names the database for a message, without the password. */
export function describeTarget({ host, port, database }: Target): string {
  const place = host.startsWith('/') ? host : host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
  return `the database "${database}" at ${place}`;
}
