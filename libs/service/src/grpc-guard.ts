import { ServerInterceptingCall, type ServerInterceptor } from '@grpc/grpc-js';
import type { AnyMethod } from './grpc-methods';
import { bearerOf, type Keyring } from './tokens';

/**
 * Checks a call's token before any of its messages is read, and again whenever it may have lapsed, so that a stream
 * does not outlive its token. A path that `methods` does not list is for admins.
 */
export function createGuard(
  keyring: Keyring,
  methods: Map<string, AnyMethod>,
  onRefusal: (path: string, code: string) => void,
): ServerInterceptor {
  return ({ path }, call) => {
    if (path.startsWith('/grpc.health.v1.Health/')) return new ServerInterceptingCall(call);
    const method = methods.get(path);
    const need = path.startsWith('/grpc.reflection.') ? 'any' : (method?.role ?? 'admin');
    let secret: string | undefined;
    let allowed = false;
    let unwatch: (() => void) | undefined;
    const check = () => {
      const refusal = keyring.refusal(secret, need, method?.handleShared !== undefined);
      allowed = refusal === undefined;
      if (!refusal) return;
      unwatch?.();
      onRefusal(path, refusal.code);
      call.sendStatus(refusal.toStatus());
    };
    return new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata(metadata, next) {
            secret = bearerOf(metadata.get('authorization')[0]);
            unwatch = keyring.watch(secret, check);
            check();
            if (allowed) next(metadata);
          },
          onReceiveMessage(message, next) {
            if (allowed) next(message);
          },
          onCancel: () => unwatch?.(),
        }),
    });
  };
}
