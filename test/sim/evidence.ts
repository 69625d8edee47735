/** What the checker's rules are given, and how they find their way in it. */
import { originalId } from '#common';
import type { History, Period } from './history';
import type { RunRecord, Tables } from './tables';
import { EPOCH } from './world/scheduler';

export interface Evidence extends History, Tables {
  /** Rows in tables that must be empty once all work is done. */
  leftovers: Record<string, number>;
}

export const show = JSON.stringify;

export const notesOf = ({ notes }: RunRecord, what: string) => notes.filter((note) => note.what === what);
export const tasksOf = ({ records }: Tables) => records.flatMap(({ tasks }) => tasks);
export const taskWith = ({ tasks }: RunRecord, salt: number) => tasks.findLast(({ inputs }) => inputs.salt === salt);
export const childWith = ({ records }: Tables, salt: number) => records.find(({ run }) => run.inputs.salt === salt);

/** The runs that have had this id. */
export const runsOf = ({ records }: Tables, id: string) => records.filter(({ run }) => originalId(run.id) === id);

/** Also as they were before a failover, which is what a client may have seen. */
export const everyRunOf = (evidence: Evidence, id: string) => [
  ...runsOf(evidence, id),
  ...(evidence.lost ? runsOf(evidence.lost, id) : []),
];

/** Whether a failover may have taken back what was committed in this period. */
export function mayBeLost({ lost }: Evidence, { sentAt, at }: Period): boolean {
  return lost !== undefined && at >= EPOCH + lost.from && sentAt <= EPOCH + lost.until;
}
