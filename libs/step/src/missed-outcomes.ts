import type { PendingOp } from '#flowlang';
import type { OpOutcome } from '#store';
import type { StepReader } from './context';

/** What became of a run's pending ops while it stood failed. */
interface Missed {
  /** To deliver to the flow, oldest first. */
  outcomes: OpOutcome[];
  /** Those that failed as the retried op did, and are retried with it: an outage fails a whole fan-out. */
  retriedToo: OpOutcome[];
}

export async function readMissedOutcomes(reader: StepReader, runId: string, pending: PendingOp[]): Promise<Missed> {
  const byOp = new Map(pending.map((one) => [one.op, one]));
  const retry = await reader.lastRetry(runId);
  const retried = byOp.get(retry.op)!;
  const missed: Missed = { outcomes: [], retriedToo: [] };
  for (const outcome of await reader.outcomes(runId, [...byOp.keys()])) {
    const { op, kind, name, line, file } = byOp.get(outcome.op)!;
    const isAtSamePlace = line === retried.line && file === retried.file;
    const isSibling = op !== retried.op && kind === retried.kind && name === retried.name && isAtSamePlace;
    if (isSibling && !outcome.ok && JSON.parse(outcome.payload).type === retry.error.type)
      missed.retriedToo.push(outcome);
    else missed.outcomes.push(outcome);
  }
  return missed;
}
