import { randomInt } from 'node:crypto';
import type { Progress, Task, TaskResult } from '#protocol';
import { ABORT_REASONS } from '#step/attempts';
import type { Delivery, Lease, Report } from '#store';
import { Attempt, keyOf } from './attempt';
import type { Profile } from './hello';
import type { Outbox } from './outbox';
import { checkProgress, invalidProgress, type ProgressWriter } from './progress';

/** An engine and a claim may fill the same slot. The extra task waits this long for another, then is requeued. */
const OVERFLOW_MS = 100;
const MAX_TIMER_MS = 2 ** 31 - 1;
/** After a host has been away, a worker gets this long to hand in a result that it has held meanwhile. */
const GRACE_MS = 1000;
/** Timers are often this late. */
const JITTER_MS = 5;

/** A number that no other session or channel has. */
export const randomId = (): number => randomInt(1, 2 ** 48);

/** What a session needs from its worker-host. */
export interface SessionHost {
  maxPayloadBytes: number;
  progress: Pick<ProgressWriter, 'maxChunkBytes' | 'save'>;
  /** Calls `onRecorded` once the report is in the database. */
  record(report: Report, attempt?: Attempt, onRecorded?: () => void): void;
  /** The session's free slots may have changed. Not called when a delivery takes one. */
  slotsChanged(session: Session): void;
}

/** One connected worker, and the tasks that are leased to it. */
export class Session {
  readonly id = randomId();
  readonly attempts = new Map<string, Attempt>();
  /** By `performance.now()`. */
  lastMessageAt = performance.now();
  /** The worker has missed a heartbeat, and offers no slots until its next message. */
  isUnresponsive = false;
  isDraining = false;
  isClosed = false;
  /** The queue may hold tasks for it. */
  wantsClaim = true;
  /** The queue is known to hold tasks for it, which new ones must not overtake. */
  isBacklogged = false;
  busySlots = 0;
  /** Deliveries from an earlier session whose leases are gone. Each takes a slot until the worker reports it. */
  private readonly stale = new Set<string>();
  /** Tasks that were leased while every slot was busy. */
  private overflow: { attempt: Attempt; task: Task }[] = [];
  private overflowTimer?: NodeJS.Timeout;

  constructor(
    readonly profile: Profile,
    private readonly outbox: Outbox,
    private readonly host: SessionHost,
  ) {}

  get freeSlots(): number {
    if (this.isUnresponsive || this.isDraining || this.isClosed) return 0;
    return Math.max(this.profile.slots - this.busySlots - this.overflow.length, 0);
  }

  /** Takes over what the worker `held` when it connected, and aborts whatever is not among the `valid` leases. */
  adopt(held: Delivery[], valid: Lease[]): void {
    const now = performance.now();
    for (const lease of valid) this.markRunning(this.track(lease, now), now + GRACE_MS);
    for (const { id, token } of held) {
      const key = keyOf({ id, token });
      if (this.attempts.has(key) || this.stale.has(key)) continue;
      this.stale.add(key);
      this.busySlots++;
      this.outbox.sendAbort({ id, token, reason: 'Its lease no longer stands.' });
    }
  }

  /** `leasedAt` is by `performance.now()`. */
  deliver(lease: Lease, leasedAt: number): void {
    const { id, token, name, inputs, attempts, op, runId, traceparent } = lease;
    if (this.isClosed || this.isDraining) return this.host.record({ id, token, outcome: 'undelivered' });
    const attempt = this.track(lease, leasedAt);
    const workflowId = op > 0 ? runId : '';
    const task = {
      id,
      token,
      name,
      inputs,
      attempt: attempts,
      workflowId,
      traceparent: traceparent ?? '',
      checkpoint: lease.checkpoint ?? '',
    };
    if (this.busySlots < this.profile.slots) return this.send(attempt, task);
    this.overflow.push({ attempt, task });
    this.overflowTimer ??= setTimeout(() => this.returnOverflow(), OVERFLOW_MS);
  }

  receive(results: TaskResult[]): void {
    for (const result of results) {
      const key = keyOf(result);
      const attempt = this.attempts.get(key);
      if (attempt?.state === 'reporting' || attempt?.state === 'waiting') continue;
      if (attempt || this.stale.delete(key)) this.busySlots--;
      // A worker forgets what is acknowledged. If the lease still stood, it would then count as never delivered.
      if (attempt?.state === 'failing') attempt.state = 'reporting';
      else if (attempt?.state !== 'running') this.acknowledge(result);
      else {
        clearTimeout(attempt.timer);
        attempt.state = 'reporting';
        this.record(attempt, attempt.judge(result, this.host.maxPayloadBytes));
      }
    }
    while (this.overflow.length > 0 && this.busySlots < this.profile.slots) {
      const { attempt, task } = this.overflow.shift()!;
      if (this.attempts.has(keyOf(attempt))) this.send(attempt, task);
    }
    this.host.slotsChanged(this);
  }

