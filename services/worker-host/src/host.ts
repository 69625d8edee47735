import { Engines, Poll, Pump } from '#cluster';
import type { ServiceContext } from '#service';
import { batchSize, claimTasks, type Delivery, type Report, type WorkerInfo } from '#store';
import type { Attempt } from './attempt';
import { EngineLink, type LinkHost } from './engine-link';
import { LeaseKeeper } from './lease-keeper';
import { ProgressWriter } from './progress';
import { Recorder } from './recorder';
import { randomId, type Session, type SessionHost } from './session';

const MAX_CLAIM = 1000;

/** Fills the free slots of the connected workers, from the queue and from the engines. */
export class Host implements SessionHost, LinkHost {
  readonly sessions = new Map<number, Session>();
  readonly leaseMs: number;
  readonly maxPayloadBytes: number;
  readonly engines: Engines<EngineLink>;
  readonly leases: LeaseKeeper;
  readonly recorder: Recorder;
  readonly progress: ProgressWriter;
  private readonly claims: Pump;
  private readonly poll = new Poll(() => this.lookForWork());
  private claimVia = randomId();
  private isStopping = false;

  constructor(private readonly context: ServiceContext) {
    this.leaseMs = context.config.leaseMs;
    this.maxPayloadBytes = context.config.limits.payloadBytes;
    this.engines = new Engines(
      context.engineChannel,
      (client, metadata) => new EngineLink(client.advance(metadata), this),
    );
    this.recorder = new Recorder(context, this.engines);
    this.progress = new ProgressWriter(context);
    this.leases = new LeaseKeeper(context, this.sessions, ({ id, token }: Delivery) => this.returnTask(id, token));
    this.claims = new Pump('claim tasks', context.logger, () => this.claim());
  }

  add(session: Session): void {
    this.sessions.set(session.id, session);
    this.slotsChanged(session);
  }

  remove(session: Session, saidGoodbye: boolean): void {
    this.sessions.delete(session.id);
    session.close(saidGoodbye);
  }

  describeWorkers(): WorkerInfo[] {
    return [...this.sessions.values()].map(({ id, profile, busySlots, freeSlots, attempts }) => {
      const { name, queue, tasks, slots } = profile;
      const usable = freeSlots + [...attempts.values()].filter(({ state }) => state === 'running').length;
      return { name, queue, tasks: [...tasks.keys()], slots, busy: busySlots, session: id, usable };
    });
  }

  /** `queue` is given when a notification says that tasks are ready on it. */
  lookForWork(queue?: string): void {
    for (const session of this.sessions.values()) {
      if (queue !== undefined && session.profile.queue !== queue) continue;
      session.wantsClaim = true;
      if (session.freeSlots > 0) this.claims.wake();
      else if (queue !== undefined) session.isBacklogged = true;
    }
  }

  record(report: Report, attempt?: Attempt, onRecorded?: () => void): void {
    this.recorder.record(report, attempt, onRecorded);
  }

  returnTask(id: string, token: number): void {
    this.record({ id, token, outcome: 'undelivered' });
  }

  slotsChanged(session: Session): void {
    if (session.wantsClaim && session.freeSlots > 0) this.claims.wake();
    for (const link of this.engines.streams) link.offer(session);
  }

  slotsPerEngine(session: Session): number {
    if (session.isBacklogged || this.isStopping) return 0;
    return Math.ceil(session.freeSlots / Math.max(this.engines.streams.filter(({ isUp }) => isUp).length, 1));
  }

  slotsFilled(by: EngineLink, sessions: Set<Session>): void {
    for (const link of this.engines.streams) if (link !== by) for (const session of sessions) link.offer(session);
  }

  channelBroke(via: number): void {
    this.leases.watchBrokenChannel(via);
  }

  /** Stops leasing tasks, and waits for results to be recorded. Running tasks move to another host with their workers. */
  async drain(): Promise<void> {
    this.isStopping = true;
    this.poll.stop();
    for (const session of this.sessions.values()) this.slotsChanged(session);
    await this.claims.stop();
    this.engines.close();
    await this.leases.stop();
    await this.recorder.underway.idle();
  }

  private async claim(): Promise<boolean> {
    const wanting = [...this.sessions.values()].filter((session) => session.wantsClaim && session.freeSlots > 0);
    if (wanting.length === 0) return false;
    // The worker with the most free slots comes first, which spreads a trickle of tasks over all of them.
    const claims = wanting
      .sort((a, b) => b.freeSlots - a.freeSlots)
      .map(({ id, profile, freeSlots }) => {
        return {
          session: id,
          queue: profile.queue,
          names: [...profile.tasks.keys()],
          count: Math.min(freeSlots, batchSize(MAX_CLAIM)),
        };
      });
    for (const session of wanting) session.wantsClaim = false;
    const { leases, backlogged } = await claimTasks(this.context.db, claims, this.claimVia, this.leaseMs).catch(
      (error: unknown) => {
        // The statement may have committed.
        this.channelBroke(this.claimVia);
        this.claimVia = randomId();
        throw error;
      },
    );
    if (leases.length > 0) this.poll.foundWork();
    const now = performance.now();
    const byId = new Map(wanting.map((session) => [session.id, session]));
    const served = new Set(leases.map((lease) => lease.session));
    for (const lease of leases) byId.get(lease.session)!.deliver(lease, now);
    for (const session of wanting) {
      const isBacklogged = backlogged.has(session.id);
      const hasChanged = served.has(session.id) || isBacklogged !== session.isBacklogged;
      session.isBacklogged = isBacklogged;
      // Tasks that another host is claiming look like a backlog; asking again at once would spin.
      session.wantsClaim ||= isBacklogged && served.has(session.id);
      if (hasChanged) this.slotsChanged(session);
    }
    return false;
  }
}
