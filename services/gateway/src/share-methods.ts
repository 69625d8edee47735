/** Makes share tokens, and says what the methods that take one do for its holder. */
import { createHash } from 'node:crypto';
import { expected, originalId, parseDuration } from '#common';
import { Execution, ExecutionStatus, type GatewayServiceService, type Result } from '#protocol';
import { type Methods, type ServiceContext, ServiceError, type Share, toServiceError, unary } from '#service';
import { type Database, readPermanentId } from '#store';
import { readId } from './requests';
import { resultMethods, type Watchable } from './result-methods';
import type { Watcher } from './results';

const LONGEST_MS = 30 * 24 * 3_600_000;

type Gateway = Methods<GatewayServiceService>;
type Shared = Pick<Gateway, 'getExecution' | 'waitForResult' | 'watchResults' | 'readStream'>;

const digest = (text: string) => createHash('sha256').update(text).digest().toString('base64url', 0, 15);
/** The first half lets a token be refused for another id without a read. */
const subjectOf = (permanentId: string) => digest(originalId(permanentId)) + digest(permanentId);

/**
 * Throws unless `id` names the shared run, and gives its permanent id. Any other id can pass to a later run at any
 * time, so a read by one is checked after it too.
 */
async function checkRun(db: Database, { subject }: Share, id: string): Promise<string> {
  if (subject === subjectOf(id)) return id;
  const permanentId = subject.startsWith(digest(id)) && (await readPermanentId(db, id));
  if (permanentId && subject === subjectOf(permanentId)) return permanentId;
  throw new ServiceError('PERMISSION_DENIED', 'The share token is not for the run that has this id.');
}

/** An error's other members, such as its stack, may tell of the flow's code and data. */
function toShared({ id, status, output }: Result): Result {
  if (status === ExecutionStatus.COMPLETED || !output) return { id, status, output };
  const { type, message } = JSON.parse(output);
  return { id, status, output: JSON.stringify({ type, message }) };
}

/** For one call, which watches an id at most once at a time. */
function sharedResults({ db, logger }: ServiceContext, share: Share, results: Watchable): Watchable {
  const watches = new Map<string, { stop?(): void }>();
  return {
    async watch(id, watcher) {
      const watch: { stop?(): void } = {};
      const relay: Watcher = (_, answer) => {
        if (watches.get(id) !== watch) return;
        watches.delete(id);
        watcher(id, answer instanceof ServiceError ? answer : toShared({ ...answer, id }));
      };
      watches.set(id, watch);
      try {
        const permanentId = await checkRun(db, share, id);
        if (watches.get(id) !== watch) return;
        results.watch(permanentId, relay);
        watch.stop = () => results.unwatch(permanentId, relay);
      } catch (error) {
        relay(id, toServiceError(error, logger));
      }
    },
    unwatch(id) {
      watches.get(id)?.stop?.();
      watches.delete(id);
    },
  };
}

export function shareMethods(
  context: ServiceContext,
  { getExecution, waitForResult, watchResults, readStream }: Shared,
  results: Watchable,
): Shared & Pick<Gateway, 'createShareToken'> {
  const { db, logger, shareTokens } = context;
  const resultsFor = (share: Share) => resultMethods(sharedResults(context, share, results), logger);
  return {
    createShareToken: unary('client', async ({ workflowId: id, expiresIn }) => {
      const ms = parseDuration(expiresIn || '1h', 'expiresIn');
      if (ms === 0 || ms > LONGEST_MS) throw expected('expiresIn', 'from 1 ms to 30 days', expiresIn);
      const permanentId = await readPermanentId(db, readId(id, 'workflowId'));
      if (!permanentId) throw new ServiceError('NOT_FOUND', `There is no run with the id ${JSON.stringify(id)}.`);
      const expiresAt = Date.now() + ms;
      const token = shareTokens.sign({ subject: subjectOf(permanentId), expiresAt });
      return { token, expiresAt: new Date(expiresAt) };
    }),

    getExecution: {
      ...getExecution,
      handleShared: (share) => async (request, call) => {
        await checkRun(db, share, request.id);
        const { execution } = await getExecution.handle(request, call);
        await checkRun(db, share, request.id);
        return { execution: Execution.create(toShared(execution!)) };
      },
    },

    waitForResult: { ...waitForResult, handleShared: (share) => resultsFor(share).waitForResult.handle },
    watchResults: { ...watchResults, handleShared: (share) => resultsFor(share).watchResults.handle },

    readStream: {
      ...readStream,
      handleShared: (share) =>
        async function* (request, ended) {
          await checkRun(db, share, request.workflowId);
          // From its first response on, a reader stays with the run that it has found.
          let isFirst = true;
          for await (const response of readStream.handle(request, ended)) {
            if (isFirst) await checkRun(db, share, request.workflowId);
            isFirst = false;
            yield response;
          }
        },
    },
  };
}
