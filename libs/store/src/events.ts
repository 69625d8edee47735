import { sql } from 'slonik';
import { bigints, itself } from './arrays';
import type { Database } from './database';
import { rows } from './query';

export interface RunEvent {
  seq: number;
  runId: string;
  kind: 'start' | 'settle' | 'wake' | 'cancel';
  op: number | null;
  ok: boolean | null;
  /** How often an engine has taken it, this time included. */
  claims: number;
  at: number;
  payload: string | null;
}

export interface EventClaim {
  limit: number;
  /** This engine's place among the live ones. */
  index: number;
  engines: number;
  /** After this long without an extension, any engine may take the events. */
  claimMs: number;
}

export async function claimEvents(db: Database, claim: EventClaim): Promise<{ events: RunEvent[]; now: number }> {
  const events = await rows<RunEvent>(
    db,
    sql.unsafe`select seq, run_id as "runId", kind, op, ok, claims, at, payload
      from rhythm._claim_events(${claim.limit}, ${claim.index}, ${claim.engines}, ${claim.claimMs})`,
  );
  const [{ at: now }] = events.splice(-1);
  return { events, now };
}

/** With 0, gives the events back. */
export async function extendClaims(db: Database, seqs: number[], claimMs: number): Promise<void> {
  await rows(db, sql.unsafe`select rhythm._extend_claims(${bigints(seqs, itself)}, ${claimMs})`);
}

export async function dropEvents(db: Database, seqs: number[]): Promise<void> {
  await rows(db, sql.unsafe`select rhythm._drop_events(${bigints(seqs, itself)})`);
}

/** A run's events up to and including this one, whoever has claimed them. */
export function eventsUpTo(db: Database, runId: string, seq: number): Promise<RunEvent[]> {
  return rows(
    db,
    sql.unsafe`select seq, run_id as "runId", kind, op, ok, claims, at, payload
      from rhythm._events where run_id = ${runId} and seq <= ${seq} order by seq`,
  );
}
