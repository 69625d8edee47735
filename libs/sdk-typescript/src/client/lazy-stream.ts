import { status, type ClientDuplexStream, type StatusObject } from '@grpc/grpc-js';
import { DROPPED, NO_ANSWER, type Fault } from '../faults';
import type { Connection } from './connection';

/** An open stream keeps the process alive, and so an unused one is closed after this long. */
const LINGER_MS = 100;

interface Owner<Request, Response> {
  open(): ClientDuplexStream<Request, Response>;
  receive(response: Response): void;
  /** No answer to anything written so far will come. */
  broken(fault: Fault): void;
  isWaiting(): boolean;
}

/** A two-way stream that opens when it is written to, and closes when its owner has waited for nothing for a while. */
export class LazyStream<Request, Response> {
  private call?: ClientDuplexStream<Request, Response>;
  private guard?: NodeJS.Timeout;
  private linger?: NodeJS.Timeout;

  constructor(
    private readonly connection: Connection,
    private readonly owner: Owner<Request, Response>,
  ) {}

  write(request: Request): void {
    (this.call ??= this.open()).write(request);
  }

  /** Starts the countdown to closing, if the owner waits for nothing. */
  rest(): void {
    if (!this.call || this.owner.isWaiting()) return;
    if (this.linger) this.linger.refresh();
    else this.linger = setTimeout(() => this.owner.isWaiting() || this.close(), LINGER_MS);
  }

  fail(fault: Fault): void {
    this.connection.probe();
    this.close();
    this.owner.broken(fault);
  }

  close(): void {
    const { call } = this;
    clearTimeout(this.guard);
    clearTimeout(this.linger);
    this.call = this.guard = this.linger = undefined;
    call?.cancel();
  }

  private open(): ClientDuplexStream<Request, Response> {
    const call = this.owner.open();
    this.guard = this.connection.guardConnect(() => this.fail(NO_ANSWER));
    this.connection.watchConnect(() => this.call === call);
    call.on('data', (response: Response) => {
      if (this.call !== call) return;
      this.owner.receive(response);
      this.rest();
    });
    // The status says the same.
    call.on('error', () => {});
    call.on('status', (end: StatusObject) => {
      if (this.call !== call) return;
      this.fail(end.code === status.OK ? DROPPED : end);
    });
    return call;
  }
}
