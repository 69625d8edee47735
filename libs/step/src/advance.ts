import { checkPayload } from '#common';
import { type Flow, type Outcome, type Program, restoreFlow, startFlow } from '#flowlang';
import type { RunEvent, Step } from '#store';
import { giveUrl } from './callback-urls';
import type { StepContext } from './context';
import { readMissedOutcomes } from './missed-outcomes';
import {
  addDeadline,
  contextOf,
  type DirectInput,
  isOverdue,
  mayHaveWaitsToEnd,
  type NewRequest,
  type Run,
  type StepInputs,
} from './run';
import { StepDraft } from './step-draft';
import { Waits } from './waits';

/** VM steps in one time slice: a few milliseconds. */
export const SLICE_STEPS = 100_000;
/** A step that has computed for this long lets others run. */
const TURN_MS = 10;
const HEAVY_BYTES = 16 * 2 ** 20;

/**
 * Applies inputs to a run, and returns the step that records it all. It changes the run in memory, so the run must be
 * discarded unless the step commits. `onBusy` is called between time slices, and may throw to give up. It may
 * throw `LateSignals`.
 */
export function advance(
  context: StepContext,
  run: Run,
  program: Program | undefined,
  inputs: StepInputs,
  onBusy: () => void,
): Promise<Step> {
  return new Advance(context, run, program, inputs, onBusy).apply();
}

class Advance {
  private readonly draft: StepDraft;
  /** By the database's clock. */
  private readonly began: number;
  /** Most steps need none. */
  private waits?: Waits;
  /** Set if the run ended by letting this op's failure pass, and `draft` holds its state from just before. */
  private retryableOp?: number;
  /** Set if the run's inputs are not valid. */
  private refusal?: string;
  /** The ops that this step has run again. */
  private redone?: Set<number>;
  private publicUrl?: string | null;
  private turnBegan = performance.now();
  private releaseHeavy?: () => void;

  constructor(
    private readonly context: StepContext,
    private readonly run: Run,
    private readonly program: Program | undefined,
    private readonly inputs: StepInputs,
    private readonly onBusy: () => void,
  ) {
    this.began = context.clock.now();
    this.draft = new StepDraft(run, context);
  }

  async apply(): Promise<Step> {
    const { run, inputs } = this;
    try {
      if (!run.flow && run.snapshot !== null) this.restore();
      const isCancelled = run.cancelSeq !== null && run.flow && !run.flow.cancelled;
      const applied = isCancelled ? await this.cancel(run.flow!, run.cancelSeq!) : undefined;
      for (const event of inputs.events) if (!applied?.has(event.seq)) await this.applyEvent(event);
      for (const input of inputs.direct) await this.applyDirect(input);
      if (this.refusal) return this.draft.end({ status: 'failed', output: this.refusal });
      if (mayHaveWaitsToEnd(run, inputs.horizon)) await this.openWaits().finish(run.flow!);
      if (this.waits && this.endsByItself()) await this.waits.guardEnd();
      return this.finish();
    } finally {
      this.releaseHeavy?.();
    }
  }

  private async applyEvent(event: RunEvent): Promise<void> {
    const { run, draft } = this;
    const isInTime = !isOverdue(run, event.at);
    if (isInTime && mayHaveWaitsToEnd(run, event.at)) await this.openWaits().catchUp(run.flow!, event.at);
    if (draft.cutIfFull()) return;
    draft.consumeEvent(event);
    if (run.flow) {
      if (isInTime && event.kind === 'settle') await this.settleFromEvent(run.flow, event);
    } else if (event.kind === 'start') await this.begin(event.at);
  }

