import { sql } from 'slonik';
import type { Database } from './database';
import { rows, value } from './query';

/** Rows pass through these within moments. Autovacuum comes once a minute at most, by when claims have slowed. */
const QUEUES = ['_work', '_events', '_timers', '_deadlines', '_slots', '_rate_uses', '_states', '_snapshots'];

/** The queue tables that hold more dead rows than this, and than a fifth of their live ones. */
export async function bloatedTables(db: Database, deadRows: number): Promise<string[]> {
  const found = await rows<{ name: string }>(
    db,
    sql.unsafe`select name from unnest(${sql.array(QUEUES, 'text')}) name, to_regclass('rhythm.' || name) oid
      where pg_stat_get_dead_tuples(oid) > ${deadRows} + pg_stat_get_live_tuples(oid) / 5`,
  );
  return found.map((table) => table.name);
}

/** Without truncation, which would lock the table against every step. */
export async function vacuum(db: Database, table: string): Promise<void> {
  await rows(
    db,
    sql.unsafe`vacuum (skip_locked, truncate false, index_cleanup on) ${sql.identifier(['rhythm', table])}`,
  );
}

/** How many transactions old the oldest snapshot is that keeps dead rows from being removed, as far as we may see. */
export function oldestSnapshotAge(db: Database): Promise<number> {
  return value(
    db,
    sql.unsafe`select coalesce(max(greatest(age(backend_xmin), age(backend_xid))), 0) as value
      from pg_stat_activity where datname = current_database()`,
  );
}
