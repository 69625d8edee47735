import { randomBytes } from 'node:crypto';
import { sql } from 'slonik';
import { originalId } from '#common';
import type { Database } from './database';
import { value } from './query';

/** The key that signs share tokens. Whoever finds none makes it. */
export async function readShareKey(db: Database): Promise<string> {
  const known = await value<string | null>(
    db,
    sql.unsafe`select (select value from rhythm._installation where name = 'share_key') as value`,
  );
  return (
    known ??
    value(
      db,
      sql.unsafe`insert into rhythm._installation as i (name, value) values ('share_key', ${randomBytes(32).toString('hex')})
        on conflict (name) do update set value = i.value returning value`,
    )
  );
}

/** Of the run, or the task on its own, that has this id now or has it as its permanent id. Null if there is none. */
export function readPermanentId(db: Database, id: string): Promise<string | null> {
  return value(
    db,
    sql.unsafe`select (select permanent_id
      from rhythm._runs, rhythm._permanent_id(rhythm._original_id(id), created_at) permanent_id
      where id in (${id}, ${originalId(id)}) and ${id} in (id, permanent_id)) as value`,
  );
}
