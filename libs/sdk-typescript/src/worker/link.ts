import { status, type ClientDuplexStream, type StatusObject } from '@grpc/grpc-js';
import type { Welcome, WorkerServiceClient, WorkRequest, WorkResponse } from '#protocol';
import type { Endpoint } from '../endpoint';
import { NO_ANSWER, type Fault } from '../faults';

const WELCOME_MS = 10_000;
/** How long the host gets to answer the closing of the stream. */
const GOODBYE_MS = 2000;

interface Owner {
  receive(response: WorkResponse): void;
  /** Called once, unless the owner closed the link itself. */
  broken(fault: Fault): void;
}

/** One stream to a worker-host, kept alive by heartbeats and given up when the host falls silent. */
export class Link {
  welcome?: Welcome;
  private readonly call: ClientDuplexStream<WorkRequest, WorkResponse>;
  private timer: NodeJS.Timeout;
  private heardAt = 0;
  private over = false;

  constructor(
    stub: WorkerServiceClient,
    endpoint: Endpoint,
    first: WorkRequest,
    private readonly owner: Owner,
  ) {
    this.timer = setTimeout(() => this.fail(NO_ANSWER), WELCOME_MS);
    this.call = stub.work(endpoint.metadata);
    this.call.on('data', (response: WorkResponse) => this.receive(response));
    // The status says the same.
    this.call.on('error', () => {});
    this.call.on('status', (end: StatusObject) => {
      this.fail(end.code === status.OK ? { code: status.UNAVAILABLE, details: 'Connection dropped' } : end);
    });
    this.call.write(first);
  }

  send({ results = [], progress = [], drain = false }: Partial<WorkRequest> = {}): void {
    this.call.write({ hello: undefined, results, progress, drain });
  }

  /** Closes this side, which tells the host that whatever the worker still holds is lost. */
  async close(): Promise<void> {
    this.over = true;
    clearTimeout(this.timer);
    if (this.welcome) {
      await new Promise((resolve) => {
        this.timer = setTimeout(resolve, GOODBYE_MS);
        this.call.on('status', resolve).end();
      });
      clearTimeout(this.timer);
    }
    this.call.cancel();
  }

  private receive(response: WorkResponse): void {
    if (this.over) return;
    this.heardAt = performance.now();
    if (response.welcome) {
      const { heartbeatMs, leaseMs } = (this.welcome = response.welcome);
      clearTimeout(this.timer);
      // Timers run late, and the protocol says "at least".
      this.timer = setInterval(() => this.beat(leaseMs), heartbeatMs * 0.9);
    }
    this.owner.receive(response);
  }

  private beat(leaseMs: number): void {
    if (performance.now() - this.heardAt > leaseMs) this.fail(NO_ANSWER);
    else this.send();
  }

  private fail(fault: Fault): void {
    if (this.over) return;
    this.over = true;
    clearTimeout(this.timer);
    this.call.cancel();
    this.owner.broken(fault);
  }
}
