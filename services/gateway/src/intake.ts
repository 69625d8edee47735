import type { ClientDuplexStream } from '@grpc/grpc-js';
import { DirectStream, type Engines } from '#cluster';
import type { DirectRequest, DirectStart, StartRequest, StartResponse } from '#protocol/internal';
import { ServiceError } from '#service';
import {
  type Answer,
  Batcher,
  type Database,
  explainRefusal,
  HeldError,
  HeldKeys,
  keysOfSignal,
  keysOfStart,
  refuseLateRequest,
  reuseAll,
  type Signal,
  signalAll,
  type SignalOutcome,
  sqlState,
  type Start,
  startAll,
} from '#store';
import type { Results } from './results';

const CODES = {
  NotFound: 'NOT_FOUND',
  AlreadyExists: 'ALREADY_EXISTS',
  FailedPrecondition: 'FAILED_PRECONDITION',
} as const;
/** A request that waits takes up the gateway's capacity, so after this long its client is told to try again. */
const HELD_PATIENCE_MS = 2000;
const REQUEST_REFUSALS = { task: 'request-to-task', 'other-signal': 'other-request' } as const;
const INDEX_ROW_TOO_LARGE = '54000';

type Item = DirectStart | DirectRequest;

const isStart = (item: Item): item is DirectStart => 'inputs' in item;

export class StartLink extends DirectStream<Item, StartRequest, StartResponse> {
  /** Those of the last message, by `ref`. One that is missed here is read from the database. */
  private answers = new Map<number, Answer>();
  private takesRequests = false;

  constructor(
    call: ClientDuplexStream<StartRequest, StartResponse>,
    private readonly results: Results,
  ) {
    super(call);
  }

  /** Whether the engine has recorded the request, or else even its answer. */
  async request(item: DirectRequest): Promise<boolean | Answer> {
    if (!this.takesRequests) return false;
    const isCommitted = await new Promise<boolean>((resolve) => this.send(item, resolve));
    return isCommitted && (this.answers.get(item.ref) ?? true);
  }

  protected override received({ endings, answers, takesRequests }: StartResponse): void {
    this.takesRequests = takesRequests;
    if (answers.length + this.answers.size > 0) this.answers = new Map(answers.map((answer) => [answer.ref, answer]));
    for (const ending of endings) this.results.learn(ending);
  }

  protected payloadOf(item: Item): string {
    return isStart(item) ? item.inputs : item.payload;
  }

  protected toRequest(items: Item[]): StartRequest {
    return { starts: items.filter(isStart), requests: items.filter((item): item is DirectRequest => !isStart(item)) };
  }
}

export async function refusal(...about: Parameters<typeof explainRefusal>): Promise<ServiceError> {
  const { type, message } = await explainRefusal(...about);
  return new ServiceError(CODES[type], message);
}

/** Anything with an option, a time, a version or a signal needs the queue path. */
function isPlain({ isTask, version, options, runAt, signal }: Start): boolean {
  return !isTask && !version && runAt === undefined && !signal && Object.keys(options).length === 0;
}

const stillHeld = () =>
  new ServiceError(
    'UNAVAILABLE',
    'An open transaction holds the id or the idempotency key. Try again once it has ended.',
  );

function waitUntilFree({ freed }: HeldError, deadline: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(stillHeld()), deadline - performance.now());
    void freed.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}

export interface Started {
  /** False if the execution existed. */
  created: boolean;
  /** Empty without `reuse`. */
  permanentId: string;
}

/** Records starts, signals and requests. Once it has answered, they survive any crash. */
export class Intake {
  private readonly held: HeldKeys;
  private readonly starts = this.batchStarts(startAll);
  /** Apart, since moving a run with a long history takes time. */
  private readonly reuses = this.batchStarts(reuseAll);
  private readonly signals = new Batcher((signals: Signal[]) => signalAll(this.db, signals), {
    sizeOf: (signal) => signal.payload.length,
    blame: (signals) => this.held.find(signals.map(keysOfSignal)),
  });

