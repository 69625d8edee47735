import { originalId } from '#common';
import { FormatError, startQuery } from '#flowlang';
import type { QueryRequest, QueryResponse } from '#protocol/internal';
import { type Caller, ServiceError } from '#service';
import { SLICE_STEPS, type StepContext } from '#step';
import { type Database, readSnapshot } from '#store';
import { ByteBudget } from './byte-budget';
import type { Programs } from './programs';

/** Each holds a copy of a state. */
const MAX_QUERIES = 8;
/** So that a flood of queries whose handler loops holds up no other run's. */
const MAX_QUERIES_OF_RUN = 2;
const MAX_NAMES = 20;

export type AnswerQuery = (request: QueryRequest, caller: Caller) => Promise<QueryResponse>;

const NOTHING: QueryResponse = { ok: false, payload: '', names: [], hasState: true, problem: '' };

/** Decides which queries may be under way. */
class Places {
  private readonly all = new ByteBudget(MAX_QUERIES);
  private readonly byRun = new Map<string, { budget: ByteBudget; queries: number }>();

  /** Resolves to the function that gives the place back. */
  async acquire(runId: string): Promise<() => void> {
    const run = this.byRun.get(runId) ?? { budget: new ByteBudget(MAX_QUERIES_OF_RUN), queries: 0 };
    this.byRun.set(runId, run);
    run.queries++;
    const releases = [await run.budget.acquire(1), await this.all.acquire(1)];
    return () => {
      for (const release of releases) release();
      if (--run.queries === 0) this.byRun.delete(runId);
    };
  }
}

function checkWanted({ cancelled }: Caller): void {
  if (cancelled) throw new ServiceError('CANCELLED', 'The caller has gone.');
}

/** A query runs on a copy of the stored state, and nothing of it is kept. */
export function queryAnswerer(db: Database, { host, timeShare }: StepContext, programs: Programs): AnswerQuery {
  const places = new Places();
  return async ({ id, ...call }, caller) => {
    const release = await places.acquire(id);
    try {
      checkWanted(caller);
      const snapshot = await readSnapshot(db, id);
      if (!snapshot) return { ...NOTHING, hasState: false };
      const { pieces, ...run } = snapshot;
      const program = await programs.get(run.name, run.version);
      const query = startQuery(program, { id: originalId(id), ...run }, host, pieces, call);
      if (Array.isArray(query)) return { ...NOTHING, names: query.slice(0, MAX_NAMES) };
      while (!query.run(SLICE_STEPS)) {
        await timeShare.turn();
        checkWanted(caller);
      }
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
