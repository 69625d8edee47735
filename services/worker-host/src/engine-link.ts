import type { ClientDuplexStream } from '@grpc/grpc-js';
import { DirectStream } from '../../../libs/cluster/src';
import type { AdvanceRequest, AdvanceResponse, DirectResult, Offer } from '../../../libs/protocol/src/internal';
import { randomId, type Session } from './session';

/** An engine gives no tasks to a host that it has not heard from for two of these. */
const KEEPALIVE_MS = 2500;

export interface LinkHost {
  leaseMs: number;
  sessions: Map<number, Session>;
  /** How many of the session's slots one engine may fill. */
  share(session: Session): number;
  granted(link: EngineLink, sessions: Set<Session>): void;
  returnTask(id: string, token: number): void;
  /** Leases may have been granted on this channel that will never arrive. */
  broken(via: number): void;
}

/** The direct path to one engine: results and free slots go out, and leased tasks come back. */
export class EngineLink extends DirectStream<DirectResult, AdvanceRequest, AdvanceResponse> {
  private readonly via = randomId();
  /** For each session that the engine has been told of, the grants received. */
  private readonly known = new Map<number, number>();
  private readonly changed = new Set<Session>();
  private hasSpoken = false;
  private readonly keepalive = setInterval(() => this.known.size > 0 && this.flushSoon(), KEEPALIVE_MS);

  constructor(
    call: ClientDuplexStream<AdvanceRequest, AdvanceResponse>,
    private readonly host: LinkHost,
  ) {
    super(call);
    for (const session of host.sessions.values()) this.offer(session);
  }

  offer(session: Session): void {
    this.changed.add(session);
    this.flushSoon();
  }

  protected payloadOf(result: DirectResult): string {
    return result.output;
  }

  protected toRequest(results: DirectResult[]): AdvanceRequest {
    const offers: Offer[] = [];
    for (const session of this.changed) offers.push(this.describe(session));
    this.changed.clear();
    const isFirst = !this.hasSpoken;
    this.hasSpoken = true;
    return { link: isFirst ? this.via : 0, leaseMs: isFirst ? this.host.leaseMs : 0, results, offers };
  }

  protected override received({ grants }: AdvanceResponse): void {
    if (grants.length === 0) return;
    const now = performance.now();
    const sessions = new Set<Session>();
    for (const { session: number, runId, op, token, name, inputs, options, traceparent } of grants) {
      const id = `${runId}#${op}`;
      const session = this.host.sessions.get(number);
      if (!session) {
        this.host.returnTask(id, token);
        continue;
      }
      this.known.set(number, this.known.get(number)! + 1);
      sessions.add(session);
      session.deliver(
        {
          session: number,
          id,
          token,
          runId,
          op,
          name,
          attempts: 1,
          failures: 0,
          ageMs: 0,
          options,
          traceparent,
          inputs,
        },
        now,
      );
    }
    this.host.granted(this, sessions);
  }

  protected override closed(): void {
    clearInterval(this.keepalive);
    if (this.hasSpoken) this.host.broken(this.via);
  }

  private describe(session: Session): Offer {
    const { id, profile, isClosed } = session;
    const received = this.known.get(id);
    if (isClosed) this.known.delete(id);
    else this.known.set(id, received ?? 0);
    const isNew = received === undefined;
    return {
      session: id,
      queue: isNew ? profile.queue : '',
      taskNames: isNew ? [...profile.tasks.keys()] : [],
      free: this.host.share(session),
      received: received ?? 0,
      closed: isClosed,
    };
  }
}
