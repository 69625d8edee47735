import { Capacity } from './capacity';
import type { Config } from './config';
import { within } from './deadline';
import { ServiceError } from './errors';
import type { Caller, UnaryMethod } from './grpc-methods';

/** How many streams and waiting calls may be open for each request that may be under way. */
const OPEN_PER_REQUEST = 10;

const shuttingDown = () => new ServiceError('UNAVAILABLE', 'The server is shutting down.');

/** The calls that a service has under way, over gRPC and HTTP together. It bounds them, and drains them. */
export class Calls {
  /** Unary calls take their room themselves. A stream's handler takes room for the work that it accepts. */
  readonly capacity: Capacity;
  private readonly open: Capacity;
  private readonly enders = new Set<(reason: ServiceError) => void>();
  private working = 0;
  private onQuiet?: () => void;
  private isDraining = false;

  constructor(private readonly config: Config) {
    this.capacity = new Capacity(config.maxRequests, config.maxRequestBytes);
    this.open = new Capacity(OPEN_PER_REQUEST * config.maxRequests, config.maxRequestBytes);
  }

  answer<Request, Response>(
    method: UnaryMethod<Request, Response>,
    request: Request,
    caller: Caller,
    bytes: number,
  ): Promise<Response> {
    if (!method.waits) return this.run(bytes, () => method.handle(request, caller));
    return new Promise((resolve, reject) => {
      this.keepOpen(caller, bytes, reject);
      method.handle(request, caller).then(resolve, reject);
    });
  }

  /** Does work that a drain waits for. */
  async run<Result>(bytes: number, work: () => Promise<Result>): Promise<Result> {
    if (this.isDraining) throw shuttingDown();
    this.capacity.take(1, bytes);
    this.working++;
    try {
      return await work();
    } finally {
      this.capacity.release(1, bytes);
      if (--this.working === 0) this.onQuiet?.();
    }
  }

  /** Counts a call that may last, and arranges for a drain to end it. */
  keepOpen(caller: Caller, bytes: number, end: (reason: ServiceError) => void): void {
    if (this.isDraining) throw shuttingDown();
    this.open.take(1, bytes);
    this.enders.add(end);
    caller.on('cancelled', () => {
      if (this.enders.delete(end)) this.open.release(1, bytes);
    });
  }

  /**
   * Takes no new calls, lets the unary ones finish while `finish` winds up the work of the streams, then ends streams
   * and waiting calls with UNAVAILABLE, on which clients go elsewhere. RHYTHM_DRAIN_TIMEOUT bounds the wait.
   */
  async drain(finish?: () => unknown): Promise<void> {
    this.isDraining = true;
    const quiet = this.working > 0 && new Promise<void>((resolve) => (this.onQuiet = resolve));
    try {
      await within(this.config.drainMs, Promise.all([quiet, finish?.()]));
    } finally {
      for (const end of this.enders) end(shuttingDown());
    }
  }
}
