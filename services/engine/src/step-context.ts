import { randomUUID } from 'node:crypto';
import type { Limits } from '#common';
import { type StepContext, TimeShare } from '#step';
import {
  Batcher,
  type BufferedSignal,
  bufferedSignals,
  type Database,
  eventsUpTo,
  hasConsumedSignal,
  readLastRetry,
  readOutcomes,
  readPublicUrl,
  type SignalQuery,
} from '#store';
import type { Clock } from './clock';

/** Steps that read from Postgres, and keep its time. */
export function createStepContext(db: Database, clock: Clock, limits: Limits): StepContext {
  const signals = new Batcher((queries: SignalQuery[]) => bufferedSignals(db, queries), { maxItems: 200 });
  const readSignals = async (query: SignalQuery): Promise<BufferedSignal[]> =>
    (await signals.add(query)) ?? readSignals(query);
  return {
    reader: {
      bufferedSignals: readSignals,
      hasConsumed: (runId, name) => hasConsumedSignal(db, runId, name),
      eventsUpTo: (runId, seq) => eventsUpTo(db, runId, seq),
      outcomes: (runId, ops) => readOutcomes(db, runId, ops),
      publicUrl: () => readPublicUrl(db),
      lastRetry: (runId) => readLastRetry(db, runId),
    },
    clock,
    host: { now: clock.now, random: Math.random, uuid: randomUUID, limits },
    timeShare: new TimeShare(),
  };
}
