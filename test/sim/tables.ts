/** Reads what the database holds, and what retention has deleted from it. */
import type { Row } from '../support/database';

/** A run, with its rows. An id that is reused, or started anew after retention, has one of these for each time. */
export interface RunRecord {
  run: Row;
  /** Finished or not, with `inputs` and `output` parsed. A retried task stands here for each time. */
  tasks: Row[];
  signals: Row[];
  timeline: Row[];
  /** What its flow logged, in order, with the time of each commit. */
  notes: Row[];
  /** Its stream, one for each `value`. */
  chunks: Row[];
}

export interface Tables {
  records: RunRecord[];
  /** Attempts under a limit, in order. */
  limited: Row[];
}

const LISTS = {
  _tasks: 'tasks',
  _work: 'tasks',
  _signals: 'signals',
  _timeline: 'timeline',
  _chunks: 'chunks',
} as const;
const LIVE = [...Object.keys(LISTS), '_runs'].map(
  (table, index) => `select ${1e9 + index}, '${table}', to_jsonb(t) from rhythm.${table} t`,
);

function unpack({ data, last, count, ...rest }: Row): Row[] {
  return data.split('\n').map((line, i) => ({ ...rest, value: JSON.parse(line), position: last - count + 1 + i }));
}

function parse(row: Row): Row {
  for (const [column, value] of Object.entries(row)) {
    if (value === null) continue;
    if (/(^|_)at$/.test(column)) row[column] = Date.parse(value);
    else if (['inputs', 'output', 'payload', 'data'].includes(column)) row[column] = JSON.parse(value);
  }
  return row;
}

export async function readTables(query: (text: string) => Promise<Row[]>): Promise<Tables> {
  const records: RunRecord[] = [];
  const open = new Map<string, Omit<RunRecord, 'run' | 'notes'>>();
  // A run's row comes after all others of that run.
  for (const { kind, data } of await query(
    `select * from sim.deleted union all ${LIVE.join(' union all ')} order by 1`,
  )) {
    const row = kind === '_chunks' ? data : parse(data);
    const id = row.run_id ?? row.id;
    const rows = open.get(id) ?? { tasks: [], signals: [], timeline: [], chunks: [] };
    open.set(id, rows);
    if (kind !== '_runs') {
      rows[LISTS[kind as keyof typeof LISTS]].push(row);
      continue;
    }
    open.delete(id);
    for (const list of [rows.signals, rows.timeline]) list.sort((a, b) => a.seq - b.seq);
    const notes = rows.timeline
      .filter(({ kind }) => kind === 'log')
      .map(({ data, committed_at }) => ({ ...JSON.parse(data.message), committedAt: committed_at }));
    const chunks = rows.chunks.sort((a, b) => a.last - b.last).flatMap(unpack);
    records.push({ run: row, ...rows, notes, chunks });
  }
  return { records, limited: await query('select * from sim.limited order by at') };
}