  private async applyDirect(input: DirectInput): Promise<void> {
    const { run, draft } = this;
    const { horizon } = this.inputs;
    if (input.kind === 'start') {
      const { name, queue, inputs, labels, traceparent } = input.item;
      const rest = { labels: labels || undefined, traceparent: traceparent || undefined };
      draft.step.create = { name, queue, hash: run.hash!, inputs, ...rest };
      return this.runUntilSuspended(this.start());
    }
    if (input.kind === 'request') return this.applyRequest(input.item);
    const isInTime = !isOverdue(run, horizon);
    if (isInTime && mayHaveWaitsToEnd(run, horizon)) await this.openWaits().catchUp(run.flow!, horizon);
    if (draft.cutIfFull()) return;
    draft.step.results.push(input.item);
    if (isInTime) await this.settle(run.flow!, input.item.op, true, input.item.output);
  }

  private async applyRequest(request: NewRequest): Promise<void> {
    const { flow } = this.run;
    if (this.draft.cutIfFull()) return;
    const mayTake = flow !== undefined && !isOverdue(this.run, this.inputs.horizon);
    this.draft.addRequest(request, mayTake && (await this.openWaits().offer(flow, request)));
  }

  private async begin(at: number): Promise<void> {
    const { run } = this;
    run.deadlineAt = run.timeoutMs === null ? null : at + run.timeoutMs;
    this.draft.add('begun', { id: run.id, deadlineAt: run.deadlineAt });
    if (run.pieces.length > 0) return this.resumeAfterRetry();
    // Inputs that came through SQL have not been checked yet.
    const problem = checkPayload(run.inputs, this.context.host.limits.payloadBytes);
    if (problem) this.refusal = JSON.stringify(problem);
    else await this.runUntilSuspended(this.start());
  }

  private openWaits(): Waits {
    const { context, run, draft, inputs, began } = this;
    return (this.waits ??= new Waits(context, run, draft, inputs, began, (flow) => this.runUntilSuspended(flow)));
  }

  private start(): Flow {
    return (this.run.flow = startFlow(this.program!, contextOf(this.run), this.context.host));
  }

  private restore(): Flow {
    const { run } = this;
    const flow = (run.flow = restoreFlow(this.program!, contextOf(run), this.context.host, run.pieces));
    run.pieces = [];
    run.hasQueries = flow.hasQueries;
    for (const { op, dueAt } of flow.pending()) {
      if (dueAt !== undefined) addDeadline(run, { op, dueAt: this.inputs.postponed?.get(op) ?? dueAt });
    }
    return flow;
  }

  /** The run's timers were deleted when it failed, and the events that came since were dropped. */
  private async resumeAfterRetry(): Promise<void> {
    const flow = this.restore();
    const pending = flow.pending();
    for (const { op, kind, dueAt } of pending) {
      if (dueAt !== undefined) this.draft.setTimer({ op, dueAt }, kind === 'timer' ? 'sleep' : 'signal_timeout');
    }
    const { outcomes, retriedToo } = await readMissedOutcomes(this.context.reader, this.run.id, pending);
    this.draft.dependOn([...outcomes, ...retriedToo]);
    this.redone = new Set(retriedToo.map(({ op }) => op));
    for (const op of this.redone) this.draft.add('redone', { runId: this.run.id, op });
    for (const { op, ok, payload } of outcomes) await this.settle(flow, op, ok, payload);
  }

  /** In a run that was retried, a failure may be one from before the retry: only the op's own record can tell. */
  private async settleFromEvent(flow: Flow, { op, ok, payload }: RunEvent): Promise<void> {
    if (ok || this.run.attempt === 1) return this.settle(flow, op!, ok!, payload!);
    if (flow.outcome || this.redone?.has(op!)) return;
    const outcomes = await this.context.reader.outcomes(this.run.id, [op!]);
    this.draft.dependOn(outcomes);
    for (const outcome of outcomes) await this.settle(flow, outcome.op, outcome.ok, outcome.payload);
  }

