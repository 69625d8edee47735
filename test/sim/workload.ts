/** What clients and operators do, through the real SDK. */
import { status } from '@grpc/grpc-js';
import { Client, ExecutionError, type Handle, type RhythmError } from '#sdk';
import { CHILD, type GeneratedFlow, generateFlows, sourcesOf } from './flows';
import type { Acknowledgement, History } from './history';
import { BUSY_MS, START_MS } from './plan';
import type { Dice } from './world/dice';
import { EPOCH, here } from './world/scheduler';

export const CRON_NAME = 'ticks';

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const now = () => EPOCH + here().scheduler.now;

export class Workload {
  /** Scripts of clients that have yet to end. */
  running = 0;
  /** The runs whose results clients wait for. */
  readonly awaited = new Set<string>();
  private readonly client = new Client({
    address: 'gateway:7400',
    tls: false,
    connectTimeout: '1h',
    reconnectTimeout: '1h',
  });
  private readonly flows: GeneratedFlow[];
  private readonly ballast: number;
  private readonly actions: string[];
  private readonly orders: { run: Handle; flow: GeneratedFlow }[] = [];
  private readonly imports: boolean;
  private payloads = 0;

  constructor(
    private readonly dice: Dice,
    private readonly history: History,
  ) {
    this.flows = generateFlows(dice);
    this.ballast = dice.pick([0, 0, 300]);
    this.imports = dice.oneIn(3);
    this.actions = dice.some([
      'pause',
      'pause',
      'cancel',
      'terminate',
      'timeout',
      'later',
      'limit',
      'redeploy',
      'cron',
    ]);
    this.spawn(0, () => this.begin());
  }

  /** What an operator does until all has ended: resumes, retries, and sends again what a failover has lost. */
  tidyUp(unfinished: Set<string>): void {
    for (const { run, flow } of this.orders.filter(({ run }) => unfinished.has(run.id))) {
      this.spawn(0, () => run.resume());
      for (const name of flow.needs) this.spawn(0, () => run.signal(name, 0, { idempotencyKey: name }));
    }
    if (this.history.cronOverlap) this.spawn(0, () => this.client.cron.delete(CRON_NAME));
  }

  private spawn(afterMs: number, script: () => Promise<unknown>): void {
    this.running++;
    void sleep(afterMs)
      .then(script)
      .catch((error: RhythmError) => {
        // Requests race with the end of their run, with retention and with failovers.
        if (error.code !== status.FAILED_PRECONDITION && error.code !== status.NOT_FOUND) throw error;
      })
      .catch((error: Error) => this.history.errors.push(`A call failed: ${error.stack}`))
      .finally(() => this.running--);
  }

  private does(action: string): boolean {
    return this.actions.includes(action) && this.dice.oneIn(2);
  }

  private async begin(): Promise<void> {
    const { dice, flows } = this;
    for (const flow of flows.some(({ body }) => body.includes("'child'")) ? [CHILD, ...flows] : flows) {
      await this.deploy(flow, 1);
    }
    await sleep(EPOCH + START_MS - now());
    const spanMs = dice.pick([50, BUSY_MS / 8, BUSY_MS / 2]);
    for (let i = dice.between(2, 7); i > 0; i--) {
      this.spawn(dice.below(spanMs), () => this.order(`run-${i}`, dice.pick(flows)));
    }
    if (this.does('redeploy')) this.spawn(dice.below(BUSY_MS), () => this.deploy(dice.pick(flows), 2));
    if (this.does('cron')) {
      const overlap = (this.history.cronOverlap = dice.pick(['allow', 'skip', 'queue'] as const));
      const inputs = { salt: 0, ms: dice.pick([0, 1500]) };
      const target = { task: 'work', inputs, options: { redeliveries: 1000 } };
      await this.client.cron.put({ name: CRON_NAME, pattern: '* * * * * *', overlap, missed: 'all', ...target });
      if (dice.oneIn(2)) this.spawn(dice.below(BUSY_MS), () => this.client.cron.trigger(CRON_NAME));
    }
  }

  private async deploy(flow: GeneratedFlow, release: number): Promise<void> {
    const { version } = await this.client.deploy({
      name: flow.name,
      ...sourcesOf(flow, release, this.ballast, this.imports),
    });
    this.history.releases.set(version, release);
  }

  private async acknowledge<Answer>(runId: string, request: Promise<Answer>, signal?: Acknowledgement['signal']) {
    const sentAt = now();
    const answer = await request;
    this.history.acknowledgements.push({ runId, sentAt, at: now(), signal });
    return answer;
  }

  private async order(id: string, flow: GeneratedFlow): Promise<void> {
    const { dice, client, history } = this;
    const options = {
      id,
      timeout: this.does('timeout') ? dice.between(500, 3000) : undefined,
      runAt: this.does('later') ? Math.floor(now()) + dice.below(1000) : undefined,
      concurrency: this.does('limit') && flow.needs.length === 0 ? { key: 'runs', limit: 2 } : undefined,
    };
    const run = client.handle<{ link: number }>(id);
    this.orders.push({ run, flow });
    const signal = (name: string, idempotencyKey?: string) => {
      const sent = { name, payload: ++this.payloads };
      const request = dice.oneIn(3)
        ? client.signalWithStart(flow.name, {}, { ...options, signal: { ...sent, idempotencyKey } })
        : run.signal(name, sent.payload, { idempotencyKey });
      return this.acknowledge(id, request, sent);
    };

    for (let round = history.plan.retentionMs && dice.oneIn(2) ? 2 : 1; round > 0; round--) {
      await this.acknowledge(id, client.start(flow.name, {}, options));
      for (const name of [...flow.needs, ...flow.takes]) this.spawn(dice.below(2000), () => signal(name));
      if (flow.takes.includes('item')) {
        const gapMs = dice.spread(2, 60);
        this.spawn(dice.below(1500), async () => {
          for (let i = dice.between(2, 15); i > 0; i--) await signal('item').then(() => sleep(gapMs * dice.fraction()));
        });
      }
      this.interfere(run);
      await this.follow(run);
      if (round > 1) await sleep(history.plan.retentionMs! + dice.below(2000));
    }
  }

  private interfere(run: Handle): void {
    const { dice } = this;
    if (this.does('pause')) {
      this.spawn(dice.below(1000), () =>
        run
          .pause()
          .then(() => sleep(dice.below(3500)))
          .then(() => run.resume()),
      );
    }
    for (const action of ['cancel', 'terminate'] as const) {
      if (!this.does(action) || dice.oneIn(2)) continue;
      this.history.stopped.add(run.id);
      this.spawn(dice.below(2000), () => run[action]({ cascade: dice.oneIn(2) }));
    }
  }

  /** Waits for the end, and retries each failure that was planned. */
  private async follow(run: Handle<{ link: number }>): Promise<void> {
    for (;;) {
      this.running--;
      this.awaited.add(run.id);
      const end = await run.result().catch((error: Error) => error);
      this.awaited.delete(run.id);
      this.running++;
      if (!(end instanceof Error)) return void this.history.outputs.push({ runId: run.id, link: end.link });
      if (!(end instanceof ExecutionError)) throw end;
      if (end.type !== 'Planned') return;
      await sleep(this.dice.spread(1, 200));
      await run.retry();
    }
  }
}