  constructor(
    private readonly db: Database,
    private readonly engines: Engines<StartLink>,
    private readonly results: Results,
  ) {
    this.held = new HeldKeys(db);
  }

  /** False if the execution existed. One that is answered together with others must not wait for a held id. */
  async start(start: Start, mayWait = true): Promise<boolean> {
    const keys = keysOfStart(start);
    const link = isPlain(start) && !this.held.known(keys) && this.engines.pick(start.id);
    if (link) {
      const { id, name, queue, inputs, labels, traceparent = '' } = start;
      const item = { ref: 0, id, name, queue, inputs, labels: labels ? JSON.stringify(labels) : '', traceparent };
      this.results.expect(id);
      if (await new Promise((resolve) => link.send(item, resolve))) return true;
      this.results.unexpect(id);
    }
    const outcome = await this.onceFree(keys, () => this.starts.add(start), mayWait);
    if (outcome === 'created' || outcome === 'existed') return outcome === 'created';
    throw await refusal(this.db, outcome, start);
  }

  /** `start`, but it takes the id of a run that has ended. */
  async reuse(start: Start, mayWait = true): Promise<Started> {
    const { outcome, permanentId } = await this.onceFree(keysOfStart(start), () => this.reuses.add(start), mayWait);
    if (outcome !== 'created' && outcome !== 'existed') throw await refusal(this.db, outcome, start);
    this.results.recheck(start.id);
    return { created: outcome === 'created', permanentId };
  }

  /** Returns the signal's id. */
  async signal(signal: Signal): Promise<string> {
    const sent = await this.send(signal);
    if (sent.outcome === 'sent') return sent.id;
    throw await refusal(this.db, sent.outcome, { id: signal.workflowId });
  }

  /** Returns the answer if it is known already. */
  async request(request: Omit<DirectRequest, 'ref'>): Promise<Answer | undefined> {
    const direct = await this.engines.pick(request.runId)?.request({ ref: 0, ...request });
    if (direct) return direct === true ? undefined : direct;
    const { runId: id, name, key, payload } = request;
    for (;;) {
      const { outcome } = await this.send({ workflowId: id, name, payload, idempotencyKey: key });
      if (outcome === 'sent') return undefined;
      if (outcome !== 'finished') {
        throw await refusal(this.db, outcome === 'unknown' ? outcome : REQUEST_REFUSALS[outcome], { id });
      }
      if (await refuseLateRequest(this.db, request)) return undefined;
    }
  }

  private send(signal: Signal): Promise<SignalOutcome> {
    return this.onceFree(keysOfSignal(signal), () => this.signals.add(signal)).catch((error: unknown) => {
      if (sqlState(error) !== INDEX_ROW_TOO_LARGE) throw error;
      throw new ServiceError('FAILED_PRECONDITION', "The run's id is too long for Postgres to index a signal to it.");
    });
  }

  private batchStarts<Answer>(write: (db: Database, starts: Start[]) => Promise<Answer[]>): Batcher<Start, Answer> {
    return new Batcher((starts: Start[]) => write(this.db, starts), {
      lanes: 2,
      fullEnough: 100,
      sizeOf: (start) => start.inputs.length + (start.signal?.payload.length ?? 0),
      blame: (starts) => this.held.find(starts.map(keysOfStart)),
    });
  }

  /** Work whose keys are held waits here, in no batch and on no connection. */
  private async onceFree<Answer>(keys: string[], write: () => Promise<Answer>, mayWait = true): Promise<Answer> {
    for (let deadline: number | undefined; ;) {
      let held = this.held.known(keys);
      try {
        if (!held) return await write();
      } catch (error) {
        if (!(error instanceof HeldError)) throw error;
        held = error;
      }
      if (!mayWait) throw stillHeld();
      await waitUntilFree(held, (deadline ??= performance.now() + HELD_PATIENCE_MS));
    }
  }
}
