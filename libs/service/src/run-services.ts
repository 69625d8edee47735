import type { ServiceDefinition } from '@grpc/grpc-js';
import type { Registry } from 'prom-client';
import { checkSchema, type Database, migrate, openDatabase } from '#store';
import { isLoopback } from './addresses';
import { checkServable, type Config, SERVICE_NAMES, type ServiceName } from './config';
import { within } from './deadline';
import { createEngineChannel, type EngineChannel } from './engine-channel';
import type { AnyMethod, Methods } from './grpc-methods';
import { GrpcServer } from './grpc-server';
import { Health } from './health';
import type { HttpRoute } from './http-route';
import { HttpServer } from './http-server';
import { createLogger, type Logger } from './logger';
import { createMetrics, type ProcessMetrics } from './metrics';
import type { ShareTokens } from './share-tokens';
import { Keyring } from './tokens';

export interface ServiceContext {
  config: Config;
  /** This service's own pool. It is closed after `stop`. */
  db: Database;
  logger: Logger;
  /** Served at /metrics, and shared by the services of one process. */
  metrics: Registry;
  engineChannel: EngineChannel;
  shareTokens: ShareTokens;
  /** Where the outside world reaches this process's HTTP port. */
  publicUrl: string;
  /** Listens on this service's port. */
  serveGrpc<Definition extends ServiceDefinition>(
    definition: Definition,
    methods: Methods<Definition>,
  ): Promise<GrpcServer>;
  /** It is served once all services of the process have started. */
  addRoute(route: HttpRoute): void;
}

export interface RunningService {
  stop(): Promise<void>;
}

export type StartService = (context: ServiceContext) => Promise<RunningService>;

export interface RunningServices {
  /** `host:port` of each service that speaks gRPC. */
  addresses: Partial<Record<ServiceName, string>>;
  httpUrl: string;
  /** Drains and stops everything. It may be called more than once. */
  stop(): Promise<void>;
}

/** Each is there before those that call it, and stops after them. */
const START_ORDER: ServiceName[] = ['engine', 'scheduler', 'worker-host', 'gateway'];
const FIRST_HTTP_PORT = 7480;
const GRPC_PORTS = {
  gateway: ['gatewayPort', 'RHYTHM_GATEWAY_PORT'],
  engine: ['enginePort', 'RHYTHM_ENGINE_PORT'],
  'worker-host': ['workerPort', 'RHYTHM_WORKER_PORT'],
} as const;
/** What a service gets, beyond its server's drain, to let go of what it holds. */
const STOP_MARGIN_MS = 3000;
const CANCELLED_WARNING_EVERY_MS = 60_000;

async function prepareSchema(db: Database, config: Config, logger: Logger): Promise<void> {
  const warn = (message: string) => logger.warn(message);
  if (!config.autoMigrate) return checkSchema(db, { warn });
  const onApplied = (migration: string) => logger.info({ migration }, 'applied a migration');
  await migrate(db, { explicit: config.ownsDatabase, warn, onApplied });
}

function warnIfOpen({ host, tls }: Config, keyring: Keyring, logger: Logger): void {
  if (isLoopback(host)) return;
  if (!keyring.enabled) logger.warn('RHYTHM_INSECURE is set: whoever reaches this host may do anything');
  else if (!tls) logger.warn('TLS is off: tokens and payloads cross the network in the clear');
}

/** Health misses what befalls only some statements, such as a lock on one table. */
function reportCancelled(service: ServiceName, logger: Logger, metrics: ProcessMetrics): (error: Error) => void {
  let warnedAt = -Infinity;
  return ({ message }) => {
    metrics.cancelledStatements.inc({ service });
    if (performance.now() - warnedAt < CANCELLED_WARNING_EVERY_MS) return;
    warnedAt = performance.now();
    logger.warn({ problem: message }, 'a statement was cancelled; more within a minute are only counted');
  };
}

/** Runs the given services in this process. If one cannot start, nothing stays open. It handles no signals. */
export async function runServices(
  services: Partial<Record<ServiceName, StartService>>,
  config: Config,
  logger: Logger = createLogger(config),
): Promise<RunningServices> {
  for (const warning of config.warnings) logger.warn(warning);
  checkServable(config);
  const names = START_ORDER.filter((name) => services[name]);
  if (names.length === 0) throw new TypeError(`Name at least one service of ${SERVICE_NAMES.join(', ')}.`);

  const closers: (() => unknown)[] = [];
  const closeAll = async () => {
    for (const close of closers.splice(0).reverse()) {
      try {
        const closing = (async () => close())();
        if (!(await within(config.drainMs + STOP_MARGIN_MS, closing))) logger.warn('gave up waiting for a drain');
      } catch (err) {
        logger.error({ err }, 'a service did not stop cleanly');
      }
    }
  };
  const open = async (name: string, poolSize: number, onCancelled?: (error: Error) => void) => {
    const { databaseUrl: url, databaseTimeoutMs: deadlineMs } = config;
    const db = await openDatabase({ url, applicationName: `rhythm-${name}`, poolSize, deadlineMs, onCancelled });
    closers.push(() => db.end());
    return db;
  };

  try {
    const keyring = new Keyring(config, logger);
    closers.push(() => keyring.close());
    // Health has a connection of its own, so that a busy pool does not look like an outage.
    const own = await open('health', 1);
    const health = new Health(own, logger);
    closers.push(() => health.enter('stopping'));
    const metrics = createMetrics(health);
    const countFailure = (route: string, code: string) => metrics.httpFailures.inc({ route, code });
    const http = new HttpServer({ config, keyring, health, logger, onFailure: countFailure });
    const routes = [metrics.route];
    await http.serve(routes);
    await http.listen(config.httpPort ?? FIRST_HTTP_PORT + SERVICE_NAMES.findIndex((name) => services[name]));
    closers.push(() => http.close());
    await prepareSchema(own, config, logger);

    const addresses: RunningServices['addresses'] = {};
    for (const service of names) {
      const child = logger.child({ service });
      const onFailure = (method: string, code: string) => metrics.grpcFailures.inc({ service, method, code });
      const running = await services[service]!({
        config,
        db: await open(service, config.poolSize, reportCancelled(service, child, metrics)),
        logger: child,
        metrics: metrics.registry,
        engineChannel: createEngineChannel(config, keyring, child),
        shareTokens: keyring.shares,
        publicUrl: config.publicUrl ?? http.advertisedUrl,
        addRoute: (route) => void routes.push(route),
        async serveGrpc(definition, methods) {
          if (service === 'scheduler') throw new TypeError('The scheduler has no gRPC port.');
          const parts = { config, logger: child, keyring, health, onFailure };
          const server = new GrpcServer(parts, definition, methods as Record<string, AnyMethod>);
          closers.push(() => server.stop());
          const [field, variable] = GRPC_PORTS[service];
          await server.listen(config[field], variable);
          addresses[service] = server.address;
          return server;
        },
      });
      closers.push(() => running.stop());
    }

    if (routes.length > 1) await http.serve(routes);
    warnIfOpen(config, keyring, logger);
    health.enter('ok');
    logger.info({ services: names, addresses, http: http.url }, 'ready');
    let stopped: Promise<void> | undefined;
    const stop = async () => {
      health.enter('stopping');
      await closeAll();
      logger.info('stopped');
    };
    return { addresses, httpUrl: http.url, stop: () => (stopped ??= stop()) };
  } catch (error) {
    await closeAll();
    throw error;
  }
}
