import { Counter, Histogram } from 'prom-client';
import { Pump } from '../../../libs/cluster/src';
import type { ServiceContext } from '../../../libs/service/src';
import { type Agenda, type Chore, doChore, readAgenda } from '../../../libs/store/src';
import { fireCrons } from './crons';

const BATCH = 500;
/** With this many events waiting, more would only make other runs wait behind them. */
const FULL_BACKLOG = 500;
const BACKLOG_WAIT_MS = 20;
/** Something was due, but another transaction holds it. */
const CONTENDED_WAIT_MS = 25;
const TICK_MS = 1000;
const MAX_GRACE_MS = 5000;
const CHORES: Chore[] = ['timers', 'starts', 'tasks', 'rates', 'leases'];

/** Does whatever has fallen due, and wakes again when the next thing does. */
export class Clockwork {
  private readonly pump: Pump;
  private alarm?: NodeJS.Timeout;
  private lastReadAt = -Infinity;
  private reapsFrom = 0;
  private backlogWaitMs = BACKLOG_WAIT_MS;
  private readonly lag: Histogram;
  private readonly lostLeases: Counter;

  constructor(private readonly context: ServiceContext) {
    const registers = [context.metrics];
    this.pump = new Pump('do what is due', context.logger, () => this.round());
    this.lag = new Histogram({
      name: 'rhythm_timer_lag_seconds',
      help: 'How late the oldest timer of each batch fired.',
      buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600],
      registers,
    });
    this.lostLeases = new Counter({ name: 'rhythm_lost_leases_total', help: 'Leases that ran out.', registers });
  }

  readonly wake = (): void => this.pump.wake();

  async stop(): Promise<void> {
    await this.pump.stop();
    clearTimeout(this.alarm);
  }

  private async round(): Promise<boolean> {
    const agenda = await this.read();
    const readAt = performance.now();
    const isFull = agenda.backlog >= FULL_BACKLOG;
    let done = 0;
    let waitMs = TICK_MS;
    for (const kind of [...CHORES, 'crons' as const]) {
      const dueAt = agenda[kind];
      if (dueAt === null) continue;
      if (dueAt > agenda.now) waitMs = Math.min(waitMs, dueAt - agenda.now);
      else if (isFull && (kind === 'timers' || kind === 'starts')) waitMs = Math.min(waitMs, this.backlogWaitMs);
      else if (kind !== 'leases' || readAt >= this.reapsFrom) {
        done += await this.attend(kind, agenda).catch((err: unknown) => {
          this.context.logger.warn({ err, chore: kind }, 'could not do what is due; it will be tried again');
          return 0;
        });
        waitMs = Math.min(waitMs, agenda.now - dueAt < TICK_MS ? CONTENDED_WAIT_MS : TICK_MS);
      }
    }
    // While no engine runs, the backlog stays full.
    this.backlogWaitMs = isFull ? Math.min(this.backlogWaitMs * 1.2, TICK_MS) : BACKLOG_WAIT_MS;
    clearTimeout(this.alarm);
    const leftMs = Math.max(waitMs - (performance.now() - readAt), 0);
    if (done === 0 && waitMs < TICK_MS) this.alarm = setTimeout(this.wake, leftMs + 1);
    return done > 0;
  }

  /** After a start or an outage, workers get a moment to come back and renew leases that nobody could renew. */
  private async read(): Promise<Agenda> {
    const { db, config } = this.context;
    const agenda = await readAgenda(db, FULL_BACKLOG).catch((error: unknown) => {
      this.lastReadAt = -Infinity;
      throw error;
    });
    const now = performance.now();
    if (now - this.lastReadAt > 3 * TICK_MS) this.reapsFrom = now + Math.min(config.leaseMs, MAX_GRACE_MS);
    this.lastReadAt = now;
    return agenda;
  }

  private async attend(kind: Chore | 'crons', agenda: Agenda): Promise<number> {
    if (kind === 'crons') return fireCrons(this.context, agenda.now);
    const count = await doChore(this.context.db, kind, BATCH);
    if (count > 0 && kind === 'timers') this.lag.observe((agenda.now - agenda.timers!) / 1000);
    if (count > 0 && kind === 'leases') {
      this.lostLeases.inc(count);
      this.context.logger.warn({ count }, 'took back tasks whose leases ran out');
    }
    return count;
  }
}
