import type { Hello, WorkRequest } from '../../../libs/protocol/src';
import { failStream, type ServiceContext, ServiceError } from '../../../libs/service/src';
import { adoptTasks, leasesOf } from '../../../libs/store/src';
import { readHello } from './hello';
import type { Host } from './host';
import { Outbox, type WorkCall } from './outbox';
import { Session } from './session';

const MAX_HEARTBEAT_MS = 5000;
/** A connection that breaks also ends the worker's side of the stream; the cancellation follows within this time. */
const GOODBYE_MS = 50;

/** A worker's stream, from its hello to its end, as worker.proto describes it. */
export class Connection {
  private readonly outbox: Outbox;
  private readonly heartbeatMs: number;
  private readonly timer: NodeJS.Timeout;
  private readonly openedAt = performance.now();
  private session?: Session;
  private isOver = false;

  constructor(
    private readonly call: WorkCall,
    private readonly host: Host,
    private readonly context: ServiceContext,
    private readonly onWorkersChanged: () => void,
  ) {
    this.outbox = new Outbox(call);
    this.heartbeatMs = Math.min(Math.ceil(host.leaseMs / 4), MAX_HEARTBEAT_MS);
    this.timer = setInterval(() => this.tick(), this.heartbeatMs / 2);
    call.once('data', (first: WorkRequest) => {
      call.pause();
      this.greet(first).catch((error: unknown) => this.fail(error));
    });
    call.on('end', () => setTimeout(() => this.hangUp(), GOODBYE_MS));
    call.on('cancelled', () => this.close(false));
  }

  private async greet(first: WorkRequest): Promise<void> {
    const { host, call, context } = this;
    const session = new Session(readHello(first.hello), this.outbox, host);
    const { held } = first.hello!;
    const standing = held.length > 0 ? await adoptTasks(context.db, session.id, held, host.leaseMs) : [];
    await this.returnUnreceived(first.hello!);
    if (this.isOver) return;

    this.session = session;
    this.outbox.next.welcome = {
      sessionId: String(session.id),
      heartbeatMs: this.heartbeatMs,
      leaseMs: host.leaseMs,
      maxPayloadBytes: host.maxPayloadBytes,
    };
    session.adopt(held, standing);
    host.add(session);
    this.hear(session, first);
    call.on('data', (request: WorkRequest) => this.hear(session, request)).resume();
    const { name, queue, slots } = session.profile;
    context.logger.info({ worker: name, queue, slots }, 'a worker connected');
    this.onWorkersChanged();
  }

  /** What is still leased to the worker's last session after the adoption never reached it. */
  private async returnUnreceived({ previousSessionId }: Hello): Promise<void> {
    if (!/^\d{1,15}$/.test(previousSessionId)) return;
    for (const { id, token } of await leasesOf(this.context.db, Number(previousSessionId))) {
      this.host.returnTask(id, token);
    }
  }

  private hear(session: Session, { results, drain }: WorkRequest): void {
    if (this.isOver) return;
    session.heardAt = performance.now();
    if (session.isQuiet) {
      session.isQuiet = false;
      this.host.slotsChanged(session);
    }
    if (drain) session.drain();
    if (results.length > 0) session.receive(results);
  }

  private tick(): void {
    const { session, outbox, host } = this;
    const now = performance.now();
    const silentMs = now - (session?.heardAt ?? this.openedAt);
    if (silentMs > host.leaseMs) {
      return this.fail(new ServiceError('UNAVAILABLE', 'The worker was not heard from for a whole lease.'));
    }
    if (!session) return;
    if (now - outbox.sentAt >= this.heartbeatMs / 2) void outbox.next;
    if (!session.isQuiet && silentMs > 2 * this.heartbeatMs) {
      session.isQuiet = true;
      host.slotsChanged(session);
    }
  }

  private hangUp(): void {
    if (this.isOver) return;
    this.close(this.session?.isDraining ?? false);
    this.outbox.flush();
    this.call.end();
  }

  private fail(error: unknown): void {
    this.close(false);
    failStream(this.call, error, this.context.logger);
  }

  private close(isGone: boolean): void {
    if (this.isOver) return;
    this.isOver = true;
    clearInterval(this.timer);
    if (!this.session) return;
    const { name, queue } = this.session.profile;
    this.host.remove(this.session, isGone);
    this.context.logger.info({ worker: name, queue }, 'a worker disconnected');
    this.onWorkersChanged();
  }
}
