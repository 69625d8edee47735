import { checkPayload, readChannel } from '#common';
import type { Flow, Listener } from '#flowlang';
import type { BufferedSignal } from '#store';
import type { StepContext } from './context';
import { Drains, PROMPT_MS } from './drains';
import { Inbox } from './inbox';
import { type Deadline, isOverdue, type NewRequest, type Run, type StepInputs } from './run';
import type { StepDraft } from './step-draft';

/** A flow that polls for ever must still commit. Its next poll gets a timer, like any other wait. */
const MAX_POLLS = 16;

/** Ends a flow's waits and sleeps during one step: by its signals and deadlines, in the order of their times. */
export class Waits {
  private readonly inbox: Inbox;
  private readonly drains: Drains;

  /** `began` is the time of the step. `resume` runs the flow until it is at rest. */
  constructor(
    private readonly context: StepContext,
    private readonly run: Run,
    private readonly draft: StepDraft,
    private readonly inputs: StepInputs,
    began: number,
    private readonly resume: (flow: Flow) => Promise<void>,
  ) {
    // A wait that is first awaited after its deadline takes only what had come by then.
    const wants = ({ op, dueAt = Infinity }: Listener, at: number) =>
      at <= (inputs.postponed?.get(op) ?? dueAt) || dueAt >= began;
    this.inbox = new Inbox(run.id, context, wants, inputs.hasNoSignals ? inputs.horizon : undefined);
    this.drains = new Drains(run.id, context.reader, this.inbox);
  }

  /**
   * Delivers the deadlines up to `time` and the signals up to `signalsUntil`, however late the step is. Returns false
   * if it leaves a signal that the flow wants, or a deadline that is due, to a later step.
   */
  async catchUp(flow: Flow, time: number, signalsUntil = time): Promise<boolean> {
    while (!flow.outcome) {
      const found = await this.inbox.next(flow);
      const next = found && found.signal.at <= signalsUntil ? found : undefined;
      const deadline = this.run.deadlines.at(-1);
      if (deadline && (next ? deadline.dueAt < next.signal.at : deadline.dueAt <= time)) {
        // An unread event may precede it. Its timer brings the next step.
        if (deadline.dueAt > time || this.draft.cutIfFull()) return false;
        this.run.deadlines.pop();
        this.draft.spendTimer(deadline.op);
        await this.expire(flow, deadline, true);
      } else if (!next) return !found;
      else if (this.draft.cutIfFull() || this.putsOff(flow, next.signal)) return false;
      else await this.deliver(flow, next.listener, next.signal);
    }
    return true;
  }

  /** Comes after the step's inputs. It takes later signals too: their events may have gone while nothing listened. */
  async finish(flow: Flow): Promise<void> {
    const { horizon, isPartial } = this.inputs;
    const lastMoment = (this.run.deadlineAt ?? Infinity) - 1;
    if (isPartial || isOverdue(this.run, horizon))
      return void (await this.catchUp(flow, Math.min(horizon, lastMoment)));
    for (let polls = 0; (await this.catchUp(flow, horizon, lastMoment)) && polls < MAX_POLLS; polls++) {
      const poll = this.nextPoll(flow);
      if (!poll || this.draft.isFull) return;
      if (this.inbox.refresh(poll.name, poll.dueAt!)) continue;
      this.draft.ended.add(poll.op);
      await this.expire(flow, { op: poll.op, dueAt: poll.dueAt! }, false);
    }
  }

  /** Hands over a request from the direct path, unless it has no handler or an earlier one waits. */
  async offer(flow: Flow, { name, key, payload }: NewRequest): Promise<boolean> {
    const { horizon } = this.inputs;
    if (!(await this.catchUp(flow, horizon)) || flow.outcome || !flow.listeners().has(name)) return false;
    flow.handleRequest(name, payload, key);
    await this.resume(flow);
    return true;
  }

  /** For a run that ends: has the commit check that no signal has come which the flow was looking for. */
  async guardEnd(): Promise<void> {
    const { run, draft } = this;
    for (const name of await this.drains.check(this.inputs.postponed)) {
      const signalsItself = draft.requests.some(
        (request) => request.kind === 'send' && request.workflowId === run.id && request.name === name,
      );
      if (!signalsItself) draft.add('drained', { runId: run.id, name });
    }
  }

  /** A signal that came during the step must not pass one of another name, which may have come since that was read. */
  private putsOff(flow: Flow, { at }: BufferedSignal): boolean {
    if (at <= this.inputs.horizon || !this.inbox.mayMiss(flow, at)) return false;
    this.draft.wake();
    return true;
  }

  /** The run's next deadline, if it is that of a wait which began in this step and is due already. */
  private nextPoll(flow: Flow): Listener | undefined {
    let first = this.run.deadlines.at(-1);
    const stored = first;
    for (const request of this.draft.requests) {
      if (!('dueAt' in request) || this.draft.ended.has(request.op)) continue;
      const { op, dueAt } = request;
      if (dueAt !== undefined && (!first || dueAt < first.dueAt)) first = { op, dueAt };
    }
    if (!first || first === stored || first.dueAt > this.context.clock.now()) return undefined;
    return isOverdue(this.run, first.dueAt) ? undefined : flow.listenerOf(first.op);
  }

  private async expire(flow: Flow, { op, dueAt }: Deadline, isStored: boolean): Promise<void> {
    const isPrompt = this.inputs.horizon - dueAt <= PROMPT_MS || Boolean(this.inputs.postponed?.has(op));
    this.drains.willExpire(flow, { op, dueAt, isPrompt, isStored });
    const channel = flow.listenerOf(op)?.name;
    if (!flow.expire(op)) return;
    if (channel) this.draft.closeCallback(channel, true);
    this.draft.note('expired', { op });
    this.context.observe?.({ kind: 'expired', op });
    await this.resume(flow);
  }

  private async deliver(flow: Flow, listener: Listener, { seq, at, key, payload }: BufferedSignal): Promise<void> {
    const { run, draft, context } = this;
    const { op, name, isHandler = false } = listener;
    context.clock.hasPassed(at);
    this.inbox.consume();
    this.drains.took(name);
    draft.add('consumed', { runId: run.id, seq, at });
    context.observe?.({ kind: 'received', op, name, payload, isHandler });
    // A signal that came through SQL has not been checked yet.
    const problem = checkPayload(payload, context.host.limits.payloadBytes);
    if (readChannel(name).kind === 'request') {
      if (problem) draft.add('answers', { runId: run.id, key: key!, ok: false, payload: JSON.stringify(problem) });
      else flow.handleRequest(name, payload, key!);
    } else if (!problem) flow.handleSignal(name, payload);
    else if (isHandler) {
      const message = `The signal ${JSON.stringify(name)} was not handled. ${problem.message}`;
      draft.note('log', {}, { level: 'error', message });
    }
    if (!isHandler) {
      draft.note('received', listener, { seq });
      if (listener.dueAt !== undefined) this.dropDeadline(op);
      flow.settle(op, !problem, problem ? JSON.stringify(problem) : payload);
    }
    await this.resume(flow);
  }

  private dropDeadline(op: number): void {
    const index = this.run.deadlines.findLastIndex((deadline) => deadline.op === op);
    if (index < 0) return void this.draft.ended.add(op);
    this.run.deadlines.splice(index, 1);
    this.draft.spendTimer(op);
  }
}
