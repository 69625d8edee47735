import type { Row } from '../support/database';

/** What a task returns. It names the one delivery that produced it. */
export interface Receipt {
  id: string;
  attempt: number;
  nonce: string;
  value: number;
}

/** One call of a handler, as its worker recorded it. Times are of the machine's monotonic clock. */
export interface Delivery {
  id: string;
  attempt: number;
  nonce: string;
  args: Row;
  began: number;
  /** Absent if the worker was killed first, or the handler threw. */
  ended?: number;
}

/** What a client was promised, and what it then heard. */
export interface Order {
  id: string;
  kind: string;
  acknowledged: boolean;
  /** The end that the flow's text demands. `tasks` and `children` count the run's own. */
  expected: { status: string; value?: unknown; tasks?: number; children?: number };
  /** Those that were acknowledged, in order. */
  signals: { id: string; name: string; payload: unknown; at: number }[];
  heard?: { status: string; output: Row };
  /** A call of the SDK that failed. */
  failure?: string;
}

export interface Tables {
  executions: Row[];
  signals: Row[];
  /** When each attempt of a rate-limited task began. */
  ratedAttempts: number[];
  /** Rows in tables that must be empty once all work is done. */
  leftovers: Record<string, number>;
}

export interface History extends Tables {
  orders: Order[];
  deliveries: Delivery[];
  /** A time by which the cron schedule existed, and one that it had reached before it was deleted. */
  cron?: { from: number; until: number };
  /** Processes that ended though nobody ended them. */
  deaths: string[];
}

export const LIMITS = { tasks: 3, workflows: 2, rate: 20, ratePerMs: 500 };
export const CRON_NAME = 'each-second';

const TRANSIENT = ['work_queue', 'scheduled_queue', '_work', '_slots', '_states', '_events'];
/** A run that can be retried or queried keeps its snapshot. */
const SNAPSHOTS = `(select count(*) from rhythm._snapshots s
  where not exists (select from rhythm._runs r
    where r.id = s.run_id and (r.failed_op is not null or r.options ? 'hasQueries'))) as _snapshots`;

type Query = (text: string) => Promise<Row[]>;

export async function readLeftovers(query: Query): Promise<Tables['leftovers']> {
  const counts = TRANSIENT.map((table) => `(select count(*) from rhythm.${table}) as ${table}`);
  const [row] = await query(`select ${counts.join(', ')}, ${SNAPSHOTS}`);
  return Object.fromEntries(Object.entries(row).filter(([, count]) => count > 0));
}

export async function readTables(query: Query): Promise<Tables> {
  const rated = await query(`
    select rhythm._ms(started_at) as at from rhythm._tasks where options ? 'rateLimit'
    union all
    select (l.data::json ->> 'startedAt')::bigint from rhythm._timeline l
    join rhythm._tasks t on t.id = l.run_id || '#' || l.op
    where l.kind = 'attempt' and t.options ? 'rateLimit' and t.status = 'completed'`);
  return {
    executions: await query(`
      select id, type, target_name, status, inputs, output, attempts, parent_workflow_id from rhythm.executions`),
    signals: await query('select id, workflow_id, signal_name, payload, consumed_at from rhythm.signals'),
    ratedAttempts: rated.map(({ at }) => at),
    leftovers: await readLeftovers(query),
  };
}