  /**
   * The flow first gets the results that preceded the request, so that its clean-up knows what to undo. Returns the
   * numbers of those events.
   */
  private async cancel(flow: Flow, cancelSeq: number): Promise<Set<number>> {
    const { run, draft } = this;
    const events = await this.context.reader.eventsUpTo(run.id, cancelSeq);
    for (const event of events) {
      draft.consumeEvent(event);
      if (event.kind === 'settle') await this.settleFromEvent(flow, event);
    }
    if (!flow.outcome) {
      draft.requests = [];
      for (const { op } of run.deadlines.splice(0)) draft.spendTimer(op);
      flow.cancel();
      await this.runUntilSuspended(flow);
    }
    return new Set(events.map(({ seq }) => seq));
  }

  private async settle(flow: Flow, op: number, ok: boolean, payload: string): Promise<void> {
    if (flow.outcome) return;
    const { draft } = this;
    const { deeds } = draft;
    const checkpoint = ok || flow.cancelled ? undefined : this.save(flow);
    if (flow.outcome || !flow.settle(op, ok, payload)) return;
    await this.runUntilSuspended(flow);
    const { outcome } = flow as Flow;
    // A retry would ask again for whatever the flow asked for on its way out.
    if (checkpoint && outcome?.failedOp === op && draft.deeds === deeds) this.retryableOp = op;
  }

  /** Runs the flow, in time slices, until it is suspended or has ended. */
  private async runUntilSuspended(flow: Flow): Promise<void> {
    const { context, draft } = this;
    const { timeShare } = context;
    for (;;) {
      for (let atRest = false; !atRest;) {
        atRest = flow.run(SLICE_STEPS);
        if (atRest && performance.now() - this.turnBegan < TURN_MS) break;
        this.onBusy();
        if (!atRest && flow.weight > HEAVY_BYTES) this.releaseHeavy ??= await timeShare.heavy.acquire();
        await timeShare.turn();
        this.turnBegan = performance.now();
      }
      draft.take(flow.takeCommands());
      if (draft.callbacks.length === 0 || flow.outcome) return;
      this.publicUrl ??= await context.reader.publicUrl();
      for (const callback of draft.callbacks.splice(0)) giveUrl(context, draft, flow, callback, this.publicUrl);
    }
  }

  /** False if the state is over its limit: the flow has then failed. */
  private save(flow: Flow): boolean {
    const piece = flow.save();
    if (!piece) return false;
    this.draft.addPiece(piece);
    this.draft.setQueryable(flow.hasQueries);
    return true;
  }

  /** Not by a cancel, nor by a failure that keeps its signals for a retry. */
  private endsByItself(): boolean {
    const { outcome, cancelled } = this.run.flow!;
    return outcome !== undefined && !cancelled && !this.retryableOp;
  }

  private finish(): Step {
    const { run, draft, retryableOp } = this;
    const { flow } = run;
    if (!flow) return draft.step;
    if (!flow.outcome && !draft.step.isCut && isOverdue(run, this.inputs.horizon)) {
      const message = `The workflow ${JSON.stringify(run.name)} did not finish within its timeout of ${run.timeoutMs} ms.`;
      draft.requests = [];
      if (flow.hasQueries || run.hasQueries) this.save(flow);
      return draft.stop({ output: JSON.stringify({ type: 'TimeoutError', message }), cancelTasks: message });
    }
    if (!flow.outcome && this.save(flow)) return draft.suspend();
    const outcome = flow.outcome!;
    return retryableOp ? draft.stop({ output: outcome.output, failedOp: retryableOp }) : this.end(flow, outcome);
  }

  /** A run with query handlers leaves its last state behind: after a limit, that of its last suspension. */
  private end(flow: Flow, { status, output }: Outcome): Step {
    const { run, draft } = this;
    const piece = flow.hasQueries ? flow.saveForQueries() : undefined;
    if (piece) draft.addPiece(piece);
    if (piece || !flow.hasQueries) draft.setQueryable(flow.hasQueries);
    return run.hasQueries ? draft.stop({ status, output }) : draft.end({ status, output });
  }
}
