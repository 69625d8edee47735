import type { ServerDuplexStream } from '@grpc/grpc-js';
import {
  type GatewayServiceService,
  splitBySize,
  type WatchResultsRequest,
  type WatchResultsResponse,
} from '#protocol';
import { type Logger, type Methods, ServiceError, stream, toServiceError, unary } from '#service';
import { readId } from './requests';
import type { Results, Watcher } from './results';
import { toRefusal } from './wire';

export type Watchable = Pick<Results, 'watch' | 'unwatch'>;

function watchMany(
  call: ServerDuplexStream<WatchResultsRequest, WatchResultsResponse>,
  results: Watchable,
  logger: Logger,
): void {
  const open = new Set<string>();
  let next: WatchResultsResponse | undefined;
  const endIfDone = () => open.size === 0 && !next && call.readableEnded && call.end();
  const flush = () => {
    const { results: found, refusals } = next!;
    next = undefined;
    if (call.cancelled || call.writableEnded) return;
    for (const batch of splitBySize(found, ({ output }) => output)) call.write({ results: batch, refusals: [] });
    for (const batch of splitBySize(refusals, ({ message }) => message)) call.write({ results: [], refusals: batch });
    endIfDone();
  };
  const watcher: Watcher = (id, answer) => {
    open.delete(id);
    if (!next) queueMicrotask(flush);
    next ??= { results: [], refusals: [] };
    if (answer instanceof ServiceError) next.refusals.push(toRefusal(id, answer));
    else next.results.push(answer);
  };

  call.on('data', ({ watch, unwatch }: WatchResultsRequest) => {
    for (const id of unwatch) if (open.delete(id)) results.unwatch(id, watcher);
    for (const id of watch) {
      if (open.has(id) || call.cancelled) continue;
      try {
        results.watch(readId(id), watcher);
        open.add(id);
      } catch (error) {
        watcher(id, toServiceError(error, logger));
      }
    }
  });
  call.on('end', endIfDone);
  call.on('cancelled', () => open.forEach((id) => results.unwatch(id, watcher)));
}

export function resultMethods(
  results: Watchable,
  logger: Logger,
): Pick<Methods<GatewayServiceService>, 'waitForResult' | 'watchResults'> {
  return {
    waitForResult: unary(
      'read-only',
      ({ id }, call) =>
        new Promise((resolve, reject) => {
          const watcher: Watcher = (_, result) =>
            result instanceof ServiceError ? reject(result) : resolve({ result });
          results.watch(readId(id), watcher);
          call.on('cancelled', () => results.unwatch(id, watcher));
        }),
      { waits: true },
    ),
    watchResults: stream('read-only', (call) => watchMany(call, results, logger)),
  };
}
