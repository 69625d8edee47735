import { setTimeout as sleep } from 'node:timers/promises';
import {
  connectivityState,
  status,
  type CallOptions,
  type ClientUnaryCall,
  type Metadata,
  type ServiceError,
} from '@grpc/grpc-js';
import { GatewayServiceClient } from '#protocol';
import type { Endpoint } from '../endpoint';
import { RhythmError } from '../errors';
import { backoff, explain, isTransient, NO_ANSWER, type Fault } from '../faults';
import { startTimer } from '../options';

/** How long a gateway that is connected may take over one request. */
export const ANSWER_MS = 30_000;

type Unary<Request, Response> = (
  request: Request,
  metadata: Metadata,
  options: CallOptions,
  callback: (error: ServiceError | null, response: Response) => void,
) => ClientUnaryCall;

export const closedError = () => new RhythmError(status.CANCELLED, 'The client is closed.');

/**
 * The channel to the gateway, and the rule for repeating requests. A gateway that was never reached is probably a
 * wrong address, and gets little patience; one that was reached before is probably restarting, and gets more.
 */
export class Connection {
  readonly stub: GatewayServiceClient;
  closed = false;
  /** Whether the gateway has ever been heard from. */
  reached = false;
  private underWay = 0;
  private whenIdle?: () => void;

  constructor(
    readonly endpoint: Endpoint,
    private readonly connectMs: number,
    private readonly reconnectMs: number,
  ) {
    this.stub = new GatewayServiceClient(endpoint.address, endpoint.credentials, endpoint.channelOptions);
  }

  private get patienceMs(): number {
    return this.reached ? this.reconnectMs : this.connectMs;
  }

  /** Whether the channel is connected now. */
  probe(): boolean {
    const up = this.stub.getChannel().getConnectivityState(false) === connectivityState.READY;
    this.reached ||= up;
    return up;
  }

  /** gRPC waits without end for a peer that takes the connection and says nothing. */
  guardConnect(giveUp: () => void): NodeJS.Timeout | undefined {
    if (this.probe()) return undefined;
    return startTimer(Math.max(this.patienceMs, 1000), () => this.probe() || giveUp());
  }

  /** Whether a request that was first sent at `since`, by `performance.now()`, should be sent again. */
  shouldRepeat(fault: Fault, since: number): boolean {
    return !this.closed && isTransient(fault) && performance.now() - since < this.patienceMs;
  }

  explain(fault: Fault): RhythmError {
    return explain(fault, this.endpoint);
  }

  /** Counts a request, so that `close` waits for it. */
  enter(): void {
    if (this.closed) throw closedError();
    this.underWay++;
  }

  leave(): void {
    if (--this.underWay === 0) this.whenIdle?.();
  }

  /** Every request must be safe to repeat. */
  async call<Request, Response>(method: Unary<Request, Response>, request: NoInfer<Request>): Promise<Response> {
    this.enter();
    try {
      return await this.repeat(method, request);
    } finally {
      this.leave();
    }
  }

  /** As `call`, for a request that has been counted already. */
  async repeat<Request, Response>(
    method: Unary<Request, Response>,
    request: NoInfer<Request>,
    answerMs = ANSWER_MS,
  ): Promise<Response> {
    const since = performance.now();
    for (let failures = 0; ; failures++) {
      try {
        return await this.attempt(method, request, answerMs);
      } catch (fault) {
        this.probe();
        if (!this.shouldRepeat(fault as Fault, since)) throw this.explain(fault as Fault);
      }
      await sleep(backoff(failures));
    }
  }

  private attempt<Request, Response>(
    method: Unary<Request, Response>,
    request: Request,
    answerMs: number,
  ): Promise<Response> {
    return new Promise((resolve, reject) => {
      const guard = this.guardConnect(() => {
        reject(NO_ANSWER);
        call.cancel();
      });
      const options = { deadline: Date.now() + answerMs };
      const call = method.call(this.stub, request, this.endpoint.metadata, options, (error, response) => {
        clearTimeout(guard);
        if (error) return reject(error);
        this.reached = true;
        resolve(response);
      });
    });
  }

  /** Refuses new requests, and lets those under way finish their present attempt. */
  async drain(): Promise<void> {
    this.closed = true;
    if (this.underWay > 0) await new Promise<void>((resolve) => (this.whenIdle = resolve));
  }
}
