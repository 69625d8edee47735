import { sql } from 'slonik';
import { digestOfToken } from '#common';
import type { Database } from './database';
import { rows, value } from './query';

/** `repeat`: an earlier POST was taken. `closed`: it has timed out or been aborted. `finished`: the run has ended. */
export type CallbackOutcome = 'taken' | 'repeat' | 'closed' | 'finished' | 'unknown';

export function hasCallback(db: Database, token: string): Promise<boolean> {
  return value(
    db,
    sql.unsafe`select exists (select from rhythm._callbacks where digest = ${digestOfToken(token)}) as value`,
  );
}

/** Hands the JSON `payload` to the run that waits on the callback with this token. */
export function postCallback(db: Database, token: string, payload: string): Promise<CallbackOutcome> {
  return value(db, sql.unsafe`select rhythm._post_callback(${digestOfToken(token)}, ${payload}) as value`);
}

export async function announcePublicUrl(db: Database, url: string): Promise<void> {
  await rows(
    db,
    sql.unsafe`insert into rhythm._installation (name, value) select 'public_url', ${url}::text
      where not exists (select from rhythm._installation where name = 'public_url' and value = ${url})
      on conflict (name) do update set value = excluded.value`,
  );
}

/** The base of callback URLs. Null until a gateway has announced it. */
export function readPublicUrl(db: Database): Promise<string | null> {
  return value(db, sql.unsafe`select (select value from rhythm._installation where name = 'public_url') as value`);
}
