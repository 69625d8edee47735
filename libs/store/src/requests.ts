import { sql } from 'slonik';
import { texts } from './arrays';
import type { Database } from './database';
import { rows, value } from './query';

export interface RequestId {
  runId: string;
  /** With the mark of `requestChannel`. */
  key: string;
}

/** What a handler has returned or thrown, as JSON. */
export interface Answer {
  ok: boolean;
  payload: string;
}

/**
 * Answers each request at its index: with undefined if it must wait, and with null if there is no such request. One
 * whose run has ended is given its error now. After 16 MB of answers, the rest must wait too.
 */
export async function readAnswers(db: Database, requests: RequestId[]): Promise<(Answer | null | undefined)[]> {
  const found = await rows<{ n: number; ok: boolean | null; payload: string }>(
    db,
    sql.unsafe`select * from rhythm._read_answers(${texts(requests, ({ runId }) => runId)},
      ${texts(requests, ({ key }) => key)})`,
  );
  const byIndex = new Map(found.map(({ n, ok, payload }) => [n, ok === null ? null : { ok, payload }]));
  return requests.map((_, index) => byIndex.get(index));
}

/** For one that `signalAll` has found too late. False if it must be sent again: the run may have been retried. */
export function refuseLateRequest(
  db: Database,
  request: RequestId & { name: string; payload: string },
): Promise<boolean> {
  const { runId, name, key, payload } = request;
  return value(db, sql.unsafe`select rhythm._refuse_late_request(${runId}, ${name}, ${key}, ${payload}) as value`);
}
