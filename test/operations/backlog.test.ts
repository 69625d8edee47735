import { atRest } from '../orchestration/support';
import type { TestDatabase } from '../support/database';
import { eventually } from '../support/eventually';
import { startStack } from '../support/stack';
import { exercise, TASKS } from './exercise';
import { closeAfterEach } from './tidy';

const later = closeAfterEach();
const COPIES = 10_000;

/** Copies the rows that the first runs left, each with `-N` after the columns that name a run. */
async function multiply({ query }: TestDatabase, table: string, keys: string[]): Promise<void> {
  const found = await query(
    `select column_name as name from information_schema.columns
     where table_schema = 'rhythm' and table_name = $1 and is_identity = 'NO' and is_generated = 'NEVER'`,
    [table],
  );
  const columns = found.map(({ name }) => name as string);
  const values = columns.map((name) => (keys.includes(name) ? `copy.n || '-' || t.${name}` : `t.${name}`));
  await query(`insert into rhythm.${table} (${columns})
    select ${values} from rhythm.${table} t, generate_series(1, ${COPIES}) copy(n)`);
}

/** For each table, the rows that scans have read and the pages that its indexes have served, so far. */
async function readCounters({ query }: TestDatabase): Promise<Record<string, { rows: number; pages: number }>> {
  // A backend hands in its counts as it ends.
  const others = 'select from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()';
  await eventually(async () => (await query(`${others} and application_name <> 'rhythm-test'`)).length === 0);
  const tables = await query(`
    select t.relname, t.seq_tup_read + sum(i.idx_tup_read) as rows, sum(pg_stat_get_blocks_fetched(i.indexrelid)) as pages
    from pg_stat_user_tables t join pg_stat_user_indexes i using (relid) group by t.relname, t.seq_tup_read`);
  return Object.fromEntries(tables.map(({ relname, rows, pages }) => [relname, { rows, pages }]));
}

test('no statement of the services reads through a backlog', async () => {
  const stack = await startStack();
  later(() => stack.close());
  const { database } = stack;
  const stop = () => Promise.all(stack.copies.map((copy) => copy.stop()));
  const worker = await stack.worker(TASKS);
  const crowd = await stack.run(`
    await Task.run("double", 1)
    const concurrency = { key: "full", limit: 1 }
    await Promise.all([
      Task.run("double", 1, { queue: "elsewhere" }),
      Task.run("unknown"),
      Task.run("unknown", 1, { concurrency }),
      Task.run("double", 1, { concurrency }),
      Timer.sleep("365d"),
    ])`);
  await crowd.signal('unread');
  await eventually(async () => (await database.query('select from rhythm._slots')).length === 2);
  await atRest(stack, crowd);
  await worker.stop();
  await stop();

  const tables = ['_runs', '_states', '_work', '_tasks', '_timers', '_signals', '_slots'];
  // The planner is left believing that the tables are tiny, as after any sudden flood.
  await database.query('analyze');
  for (const table of tables) await database.query(`alter table rhythm.${table} set (autovacuum_enabled = off)`);
  for (const table of tables) await multiply(database, table, table === '_signals' ? ['run_id'] : ['id', 'run_id']);
  const before = await eventually(async () => {
    const written = `select from pg_stat_user_tables where relname = any ($1) and n_tup_ins > ${COPIES}`;
    return (await database.query(written, [tables])).length === tables.length && readCounters(database);
  });

  await stack.start();
  const second = await stack.worker(TASKS);
  await exercise(stack);
  const doomed = await stack.run('await Promise.all([Task.run("unknown"), Timer.sleep("1h")])');
  await doomed.pause();
  await doomed.resume();
  await doomed.cancel({ cascade: true });
  await expect(doomed.result()).rejects.toMatchObject({ status: 'cancelled' });
  await second.stop();
  await stop();

  const after = await readCounters(database);
  const suspicious: object[] = [];
  for (const table of tables) {
    const [rows, pages] = [after[table].rows - before[table].rows, after[table].pages - before[table].pages];
    // One pass over the backlog would read too many rows, and a pass over an index in each step too many pages.
    if (pages === 0 || rows > COPIES / 2 || pages > COPIES) suspicious.push({ table, rows, pages });
  }
  expect(suspicious).toEqual([]);
});
