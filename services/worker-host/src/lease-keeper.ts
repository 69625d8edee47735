import { Pump } from '../../../libs/cluster/src';
import type { ServiceContext } from '../../../libs/service/src';
import { type Delivery, leasesVia, renewLeases } from '../../../libs/store/src';
import { type Attempt, keyOf } from './attempt';
import type { Session } from './session';

const PAGE = 5000;
/** Younger attempts are checked only when Postgres announces an abort. */
const CHECK_AFTER_MS = 500;

/** Renews the leases of workers that are heard from, aborts tasks whose leases are gone, and returns stray leases. */
export class LeaseKeeper {
  /** Broken channels, each with the time until which a grant on it may still commit or stand. */
  private readonly broken = new Map<number, number>();
  private checksAll = false;
  private readonly pump: Pump;

  constructor(
    private readonly context: ServiceContext,
    private readonly sessions: Map<number, Session>,
    private readonly returnTask: (delivery: Delivery) => void,
  ) {
    const everyMs = Math.min(1000, context.config.leaseMs / 6);
    this.pump = new Pump('renew leases', context.logger, () => this.renew().then(() => this.sweep()), everyMs);
  }

  readonly checkAll = (): void => {
    this.checksAll = true;
    this.pump.wake();
  };

  noteBroken(via: number): void {
    this.broken.set(via, performance.now() + this.context.config.leaseMs);
    this.pump.wake();
  }

  async stop(): Promise<void> {
    await this.pump.stop();
    await this.sweep().catch((err: unknown) => this.context.logger.debug({ err }, 'could not return stray leases'));
  }

  private async renew(): Promise<void> {
    const { db, config } = this.context;
    const now = performance.now();
    const due: (Delivery & { spanMs: number; session: Session; attempt: Attempt })[] = [];
    for (const session of this.sessions.values()) {
      // A lease ends one lease after the worker's last word, however late it is renewed.
      const leftMs = Math.max(Math.round(session.heardAt + config.leaseMs - now), 0);
      for (const attempt of session.attempts.values()) {
        if (attempt.state === 'aborted') continue;
        const renews = now - attempt.renewedAt > config.leaseMs / 4;
        if (!renews && !this.checksAll && now - attempt.beganAt < CHECK_AFTER_MS) continue;
        due.push({ id: attempt.id, token: attempt.token, spanMs: renews ? leftMs : 0, session, attempt });
      }
    }
    this.checksAll = false;
    for (let i = 0; i < due.length; i += PAGE) {
      const page = due.slice(i, i + PAGE);
      for (const { session, attempt } of await renewLeases(db, page)) {
        session.abort(attempt, 'It was cancelled, or its lease ran out.');
      }
      for (const { spanMs, attempt, session } of page)
        if (spanMs > 0) attempt.renewedAt = Math.min(now, session.heardAt);
    }
  }

  private async sweep(): Promise<void> {
    if (this.broken.size === 0) return;
    const now = performance.now();
    const sessions = [...this.sessions.values()];
    const vias = [...this.broken.keys()];
    const ids = sessions.map(({ id }) => id);
    for (const lease of ids.length > 0 ? await leasesVia(this.context.db, vias, ids) : []) {
      if (!sessions.some(({ attempts }) => attempts.has(keyOf(lease)))) this.returnTask(lease);
    }
    for (const via of vias) if (this.broken.get(via)! < now) this.broken.delete(via);
  }
}
