import { ServerInterceptingCall, type ServerInterceptor } from '@grpc/grpc-js';
import { bearerOf, type Keyring, type Need } from './tokens';

/**
 * Checks a call's token before any of its messages is read, and again whenever the tokens change, so that a stream
 * does not outlive its token. A method that `needs` does not list is for admins.
 */
export function createGuard(
  keyring: Keyring,
  needs: Map<string, Need>,
  onRefusal: (path: string, code: string) => void,
): ServerInterceptor {
  const open = new Set<() => void>();
  keyring.onChange(() => open.forEach((check) => check()));

  return ({ path }, call) => {
    if (path.startsWith('/grpc.health.v1.Health/')) return new ServerInterceptingCall(call);
    const need = path.startsWith('/grpc.reflection.') ? 'any' : (needs.get(path) ?? 'admin');
    let secret: string | undefined;
    let allowed = false;
    const check = () => {
      const refusal = keyring.refusal(secret, need);
      allowed = refusal === undefined;
      if (!refusal) return;
      open.delete(check);
      onRefusal(path, refusal.code);
      call.sendStatus(refusal.toStatus());
    };
    return new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata(metadata, next) {
            secret = bearerOf(metadata.get('authorization')[0]);
            open.add(check);
            check();
            if (allowed) next(metadata);
          },
          onReceiveMessage(message, next) {
            if (allowed) next(message);
          },
          onCancel: () => void open.delete(check),
        }),
    });
  };
}
