import { type ChannelCredentials, type ChannelOptions, credentials, Metadata } from '@grpc/grpc-js';
import { type Config, maxMessageBytes } from './config';
import type { Keyring } from './tokens';

/** For `new EngineServiceClient(address, credentials, options)`, and `metadata()` on each call. */
export interface EngineChannel {
  credentials: ChannelCredentials;
  options: ChannelOptions;
  /** Holds the current token, so ask again for each call. */
  metadata(): Metadata;
}

export function createEngineChannel({ tls, limits }: Config, keyring: Keyring): EngineChannel {
  return {
    credentials: tls ? credentials.createSsl(tls.ca, tls.key, tls.cert) : credentials.createInsecure(),
    options: {
      'grpc.enable_channelz': 0,
      'grpc.enable_retries': 0,
      'grpc.enable_http_proxy': 0,
      'grpc.service_config_disable_resolution': 1,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.max_receive_message_length': maxMessageBytes(limits),
      'grpc-node.max_session_memory': Number.MAX_SAFE_INTEGER,
      'grpc.initial_reconnect_backoff_ms': 100,
      'grpc.max_reconnect_backoff_ms': 1000,
      'grpc.keepalive_time_ms': 10_000,
      'grpc.keepalive_timeout_ms': 10_000,
      ...(tls?.serverName && { 'grpc.ssl_target_name_override': tls.serverName }),
    },
    metadata() {
      const metadata = new Metadata();
      const secret = keyring.ownSecret;
      if (secret) metadata.set('authorization', `Bearer ${secret}`);
      return metadata;
    },
  };
}
