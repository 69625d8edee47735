import { isDeepStrictEqual } from 'node:util';
import type { FinalStatus, Start, StoredRun } from '#store';
import type { Events } from './events';
import { Limiter, type Permit } from './limiter';
import type { StoreObserver } from './observer';
import { REFUSALS } from './refusals';
import type { Requests } from './requests';
import type { Tasks } from './tasks';

/** The op of the timer for a run's own timeout. */
const TIMEOUT_OP = -1;
const CANCELLED = 'The run was cancelled.';

export interface Ending {
  status: FinalStatus;
  output: string;
  at: number;
}

interface RunRecord {
  state: StoredRun;
  ending?: Ending;
  /** Its last state stays when it ends, for queries or for a retry. */
  keepsState?: boolean;
  /** The chunks of its stream. */
  stream: string[];
  slot?: Permit<RunRecord>;
  /** The runs that it created. */
  children: RunRecord[];
  /** The runs that it has started or joined, by op. */
  awaited: Map<number, RunRecord>;
  /** The ops of other runs that await it. */
  joins: { runId: string; op: number }[];
}

/** As Postgres compares them: key order makes no difference, unless the JSON has a character that jsonb refuses. */
function isSameJson(a: string, b: string): boolean {
  return a === b || (!/\\u(0000|d[89a-f])/i.test(a + b) && isDeepStrictEqual(JSON.parse(a), JSON.parse(b)));
}

/** How runs start, await each other, are cancelled and end. */
export class Runs {
  /** The one version of each deployed workflow. */
  readonly versions = new Map<string, string>();
  private readonly byId = new Map<string, RunRecord>();
  private readonly slots = new Limiter<RunRecord>();

  constructor(
    private readonly now: () => number,
    private readonly events: Events,
    private readonly tasks: Tasks,
    private readonly requests: Requests,
    private readonly observer: StoreObserver,
  ) {}

  get(id: string): Pick<RunRecord, 'state' | 'ending' | 'keepsState' | 'stream'> | undefined {
    return this.byId.get(id);
  }

  /** Creates the run unless it exists. Returns the error if it is refused. */
  start({ id, name, queue, inputs, version, options, labels, parentId }: Start): string | undefined {
    if (id === parentId) return REFUSALS.itself(id);
    const existing = this.byId.get(id)?.state;
    if (existing && existing.name !== name) return REFUSALS.otherName(id);
    if (existing) return isSameJson(existing.inputs, inputs) ? undefined : REFUSALS.otherInputs(id);
    const hash = this.versions.get(name);
    if (!hash) return REFUSALS.unknownWorkflow(name);
    const isNamed = version === undefined || version === hash || (version.length >= 4 && hash.startsWith(version));
    if (!isNamed) return REFUSALS.unknownVersion(name, version);

    const { priority = 0, timeoutMs = null, concurrency } = options;
    const given = { id, name, queue, hash, inputs, parentId: parentId ?? null, priority, timeoutMs, traceparent: null };
    const fresh = { version: 0, attempt: 1, paused: false, cancelSeq: null, deadlineAt: null, snapshot: null };
    const state = { ...given, ...fresh, labels: labels ?? null, firstOp: 1, dueAt: this.now(), pieces: [] };
    const run: RunRecord = { state, stream: [], children: [], awaited: new Map(), joins: [] };
    this.byId.set(id, run);
    if (parentId !== undefined) this.byId.get(parentId)!.children.push(run);
    if (concurrency) run.slot = this.slots.request({ ...concurrency, priority, seq: this.byId.size, holder: run });
    for (const admitted of concurrency ? this.slots.grant() : [run]) this.launch(admitted);
    return undefined;
  }

  /** Has the child's ending settle the op, at once if it has ended already. */
  join(runId: string, op: number, childId: string): void {
    const child = this.byId.get(childId)!;
    this.byId.get(runId)!.awaited.set(op, child);
    if (child.ending) this.settle(runId, op, child.ending);
    else child.joins.push({ runId, op });
  }

  /** A run that was only joined is another's, and goes on. */
  abortChild(runId: string, op: number): void {
    const child = this.byId.get(runId)!.awaited.get(op)?.state;
    if (child?.parentId === runId) this.cancel(child.id, true);
  }

  /** A cascade passes through runs that have finished. Parents come first, so each hears of its own cancel first. */
  cancel(id: string, cascade: boolean): void {
    const byId = (a: RunRecord, b: RunRecord) => Buffer.compare(Buffer.from(a.state.id), Buffer.from(b.state.id));
    for (let level = [this.byId.get(id)!]; level.length > 0;) {
      for (const run of level) this.cancelOne(run);
      level = cascade ? level.flatMap(({ children }) => children).sort(byId) : [];
    }
  }

  end(id: string, status: FinalStatus, output: string): void {
    const run = this.byId.get(id)!;
    run.ending = { status, output, at: this.now() };
    if (!run.keepsState) run.state.pieces = [];
    this.events.deleteTimers(id);
    for (const { runId, op } of run.joins) this.settle(runId, op, run.ending);
    this.observer.runEnded(run.state, status, output);
    this.requests.refuseUnanswered(id);
    if (run.slot) this.slots.release(run.slot);
    for (const admitted of this.slots.grant()) this.launch(admitted);
  }

  /** Lets the run take its first step. Its timeout counts from here. */
  private launch({ state: { id, timeoutMs } }: RunRecord): void {
    if (timeoutMs !== null) this.events.setTimer(id, TIMEOUT_OP, this.now() + timeoutMs);
    this.events.post(id, 'start');
  }

  private cancelOne({ state, ending }: RunRecord): void {
    if (ending || state.cancelSeq !== null) return;
    this.tasks.cancel(state.id, CANCELLED);
    if (state.snapshot === null) {
      this.end(state.id, 'cancelled', JSON.stringify({ type: 'CancelledError', message: CANCELLED }));
    } else {
      state.cancelSeq = this.events.post(state.id, 'cancel');
      state.version++;
    }
  }

  private settle(runId: string, op: number, { status, output }: Ending): void {
    this.events.post(runId, 'settle', { op, ok: status === 'completed', payload: output });
  }
}
