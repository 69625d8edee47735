import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { DEFAULT_LIMITS, type Limits } from '#common';
import { isLoopback } from './addresses';
import { ConfigError } from './errors';
import { LOG_FORMATS, LOG_LEVELS, type LogConfig } from './logger';
import { Settings } from './settings';
import { parseTokens, type Token } from './tokens';

export const SERVICE_NAMES = ['gateway', 'engine', 'scheduler', 'worker-host'] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];

/** Clients and workers often share a service's environment. */
const CALLERS_VARIABLES = ['RHYTHM_ADDRESS', 'RHYTHM_WORKER_ADDRESS', 'RHYTHM_TOKEN'];

export interface TlsConfig {
  cert: Buffer;
  key: Buffer;
  /** Trusted for the engines' certificates. Default: the system's authorities. */
  ca?: Buffer;
  /** If set, every caller needs a certificate from this authority. */
  clientCa?: Buffer;
  /** The name to expect in an engine's certificate, in place of the address that it announces. */
  serverName?: string;
}

/** docs/settings.md describes each. */
export interface Config extends LogConfig {
  /** Empty if there is none. */
  databaseUrl: string;
  autoMigrate: boolean;
  /** No other process uses the database, so this build's SQL functions replace those of any other of its version. */
  ownsDatabase?: boolean;
  poolSize: number;
  databaseTimeoutMs: number;
  host: string;
  advertiseHost?: string;
  gatewayPort: number;
  workerPort: number;
  enginePort: number;
  /** Default: by service. */
  httpPort?: number;
  /** Default: the gateway's own HTTP address. */
  publicUrl?: string;
  corsOrigins: string[];
  leaseMs: number;
  /** Default: keep everything. */
  retentionMs?: number;
  drainMs: number;
  maxRequests: number;
  maxRequestBytes: number;
  limits: Limits;
  tokens: Token[];
  tokensFile?: string;
  insecure: boolean;
  tls?: TlsConfig;
  /** About variables that mean nothing here. They stop nothing: a release that is rolled back meets those of the next. */
  warnings: string[];
}

export type ConfigOverrides = Partial<Omit<Config, 'limits'>> & { limits?: Partial<Limits> };

const defined = <Fields extends object>(fields: Fields = {} as Fields): Partial<Fields> =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Partial<Fields>;

function readLimits(settings: Settings): Partial<Limits> {
  return {
    sourceBytes: settings.bytes('RHYTHM_MAX_SOURCE_BYTES', 64),
    importBytes: settings.bytes('RHYTHM_MAX_IMPORT_BYTES', 64),
    nesting: settings.integer('RHYTHM_MAX_NESTING', 1, 1000),
    callDepth: settings.integer('RHYTHM_MAX_CALL_DEPTH', 1, 1_000_000),
    payloadBytes: settings.bytes('RHYTHM_MAX_PAYLOAD_BYTES', 64),
    stateBytes: settings.bytes('RHYTHM_MAX_STATE_BYTES', 256),
    pendingChildren: settings.integer('RHYTHM_MAX_PENDING_CHILDREN', 1, 10_000_000),
    work: settings.integer('RHYTHM_MAX_WORK', 1, 1e12),
  };
}

function readTls(settings: Settings): TlsConfig | undefined {
  const cert = settings.pem('RHYTHM_TLS_CERT');
  const key = settings.pem('RHYTHM_TLS_KEY');
  const ca = settings.pem('RHYTHM_TLS_CA');
  const clientCa = settings.pem('RHYTHM_TLS_CLIENT_CA');
  const serverName = settings.text('RHYTHM_TLS_SERVER_NAME');
  if (!cert && !key && !ca && !clientCa) return undefined;
  if (!cert || !key) throw new ConfigError('For TLS, a service needs both RHYTHM_TLS_CERT and RHYTHM_TLS_KEY.');
  if (key.includes('ENCRYPTED')) throw new ConfigError('RHYTHM_TLS_KEY has a passphrase: give a key without one.');
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new ConfigError(`RHYTHM_TLS_CERT and RHYTHM_TLS_KEY are no usable pair (${(error as Error).message}).`);
  }
  const validTo = new Date(new X509Certificate(cert).validTo);
  if (validTo.getTime() < Date.now()) throw new ConfigError(`RHYTHM_TLS_CERT expired at ${validTo.toISOString()}.`);
  return { cert, key, ca, clientCa, serverName };
}