  /** An attempt that is not running has been told to abort, which answers its report. */
  receiveProgress(progress: Progress): void {
    const attempt = this.attempts.get(keyOf(progress));
    if (attempt?.state !== 'running') return;
    const problem = attempt.saving
      ? invalidProgress('A progress report came before the last one was saved.')
      : checkProgress(progress, this.host.progress.maxChunkBytes);
    if (problem) this.fail(attempt, problem.message, attempt.refused(problem));
    else attempt.saving = this.saveProgress(attempt, progress);
  }

  abort(attempt: Attempt, reason: string): void {
    if (attempt.state === 'waiting') this.attempts.delete(keyOf(attempt));
    if (attempt.state !== 'running') return;
    clearTimeout(attempt.timer);
    attempt.state = 'aborted';
    this.outbox.sendAbort({ id: attempt.id, token: attempt.token, reason });
  }

  drain(): void {
    this.isDraining = true;
    this.returnOverflow();
    this.outbox.sendDrained();
  }

  /** Without a goodbye, the worker keeps its leases: it may reconnect and adopt them. */
  close(saidGoodbye: boolean): void {
    this.isClosed = true;
    this.returnOverflow();
    for (const attempt of this.attempts.values()) {
      clearTimeout(attempt.timer);
      if (saidGoodbye && attempt.state === 'running') this.host.record(attempt.released());
    }
  }

  private track(lease: Lease, leasedAt: number): Attempt {
    const attempt = new Attempt(lease, this.profile.tasks.get(lease.name), leasedAt);
    this.attempts.set(keyOf(attempt), attempt);
    return attempt;
  }

  private send(attempt: Attempt, task: Task): void {
    this.outbox.sendTask(task);
    this.markRunning(attempt);
  }

  private async saveProgress(attempt: Attempt, { id, token, number, chunks, checkpoint }: Progress): Promise<void> {
    const report = { id, token, number, chunks, checkpoint: checkpoint || undefined };
    // A worker that has lost its stream sends the report again on the next one.
    const isWanted = () => !this.isClosed && (attempt.state === 'running' || attempt.state === 'reporting');
    const isSaved = await this.host.progress.save(report, isWanted);
    attempt.saving = undefined;
    if (isSaved) this.outbox.sendSaved({ id, token, number });
    else if (!this.isClosed) this.abort(attempt, ABORT_REASONS.leaseLost);
  }

  /** A result never overtakes its attempt's chunks, even if the worker has not waited for them. */
  private record(attempt: Attempt, report: Report): void {
    if (attempt.saving) void attempt.saving.then(() => this.isClosed || this.record(attempt, report));
    else this.host.record(report, attempt, () => this.acknowledge(attempt));
  }

  private acknowledge({ id, token }: Delivery): void {
    this.attempts.delete(keyOf({ id, token }));
    this.outbox.sendAcknowledgement({ id, token });
  }

  private markRunning(attempt: Attempt, earliestTimeout = 0): void {
    attempt.state = 'running';
    this.busySlots++;
    if (attempt.deadline < Infinity) this.enforceTimeout(attempt, Math.max(attempt.deadline, earliestTimeout));
  }

  private enforceTimeout(attempt: Attempt, deadline: number): void {
    const onTimer = () => {
      const lateMs = performance.now() - deadline;
      if (lateMs < 0) this.enforceTimeout(attempt, deadline);
      else if (lateMs <= JITTER_MS) this.timeOut(attempt);
      // This process was frozen or busy, and Node runs timers before it reads what has arrived meanwhile.
      else attempt.timer = setTimeout(() => this.timeOut(attempt), Math.min(lateMs, GRACE_MS));
    };
    attempt.timer = setTimeout(onTimer, Math.min(Math.max(Math.ceil(deadline - performance.now()), 0), MAX_TIMER_MS));
  }

  private timeOut(attempt: Attempt): void {
    this.fail(attempt, ABORT_REASONS.timeout, attempt.timedOut());
  }

  /** Ends an attempt whose handler still runs. */
  private fail(attempt: Attempt, reason: string, report: Report): void {
    this.abort(attempt, reason);
    attempt.state = 'failing';
    this.host.record(report, undefined, () => {
      if (attempt.state === 'reporting') this.acknowledge(attempt);
      else attempt.state = 'aborted';
    });
  }

  private returnOverflow(): void {
    clearTimeout(this.overflowTimer);
    this.overflowTimer = undefined;
    for (const { attempt } of this.overflow.splice(0)) {
      this.attempts.delete(keyOf(attempt));
      this.host.record({ id: attempt.id, token: attempt.token, outcome: 'undelivered' });
    }
    this.host.slotsChanged(this);
  }
}
