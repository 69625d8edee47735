import { sql } from 'slonik';
import { bigints, texts } from './arrays';
import { batchSize } from './batch-limit';
import type { Database } from './database';
import { rows } from './query';

const PAGE_ROWS = 200;

export interface StreamQuery {
  id: string;
  /** Of the run that the reader began with, which is then found even if another has taken its id. */
  createdAt?: number;
  /** How many chunks the reader has. */
  position: number;
}

/** Chunks that were written together. */
export interface StoredChunks {
  /** The position of the last of them, from 1. */
  last: number;
  mark: number;
  /** Both are null if the flow emitted them. */
  op: number | null;
  attempt: number | null;
  /** JSON. */
  values: string[];
}

export interface StreamPage {
  createdAt: number;
  isFinished: boolean;
  /** How many chunks the whole stream has. */
  length: number;
  /** Of the chunk at the query's position. Null if that is beyond the end. */
  markAtPosition: number | null;
  /** In order. The first may begin with chunks that the reader has. */
  stored: StoredChunks[];
}

type Row = Omit<StreamPage, 'stored'> & Omit<StoredChunks, 'values'> & { query: number; data: string | null };

/** Answers each query at its index, with undefined if there is no such run. */
export async function readStreams(db: Database, queries: StreamQuery[]): Promise<(StreamPage | undefined)[]> {
  const found = await rows<Row>(
    db,
    sql.unsafe`select query, created_at as "createdAt", is_finished as "isFinished", length,
        mark_at_position as "markAtPosition", last, mark, op, attempt, data
      from rhythm._read_streams(${texts(queries, (query) => query.id)}, ${bigints(queries, (query) => query.createdAt)},
        ${bigints(queries, (query) => query.position)}, ${batchSize(PAGE_ROWS)})`,
  );
  const pages = queries.map((): StreamPage | undefined => undefined);
  for (const { query, createdAt, isFinished, length, markAtPosition, last, mark, op, attempt, data } of found) {
    const page = (pages[query] ??= { createdAt, isFinished, length, markAtPosition, stored: [] });
    if (data !== null) page.stored.push({ last, mark, op, attempt, values: data.split('\n') });
  }
  return pages;
}