/** `overrides` win over the environment, except where they are undefined. */
export function loadConfig(env: NodeJS.ProcessEnv = process.env, overrides: ConfigOverrides = {}): Config {
  const settings = new Settings(env);
  const port = (name: string) => settings.integer(name, 0, 65535);
  const config: Config = {
    databaseUrl: settings.text('DATABASE_URL') ?? '',
    autoMigrate: settings.flag('RHYTHM_AUTO_MIGRATE') ?? true,
    poolSize: settings.integer('RHYTHM_POOL_SIZE', 1, 1000) ?? 10,
    databaseTimeoutMs: settings.duration('RHYTHM_DATABASE_TIMEOUT', '100ms', '1h') ?? 30_000,
    host: settings.host('RHYTHM_HOST') ?? '127.0.0.1',
    advertiseHost: settings.host('RHYTHM_ADVERTISE_HOST'),
    gatewayPort: port('RHYTHM_GATEWAY_PORT') ?? 7400,
    workerPort: port('RHYTHM_WORKER_PORT') ?? 7401,
    enginePort: port('RHYTHM_ENGINE_PORT') ?? 7402,
    httpPort: port('RHYTHM_HTTP_PORT'),
    publicUrl: settings.baseUrl('RHYTHM_PUBLIC_URL'),
    corsOrigins: settings.origins('RHYTHM_CORS_ORIGINS') ?? [],
    leaseMs: settings.duration('RHYTHM_LEASE', '100ms', '24h') ?? 30_000,
    retentionMs: /^(off|never)$/i.test(settings.text('RHYTHM_RETENTION') ?? '')
      ? undefined
      : settings.duration('RHYTHM_RETENTION', '1ms', '100y'),
    drainMs: settings.duration('RHYTHM_DRAIN_TIMEOUT', '100ms', '1h') ?? 20_000,
    maxRequests: settings.integer('RHYTHM_MAX_IN_FLIGHT_REQUESTS', 1, 10_000_000) ?? 10_000,
    maxRequestBytes: settings.bytes('RHYTHM_MAX_IN_FLIGHT_BYTES', 65536) ?? 128 * 2 ** 20,
    logLevel: settings.choice('RHYTHM_LOG_LEVEL', LOG_LEVELS) ?? 'info',
    logFormat: settings.choice('RHYTHM_LOG_FORMAT', LOG_FORMATS) ?? 'json',
    tokens: parseTokens(settings.text('RHYTHM_TOKENS'), 'RHYTHM_TOKENS'),
    tokensFile: settings.text('RHYTHM_TOKENS_FILE'),
    insecure: settings.flag('RHYTHM_INSECURE') ?? false,
    tls: readTls(settings),
    ...defined(overrides),
    limits: { ...DEFAULT_LIMITS, ...defined(readLimits(settings)), ...defined(overrides.limits) },
    // Last, when every setting has been asked for.
    warnings: settings.describeUnknown(CALLERS_VARIABLES),
  };
  if (config.tokens.length > 0 && config.tokensFile) {
    throw new ConfigError('Set RHYTHM_TOKENS or RHYTHM_TOKENS_FILE, not both.');
  }
  return config;
}

/** What only a process that listens needs. */
export function checkServable({ databaseUrl, host, tokens, tokensFile, insecure }: Config): void {
  if (!isLoopback(host) && tokens.length === 0 && !tokensFile && !insecure) {
    throw new ConfigError(
      `RHYTHM_HOST is ${host}, which other machines can reach: set RHYTHM_TOKENS, or RHYTHM_INSECURE=true to let anyone in.`,
    );
  }
  if (!databaseUrl) throw new ConfigError('DATABASE_URL is not set: give it the URL of a Postgres database.');
}

/** The largest gRPC request: a start with its inputs and a signal, or a flow with its files and their specifiers. */
export function maxMessageBytes({ payloadBytes, sourceBytes, importBytes }: Limits): number {
  return Math.max(4 * payloadBytes, 16 * sourceBytes, sourceBytes + 2 * importBytes, 4 * 2 ** 20) + 2 ** 20;
}

/** The largest response of an engine: as a request, or a flow's sources with their program. */
export function maxResponseBytes(limits: Limits): number {
  return Math.min(maxMessageBytes(limits) + 16 * limits.importBytes, 2 ** 31 - 1);
}
