import {
  type handleBidiStreamingCall,
  type handleServerStreamingCall,
  type handleUnaryCall,
  logVerbosity,
  type Metadata,
  type MethodDefinition,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  type ServerWritableStream,
  type ServiceDefinition,
  setLogVerbosity,
  status,
} from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import { cannotListen, joinAddress, localHost, outwardHost } from './addresses';
import { Calls } from './calls';
import { type Config, maxMessageBytes } from './config';
import { within } from './deadline';
import { toServiceError } from './errors';
import { createGuard } from './grpc-guard';
import {
  type AnyMethod,
  failStream,
  type FeedMethod,
  methodFor,
  type StreamMethod,
  type UnaryMethod,
} from './grpc-methods';
import type { Health } from './health';
import type { Logger } from './logger';
import { addReflection } from './reflection';
import { bearerOf, type Keyring } from './tokens';

/** Smaller requests are bounded by their number alone. */
const LARGE_REQUEST_BYTES = 4096;
/** How long clients get to take their last messages and hang up. */
const HANG_UP_MS = 1000;

export interface GrpcServerParts {
  config: Config;
  logger: Logger;
  keyring: Keyring;
  health: Health;
  /** Called for each call that ends in an error, with the method's name as in its proto file. */
  onFailure(method: string, code: string): void;
}

/** One gRPC service on its port, with health, reflection, tokens and a bound on its load. */
export class GrpcServer {
  /** For callers on this machine. */
  address = '';
  /** For callers on other machines. */
  advertisedAddress = '';
  readonly calls: Calls;
  private readonly server: Server;
  private readonly sizes = new WeakMap<object, number>();
  private readonly report: (serving: boolean) => void;
  private stopping?: Promise<void>;

  constructor(
    private readonly parts: GrpcServerParts,
    definition: ServiceDefinition,
    methods: Record<string, AnyMethod>,
  ) {
    const { config, keyring, health } = parts;
    // grpc-js would print what we report ourselves, such as a port in use.
    if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
    const entries = Object.entries(definition);
    const byPath = new Map(entries.map(([name, { path }]) => [path, methods[name]]));
    const isGuarded = keyring.enabled || Object.values(methods).some((method) => method.handleShared);
    this.calls = new Calls(config);
    this.server = new Server({
      interceptors: isGuarded ? [createGuard(keyring, byPath, (path, code) => this.count(path, code))] : [],
      'grpc.enable_channelz': 0,
      'grpc.max_receive_message_length': maxMessageBytes(config.limits),
      'grpc.keepalive_time_ms': 30_000,
      'grpc.keepalive_timeout_ms': 20_000,
    });
    for (const [name, wire] of entries) {
      const method = methods[name];
      if (method.kind === 'stream') this.server.addService({ [name]: wire }, { [name]: this.serveStream(method) });
      else if (method.kind === 'feed') this.server.addService({ [name]: wire }, { [name]: this.serveFeed(method) });
      else this.server.addService({ [name]: this.measured(wire) }, { [name]: this.serveUnary(method) });
    }

    const service = entries[0][1].path.split('/')[1];
    const statuses = new HealthImplementation();
    this.report = (serving) => {
      for (const name of ['', service]) statuses.setStatus(name, serving ? 'SERVING' : 'NOT_SERVING');
    };
    health.watch((serving) => this.report(serving && !this.stopping));
    statuses.addToServer(this.server);
    addReflection(this.server, service);
  }

  async listen(port: number, portVariable: string): Promise<void> {
    const { host, advertiseHost, tls } = this.parts.config;
    const credentials = tls
      ? ServerCredentials.createSsl(
          tls.clientCa ?? null,
          [{ cert_chain: tls.cert, private_key: tls.key }],
          tls.clientCa !== undefined,
        )
      : ServerCredentials.createInsecure();
    const bound = await new Promise<number>((resolve, reject) => {
      this.server.bindAsync(joinAddress(host, port), credentials, (error, actual) =>
        error ? reject(cannotListen(host, port, portVariable, error)) : resolve(actual),
      );
    });
    this.address = joinAddress(localHost(host), bound);
    this.advertisedAddress = joinAddress(advertiseHost ?? outwardHost(host), bound);
  }

  /** Drains, as `Calls.drain` describes, and closes the port. */
  stop(finish?: () => unknown): Promise<void> {
    return (this.stopping ??= this.drain(finish));
  }

  private async drain(finish?: () => unknown): Promise<void> {
    this.report(false);
    const closed = new Promise((resolve) => this.server.tryShutdown(resolve));
    try {
      await this.calls.drain(finish);
    } finally {
      await within(HANG_UP_MS, closed);
      this.server.forceShutdown();
    }
  }

  private measured(wire: MethodDefinition<object, object>): MethodDefinition<object, object> {
    const requestDeserialize = (bytes: Buffer) => {
      const request = wire.requestDeserialize(bytes);
      if (bytes.length > LARGE_REQUEST_BYTES) this.sizes.set(request, bytes.length);
      return request;
    };
    return { ...wire, requestDeserialize };
  }

  private count(path: string, code: string): void {
    this.parts.onFailure(path.slice(path.lastIndexOf('/') + 1), code);
  }

  private methodFor<Known extends AnyMethod>(method: Known, { metadata }: { metadata: Metadata }): Known {
    if (!method.handleShared) return method;
    return methodFor(method, this.parts.keyring.shares.read(bearerOf(metadata.get('authorization')[0])));
  }

  private serveUnary(method: UnaryMethod<object, object>): handleUnaryCall<object, object> {
    return async (call, answer) => {
      if (call.cancelled) return;
      const bytes = this.sizes.get(call.request) ?? 0;
      try {
        answer(null, await this.calls.answer(this.methodFor(method, call), call.request, call, bytes));
      } catch (error) {
        const refusal = toServiceError(error, this.parts.logger);
        this.count(call.getPath(), refusal.code);
        answer(refusal.toStatus());
      }
    };
  }

  private serveStream(method: StreamMethod<object, object>): handleBidiStreamingCall<object, object> {
    return (call) => this.serveLasting(call, () => this.methodFor(method, call).handle(call));
  }

  private serveFeed(method: FeedMethod<object, object>): handleServerStreamingCall<object, object> {
    return (call) =>
      this.serveLasting(call, async () => {
        const ended = new AbortController();
        const { signal } = ended;
        let release: (value?: unknown) => void = () => {};
        call.once('cancelled', () => {
          ended.abort();
          release();
        });
        try {
          for await (const response of this.methodFor(method, call).handle(call.request, signal)) {
            if (call.cancelled || call.writableEnded) return;
            // The stream's own buffer would hold 16 responses for a client that has stopped reading.
            await new Promise((resolve) => call.write(response, (release = resolve)));
          }
          call.end();
        } catch (error) {
          if (!signal.aborted && !call.writableEnded) throw error;
        }
      });
  }

  private async serveLasting(
    call: ServerWritableStream<object, object> | ServerDuplexStream<object, object>,
    serve: () => void | Promise<void>,
  ): Promise<void> {
    const { logger } = this.parts;
    // Here, because a handler may fail its stream long after it has returned.
    call.once('error', ({ code }: Error & { code?: status }) =>
      this.count(call.getPath(), status[code ?? status.UNKNOWN]),
    );
    try {
      if (call.cancelled) return;
      this.calls.keepOpen(call, 0, (reason) => failStream(call, reason, logger));
      await serve();
    } catch (error) {
      failStream(call, error, logger);
    }
  }
}
