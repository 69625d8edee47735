import type { PendingOp } from '../../../libs/flowlang/src/types';
import { type Database, type OpOutcome, readLastRetry, readOutcomes } from '../../../libs/store/src';

/** What became of a run's pending ops while it stood failed. */
export interface Missed {
  /** For the flow to hear, oldest first. */
  outcomes: OpOutcome[];
  /** Those that failed as the retried op did, and are retried with it: an outage fails a whole fan-out. */
  alike: Set<number>;
}

export async function readMissed(db: Database, runId: string, pending: PendingOp[]): Promise<Missed> {
  const byOp = new Map(pending.map((one) => [one.op, one]));
  const retry = await readLastRetry(db, runId);
  const retried = byOp.get(retry.op)!;
  const missed: Missed = { outcomes: [], alike: new Set() };
  for (const outcome of await readOutcomes(db, runId, [...byOp.keys()])) {
    const { op, kind, name, line } = byOp.get(outcome.op)!;
    const isSibling = op !== retried.op && kind === retried.kind && name === retried.name && line === retried.line;
    if (isSibling && !outcome.ok && JSON.parse(outcome.payload).type === retry.error.type) missed.alike.add(op);
    else missed.outcomes.push(outcome);
  }
  return missed;
}
