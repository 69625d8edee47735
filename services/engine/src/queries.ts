import { FormatError, startQuery } from '#flowlang';
import type { QueryRequest, QueryResponse } from '#protocol/internal';
import { SLICE_STEPS, type StepContext } from '#step';
import { type Database, readSnapshot } from '#store';
import { ByteBudget } from './byte-budget';
import type { Programs } from './programs';

/** Each holds a copy of a state. More than one, so that a handler which loops holds up no other run's. */
const MAX_QUERIES = 8;
const MAX_NAMES = 20;

export type AnswerQuery = (request: QueryRequest) => Promise<QueryResponse>;

const NOTHING: QueryResponse = { ok: false, payload: '', names: [], hasState: true, problem: '' };

/** A query runs on a copy of the stored state, and nothing of it is kept. */
export function queryAnswerer(db: Database, { host, timeShare }: StepContext, programs: Programs): AnswerQuery {
  const places = new ByteBudget(MAX_QUERIES);
  return async ({ id, ...call }) => {
    const release = await places.acquire(1);
    try {
      const snapshot = await readSnapshot(db, id);
      if (!snapshot) return { ...NOTHING, hasState: false };
      const { pieces, ...run } = snapshot;
      const query = startQuery(await programs.get(run.name, run.version), { id, ...run }, host, pieces, call);
      if (Array.isArray(query)) return { ...NOTHING, names: query.slice(0, MAX_NAMES) };
      while (!query.run(SLICE_STEPS)) await timeShare.turn();
      const { status, output } = query.outcome!;
      return { ...NOTHING, ok: status === 'completed', payload: output };
    } catch (error) {
      if (error instanceof FormatError) return { ...NOTHING, problem: error.message };
      throw error;
    } finally {
      release();
    }
  };
}
