import { sql } from 'slonik';
import { bigints, integers, texts } from './arrays';
import type { Database } from './database';
import type { Delivery } from './leases';
import { value } from './query';

export interface ProgressReport extends Delivery {
  /** From 1 in each delivery. A report that comes again changes nothing. */
  number: number;
  /** JSON. */
  chunks: string[];
  checkpoint?: string;
}

/** `stale`: the lease no longer stands. `busy`: another transaction has the run or the task; try again. */
export type ProgressOutcome = 'saved' | 'stale' | 'busy';

/** In JSON, a line break can only be spacing. */
const toLines = (chunks: string[]): string => chunks.map((chunk) => chunk.replace(/[\r\n]/g, ' ')).join('\n');

export function saveProgress(db: Database, reports: ProgressReport[]): Promise<ProgressOutcome[]> {
  return value(
    db,
    sql.unsafe`select rhythm._save_progress(${texts(reports, (r) => r.id)},
      ${bigints(reports, (r) => r.token)}, ${integers(reports, (r) => r.number)},
      ${integers(reports, (r) => r.chunks.length)}, ${texts(reports, (r) => toLines(r.chunks))},
      ${texts(reports, (r) => r.checkpoint)}) as value`,
  );
}
