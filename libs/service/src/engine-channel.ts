import { type ClientOptions, credentials, InterceptingCall, type Interceptor, Metadata, status } from '@grpc/grpc-js';
import { secureChannel } from '#protocol';
import { EngineServiceClient } from '#protocol/internal';
import { type Config, maxResponseBytes } from './config';
import type { Logger } from './logger';
import type { Keyring } from './tokens';

/** How a service calls the engines. */
export interface EngineChannel {
  connect(address: string): EngineServiceClient;
  /** For each call. It holds the current token, so ask again every time. */
  metadata(): Metadata;
}

/** An engine that has just stopped, or a token that has just changed, fails a call or two. */
const FAILURES_TO_WARN = 3;
const FAILURES_BETWEEN_WARNINGS = 60;
const NEVER_CONNECTED = /^(No connection established|Name resolution failed)/;
const ADVICE: [problem: RegExp, variables: string][] = [
  [/altnames/, 'RHYTHM_TLS_SERVER_NAME'],
  [/verify|self.signed|issuer/, 'RHYTHM_TLS_CA'],
  [/token/, 'that all services have the same tokens'],
  [/ECONNREFUSED|ETIMEDOUT|UNREACH|resolution failed/, "that it runs, and the engine's RHYTHM_ADVERTISE_HOST"],
  [/^/, 'that all services have the same TLS settings, and for mutual TLS a certificate that is valid for clients'],
];

/** Work goes on through the queue tables when no engine answers, so without this a wrong setting would show nowhere. */
function warnOfFailures(engine: string, logger: Logger): Interceptor {
  let failures = 0;
  const note = (code: status, details: string) => {
    const isRefused = code === status.UNAUTHENTICATED || code === status.PERMISSION_DENIED;
    failures = isRefused || NEVER_CONNECTED.test(details) ? failures + 1 : 0;
    if (failures % FAILURES_BETWEEN_WARNINGS !== FAILURES_TO_WARN) return;
    const [, advice] = ADVICE.find(([problem]) => problem.test(details))!;
    logger.warn({ engine, problem: details }, `cannot reach an engine: check ${advice}`);
  };
  return (options, nextCall) =>
    new InterceptingCall(nextCall(options), {
      start: (metadata, _, next) =>
        next(metadata, {
          onReceiveStatus(end, pass) {
            note(end.code, end.details);
            pass(end);
          },
        }),
    });
}

export function createEngineChannel({ tls, limits }: Config, keyring: Keyring, logger: Logger): EngineChannel {
  const options: ClientOptions = {
    'grpc.enable_channelz': 0,
    'grpc.enable_retries': 0,
    'grpc.enable_http_proxy': 0,
    'grpc.service_config_disable_resolution': 1,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.max_receive_message_length': maxResponseBytes(limits),
    'grpc-node.max_session_memory': Number.MAX_SAFE_INTEGER,
    'grpc.initial_reconnect_backoff_ms': 100,
    'grpc.max_reconnect_backoff_ms': 1000,
    'grpc.keepalive_time_ms': 10_000,
    'grpc.keepalive_timeout_ms': 10_000,
  };
  return {
    connect(address) {
      const transport = tls && secureChannel(address, tls);
      return new EngineServiceClient(address, transport?.credentials ?? credentials.createInsecure(), {
        ...options,
        ...transport?.options,
        interceptors: [warnOfFailures(address, logger)],
      });
    },
    metadata() {
      const metadata = new Metadata();
      const secret = keyring.ownSecret;
      if (secret) metadata.set('authorization', `Bearer ${secret}`);
      return metadata;
    },
  };
}
