import { sql } from 'slonik';
import { bigints, integers, itself, texts } from './arrays';
import type { Database } from './database';
import { rows } from './query';

export interface Delivery {
  id: string;
  token: number;
}

export interface Lease extends Delivery {
  session: number;
  runId: string;
  /** 0 for a task on its own. */
  op: number;
  name: string;
  attempts: number;
  /** The attempts that count against its retry policy. */
  failures: number;
  /** How long ago the attempt began. */
  ageMs: number;
  /** JSON of `TaskOptions`. */
  options: string | null;
  traceparent: string | null;
  inputs: string;
  /** JSON: the last one of an earlier attempt. Only a claim gives it. */
  checkpoint?: string | null;
}

export interface Claim {
  session: number;
  queue: string;
  names: string[];
  count: number;
}

export interface Report extends Delivery {
  /**
   * - `lost`: it is delivered again while redeliveries last.
   * - `released`: its worker stopped in good order. It is delivered again unless it allows no redelivery, and uses none up.
   * - `undelivered`: it never reached a worker, and does not count as an attempt.
   */
  outcome: 'completed' | 'failed' | 'retry' | 'lost' | 'released' | 'undelivered';
  /** JSON: the result or the error. */
  output?: string;
  /** Before a retry. */
  delayMs?: number;
}

const LEASE = sql.fragment`session, id, run_id as "runId", op, token, name, attempts, failures, age_ms as "ageMs",
  options, traceparent, inputs`;

const ids = (deliveries: Delivery[]) => texts(deliveries, (delivery) => delivery.id);
const tokens = (deliveries: Delivery[]) => bigints(deliveries, (delivery) => delivery.token);

/** `backlogged` holds the sessions for which more tasks are ready than they got. */
export async function claimTasks(
  db: Database,
  claims: Claim[],
  via: number,
  leaseMs: number,
): Promise<{ leases: Lease[]; backlogged: Set<number> }> {
  const json = JSON.stringify(claims.map((claim) => ({ ...claim, takesCheckpoints: true })));
  const found = await rows<Lease>(
    db,
    sql.unsafe`select ${LEASE}, case when attempts > 1 then rhythm._last_checkpoint(run_id, id) end as checkpoint
      from rhythm._claim_tasks(${json}, ${via}, ${leaseMs})`,
  );
  return {
    leases: found.filter((lease) => lease.id !== null),
    backlogged: new Set(found.filter((lease) => lease.id === null).map((lease) => lease.session)),
  };
}

/** Returns the leases that are still valid, without their inputs. */
export function adoptTasks(db: Database, session: number, held: Delivery[], leaseMs: number): Promise<Lease[]> {
  return rows(
    db,
    sql.unsafe`select ${LEASE} from rhythm._adopt_tasks(${session}, ${ids(held)}, ${tokens(held)}, ${leaseMs})`,
  );
}

/** Makes each lease last for `spanMs` from now, or only checks it if that is 0. Returns those that are gone. */
export async function renewLeases<Renewal extends Delivery & { spanMs: number }>(
  db: Database,
  renewals: Renewal[],
): Promise<Renewal[]> {
  const spans = integers(renewals, (renewal) => renewal.spanMs);
  const gone = await rows<{ n: number }>(
    db,
    sql.unsafe`select n from rhythm._renew_leases(${ids(renewals)}, ${tokens(renewals)}, ${spans}) n`,
  );
  return gone.map(({ n }) => renewals[n]);
}

/** Safe to repeat: a report with a stale token changes nothing. */
export async function reportTasks(db: Database, reports: Report[]): Promise<void> {
  await rows(
    db,
    sql.unsafe`select rhythm._report_tasks(${ids(reports)}, ${tokens(reports)},
      ${texts(reports, (report) => report.outcome)}, ${texts(reports, (report) => report.output)},
      ${bigints(reports, (report) => report.delayMs)})`,
  );
}

export function leasesVia(db: Database, vias: number[], sessions: number[]): Promise<Delivery[]> {
  return rows(db, sql.unsafe`select * from rhythm._leases_via(${bigints(vias, itself)}, ${bigints(sessions, itself)})`);
}

export function leasesOf(db: Database, session: number): Promise<Delivery[]> {
  return rows(db, sql.unsafe`select * from rhythm._leases_of(${session})`);
}
