import { randomInt } from 'node:crypto';
import type { Task, TaskResult } from '../../../libs/protocol/src';
import type { Delivery, Lease, Report } from '../../../libs/store/src';
import { Attempt, keyOf } from './attempt';
import type { Profile } from './hello';
import type { Outbox } from './outbox';

/** An engine and a claim may take the same free slot. The loser waits this long for another, then goes back. */
const OVERFLOW_MS = 100;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** A number that no other session or channel has. */
export const randomId = (): number => randomInt(1, 2 ** 48);

/** What a session needs from its worker-host. */
export interface SessionHost {
  maxPayloadBytes: number;
  /** Calls `then` once the report is in the database. */
  record(report: Report, attempt?: Attempt, then?: () => void): void;
  /** It has more free slots than before, or fewer for another reason than a task. */
  slotsChanged(session: Session): void;
}

/** One connected worker, and the tasks that are leased to it. */
export class Session {
  readonly id = randomId();
  readonly attempts = new Map<string, Attempt>();
  /** By `performance.now()`. */
  heardAt = performance.now();
  /** It has missed a heartbeat, and gets nothing new until it speaks. */
  isQuiet = false;
  isDraining = false;
  isClosed = false;
  /** The queue may hold tasks for it. */
  wantsClaim = true;
  /** The queue is known to hold tasks for it, which new ones must not overtake. */
  isBacklogged = false;
  /** Slots in use. */
  busy = 0;
  /** Deliveries from an earlier session whose leases are gone. Each takes a slot until the worker reports it. */
  private readonly stale = new Set<string>();
  private overflow: { attempt: Attempt; task: Task }[] = [];
  private overflowTimer?: NodeJS.Timeout;

  constructor(
    readonly profile: Profile,
    readonly outbox: Outbox,
    private readonly host: SessionHost,
  ) {}

  get free(): number {
    if (this.isQuiet || this.isDraining || this.isClosed) return 0;
    return Math.max(this.profile.slots - this.busy - this.overflow.length, 0);
  }

  /** Takes over what the worker held when it connected. */
  adopt(held: Delivery[], standing: Lease[]): void {
    for (const lease of standing) this.begin(this.track(lease, performance.now()));
    for (const { id, token } of held) {
      const key = keyOf({ id, token });
      if (this.attempts.has(key) || this.stale.has(key)) continue;
      this.stale.add(key);
      this.busy++;
      this.outbox.next.aborts.push({ id, token, reason: 'Its lease no longer stands.' });
    }
  }

  /** `leasedAt` is by `performance.now()`. */
  deliver(lease: Lease, leasedAt: number): void {
    const { id, token, name, inputs, attempts, op, runId, traceparent } = lease;
    if (this.isClosed || this.isDraining) return this.host.record({ id, token, outcome: 'undelivered' });
    const attempt = this.track(lease, leasedAt);
    const workflowId = op > 0 ? runId : '';
    const task = { id, token, name, inputs, attempt: attempts, workflowId, traceparent: traceparent ?? '' };
    if (this.busy < this.profile.slots) return this.send(attempt, task);
    this.overflow.push({ attempt, task });
    this.overflowTimer ??= setTimeout(() => this.returnOverflow(), OVERFLOW_MS);
  }

  receive(results: TaskResult[]): void {
    for (const result of results) {
      const { id, token } = result;
      const key = keyOf(result);
      const attempt = this.attempts.get(key);
      if (attempt?.state === 'reporting' || attempt?.state === 'waiting') continue;
      if (attempt || this.stale.delete(key)) this.busy--;
      const acknowledge = () => {
        this.attempts.delete(key);
        this.outbox.next.acknowledged.push({ id, token });
      };
      if (attempt?.state !== 'running') acknowledge();
      else {
        clearTimeout(attempt.timer);
        attempt.state = 'reporting';
        this.host.record(attempt.judge(result, this.host.maxPayloadBytes), attempt, acknowledge);
      }
    }
    while (this.overflow.length > 0 && this.busy < this.profile.slots) {
      const { attempt, task } = this.overflow.shift()!;
      if (this.attempts.has(keyOf(attempt))) this.send(attempt, task);
    }
    this.host.slotsChanged(this);
  }

  abort(attempt: Attempt, reason: string): void {
    if (attempt.state === 'waiting') this.attempts.delete(keyOf(attempt));
    if (attempt.state !== 'running') return;
    clearTimeout(attempt.timer);
    attempt.state = 'aborted';
    this.outbox.next.aborts.push({ id: attempt.id, token: attempt.token, reason });
  }

  drain(): void {
    this.isDraining = true;
    this.returnOverflow();
    this.outbox.next.drained = true;
  }

  /** Unless the worker has said that it is gone, its leases stay: it may come back for them. */
  close(isGone: boolean): void {
    this.isClosed = true;
    this.returnOverflow();
    for (const attempt of this.attempts.values()) {
      clearTimeout(attempt.timer);
      if (isGone && attempt.state === 'running') this.host.record(attempt.lost());
    }
  }

  private track(lease: Lease, leasedAt: number): Attempt {
    const attempt = new Attempt(lease, this.profile.tasks.get(lease.name), leasedAt);
    this.attempts.set(keyOf(attempt), attempt);
    return attempt;
  }

  private send(attempt: Attempt, task: Task): void {
    this.outbox.next.tasks.push(task);
    this.begin(attempt);
  }

  private begin(attempt: Attempt): void {
    attempt.state = 'running';
    this.busy++;
    if (attempt.options.timeoutMs !== undefined) this.watch(attempt, attempt.beganAt + attempt.options.timeoutMs);
  }

  private watch(attempt: Attempt, deadline: number): void {
    const left = Math.ceil(deadline - performance.now());
    if (left > 0) attempt.timer = setTimeout(() => this.watch(attempt, deadline), Math.min(left, MAX_TIMER_MS));
    else {
      this.abort(attempt, 'It has run past its timeout.');
      this.host.record(attempt.timedOut());
    }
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
