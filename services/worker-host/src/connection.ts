import type { ServerDuplexStream } from '@grpc/grpc-js';
import type { Hello, WorkRequest, WorkResponse } from '#protocol';
import { failStream, type ServiceContext, ServiceError } from '#service';
import { adoptTasks, leasesOf } from '#store';
import { readHello } from './hello';
import type { Host } from './host';
import { Outbox } from './outbox';
import { Session } from './session';

const MAX_HEARTBEAT_MS = 5000;
/** A broken connection half-closes the stream as a goodbye does, but is then cancelled within this time. */
const GOODBYE_MS = 50;

/** A worker's stream, from its hello to its end, as worker.proto describes it. */
export class Connection {
  private readonly outbox: Outbox;
  private readonly heartbeatMs: number;
  private readonly timer: NodeJS.Timeout;
  private readonly openedAt = performance.now();
  private session?: Session;
  private isClosed = false;

  constructor(
    private readonly call: ServerDuplexStream<WorkRequest, WorkResponse>,
    private readonly host: Host,
    private readonly context: ServiceContext,
    private readonly onWorkersChanged: () => void,
  ) {
    this.outbox = new Outbox((message) => {
      if (!call.cancelled && !call.writableEnded) call.write(message);
    });
    this.heartbeatMs = Math.min(Math.ceil(host.leaseMs / 4), MAX_HEARTBEAT_MS);
    this.timer = setInterval(() => this.checkHeartbeats(), this.heartbeatMs / 2);
    call.once('data', (first: WorkRequest) => {
      call.pause();
      this.handleHello(first).catch((error: unknown) => this.fail(error));
    });
    call.on('end', () => setTimeout(() => this.handleHalfClose(), GOODBYE_MS));
    call.on('cancelled', () => this.close(false));
  }

  private async handleHello(first: WorkRequest): Promise<void> {
    const { host, call, context } = this;
    const session = new Session(readHello(first.hello), this.outbox, host);
    const { held } = first.hello!;
    const valid = held.length > 0 ? await adoptTasks(context.db, session.id, held, host.leaseMs) : [];
    await this.returnUnreceived(first.hello!);
    if (this.isClosed) return;

    this.session = session;
    this.outbox.sendWelcome({
      sessionId: String(session.id),
      heartbeatMs: this.heartbeatMs,
      leaseMs: host.leaseMs,
      maxPayloadBytes: host.maxPayloadBytes,
      maxChunkBytes: host.progress.maxChunkBytes,
    });
    session.adopt(held, valid);
    host.add(session);
    this.handleRequest(session, first);
    call.on('data', (request: WorkRequest) => this.handleRequest(session, request)).resume();
    const { name, queue, slots } = session.profile;
    context.logger.info({ worker: name, queue, slots }, 'a worker connected');
    this.onWorkersChanged();
  }

  /** A task that is still leased to the previous session after the adoption never reached the worker. */
  private async returnUnreceived({ previousSessionId }: Hello): Promise<void> {
    if (!/^\d{1,15}$/.test(previousSessionId)) return;
    for (const { id, token } of await leasesOf(this.context.db, Number(previousSessionId))) {
      this.host.returnTask(id, token);
    }
  }

  private handleRequest(session: Session, { results, drain, progress }: WorkRequest): void {
    if (this.isClosed) return;
    session.lastMessageAt = performance.now();
    if (session.isUnresponsive) {
      session.isUnresponsive = false;
      this.host.slotsChanged(session);
    }
    if (drain) session.drain();
    for (const report of progress) session.receiveProgress(report);
    if (results.length > 0) session.receive(results);
  }

  private checkHeartbeats(): void {
    const { session, outbox, host } = this;
    const now = performance.now();
    const silentMs = now - (session?.lastMessageAt ?? this.openedAt);
    if (silentMs > host.leaseMs) {
      return this.fail(new ServiceError('UNAVAILABLE', 'The worker was not heard from for a whole lease.'));
    }
    if (!session) return;
    if (now - outbox.sentAt >= this.heartbeatMs / 2) outbox.sendHeartbeat();
    if (!session.isUnresponsive && silentMs > 2 * this.heartbeatMs) {
      session.isUnresponsive = true;
      host.slotsChanged(session);
    }
  }

  /** A half-close after a drain is the worker's goodbye. */
  private handleHalfClose(): void {
    if (this.isClosed) return;
    this.close(this.session?.isDraining ?? false);
    this.outbox.flush();
    this.call.end();
  }

  private fail(error: unknown): void {
    this.close(false);
    failStream(this.call, error, this.context.logger);
  }

  private close(saidGoodbye: boolean): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearInterval(this.timer);
    if (!this.session) return;
    const { name, queue } = this.session.profile;
    this.host.remove(this.session, saidGoodbye);
    this.context.logger.info({ worker: name, queue }, 'a worker disconnected');
    this.onWorkersChanged();
  }
}
