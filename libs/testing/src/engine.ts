import { type Host, type Inspection, type Program, restoreFlow, startQuery } from '#flowlang';
import {
  type Activity,
  advance,
  contextOf,
  fromStored,
  LateSignals,
  type Run,
  SLICE_STEPS,
  type StepContext,
  type StepInputs,
  type StepReader,
  TimeShare,
} from '#step';
import type { Answer, Step } from '#store';
import { RestoreBudget } from './restore-budget';
import type { MemoryStore } from './store/memory-store';
import type { Timeline } from './timeline';

function noHandler(id: string, name: string, others: string[]): Answer {
  const has = others.length > 0 ? ` It has ${others.map((other) => JSON.stringify(other)).join(', ')}.` : '';
  const message = `The run ${JSON.stringify(id)} has no query handler named ${JSON.stringify(name)}.${has}`;
  return { ok: false, payload: JSON.stringify({ type: 'FailedPrecondition', message }) };
}

function readerOf(store: MemoryStore): StepReader {
  const noRetries = () => Promise.reject(new Error('testFlow does not retry runs.'));
  return {
    bufferedSignals: async (query) => store.bufferedSignals(query),
    bufferedNames: (runId) => store.bufferedNames(runId),
    hasConsumed: async (runId, name) => store.hasConsumed(runId, name),
    eventsUpTo: async (runId, last) => store.eventsOf(runId).filter(({ seq }) => seq <= last),
    publicUrl: async () => 'http://rhythm.test',
    outcomes: noRetries,
    lastRetry: noRetries,
  };
}

/** Takes steps with the engine's own logic, and commits them to the store in memory. */
export class TestEngine {
  private readonly context: StepContext;
  /** A run stays in memory only if its budget allows no restore. */
  private readonly suspended = new Map<string, { budget: RestoreBudget; run?: Run }>();
  private readonly activities: Activity[] = [];

  constructor(
    private readonly store: MemoryStore,
    private readonly programs: ReadonlyMap<string, { program: Program }>,
    host: Host,
    private readonly timeline: Timeline,
  ) {
    this.context = {
      reader: readerOf(store),
      clock: { now: host.now, hasPassed() {} },
      host,
      timeShare: new TimeShare(),
      observe: (activity) => this.activities.push(activity),
    };
  }

  /** One step for each run that has events now. */
  async takeSteps(): Promise<void> {
    for (const id of this.store.runsWithEvents()) await this.takeStep(id);
  }

  /** Reads a suspended run from its snapshot. */
  inspect(id: string): Inspection {
    const run = this.store.loadRun(id)!;
    return restoreFlow(this.programs.get(run.name)!.program, contextOf(run), this.context.host, run.pieces).inspect();
  }

  /** Calls a query's handler on a copy of the run's snapshot. */
  query(id: string, call: { name: string; args: string }, host: Host): Answer {
    const run = this.store.lastStateOf(id);
    const { program } = this.programs.get(run.name)!;
    const query = run.pieces.length > 0 ? startQuery(program, contextOf(run), host, run.pieces, call) : [];
    if (Array.isArray(query)) return noHandler(id, call.name, query);
    while (!query.outcome) query.run(SLICE_STEPS);
    return { ok: query.outcome.status === 'completed', payload: query.outcome.output };
  }

  private async takeStep(id: string, postponed?: StepInputs['postponed']): Promise<void> {
    const { store } = this;
    const events = store.eventsOf(id).sort((a, b) => a.at - b.at || a.seq - b.seq);
    const stored = store.loadRun(id);
    if (!stored) return store.dropEvents(id);
    const { budget = new RestoreBudget(stored.inputs), run: cached } = this.suspended.get(id) ?? {};
    const run = !postponed && cached?.version === stored.version ? cached : fromStored(stored);
    const inputs = { events, direct: [], horizon: store.now(), isPartial: false, postponed };
    let step: Step;
    try {
      step = await advance(this.context, run, this.programs.get(run.name)!.program, inputs, () => {});
    } catch (error) {
      if (!(error instanceof LateSignals)) throw error;
      this.activities.length = 0;
      return this.takeStep(id, error.postponed);
    }
    this.timeline.addStep(stored, step, this.activities.splice(0));
    store.commit(step);
    this.remember(run, step, budget);
  }

  private remember(run: Run, step: Step, budget: RestoreBudget): void {
    if (this.store.ending(run.id)) return void this.suspended.delete(run.id);
    run.version = step.nextVersion;
    run.hasStoredPieces ||= step.pieces.length > 0;
    this.suspended.set(run.id, { budget, run: budget.allowsRestoreAfter(step) ? undefined : run });
  }
}
