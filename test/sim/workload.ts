/** What clients and operators do, through the real SDK. */
import { Client, ExecutionError, type Handle } from '#sdk';
import { Callers } from './callers';
import { CHILD, generateFlows, sourcesOf } from './flows';
import type { Acknowledgement, History } from './history';
import { BUSY_MS, START_MS } from './plan';
import { Scripts } from './scripts';
import type { GeneratedFlow } from './stages';
import type { Dice } from './world/dice';
import { EPOCH, now, sleep } from './world/scheduler';

export const CRON_NAME = 'ticks';

interface Output {
  link: number;
}

export class Workload {
  readonly scripts: Scripts;
  private readonly callers: Callers;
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
    this.scripts = new Scripts(history);
    this.callers = new Callers(dice, history, this.scripts);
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
      'reuse',
    ]);
    this.scripts.spawn(0, () => this.begin());
  }

  /** What an operator does until all has ended: resumes, retries, and sends again what a failover has lost. */
  tidyUp(unfinished: Set<string>): void {
    for (const { run, flow } of this.orders.filter(({ run }) => unfinished.has(run.id))) {
      this.scripts.spawn(0, () => run.resume());
      for (const name of flow.needs) this.scripts.spawn(0, () => run.signal(name, 0));
    }
    if (this.history.cronOverlap) this.scripts.spawn(0, () => this.client.cron.delete(CRON_NAME));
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
      this.scripts.spawn(dice.below(spanMs), () => this.order(`run-${i}`, dice.pick(flows)));
    }
    if (this.does('redeploy')) this.scripts.spawn(dice.below(BUSY_MS), () => this.deploy(dice.pick(flows), 2));
    if (this.does('cron')) {
      const overlap = (this.history.cronOverlap = dice.pick(['allow', 'skip', 'queue'] as const));
      const inputs = { salt: 0, ms: dice.pick([0, 1500]) };
      const target = { task: 'work', inputs, options: { redeliveries: 1000 } };
      await this.client.cron.put({ name: CRON_NAME, pattern: '* * * * * *', overlap, missed: 'all', ...target });
      if (dice.oneIn(2)) this.scripts.spawn(dice.below(BUSY_MS), () => this.client.cron.trigger(CRON_NAME));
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
    const run = client.handle<Output>(id);
    this.orders.push({ run, flow });
    const reuses = this.does('reuse');
    // The inputs tell which start has made a run.
    const next = () => (reuses ? { order: ++this.payloads } : {});
    const signal = (name: string) => {
      const sent = { name, payload: ++this.payloads };
      const request = dice.oneIn(3)
        ? client.signalWithStart(flow.name, next(), { ...options, reuse: reuses, signal: sent })
        : run.signal(name, sent.payload);
      return this.acknowledge<unknown>(id, request, sent);
    };

    const rounds = reuses ? dice.between(1, 3) : history.plan.retentionMs && dice.oneIn(2) ? 2 : 1;
    for (let round = 1; round <= rounds; round++) {
      const inputs = next();
      const reuse = reuses && (round > 1 || dice.oneIn(2));
      const started = await this.acknowledge(id, client.start<Output>(flow.name, inputs, { ...options, reuse }));
      this.talk(run, flow, signal);
      this.interfere(run);
      await this.follow(started, reuse && started.created ? inputs.order : undefined);
      if (!reuses && round < rounds) await sleep(history.plan.retentionMs! + dice.below(2000));
    }
  }

  private talk(run: Handle, flow: GeneratedFlow, signal: (name: string) => Promise<unknown>): void {
    const { dice } = this;
    for (const name of [...flow.needs, ...flow.takes]) this.scripts.spawn(dice.below(2000), () => signal(name));
    for (const name of flow.bursts) {
      const gapMs = dice.spread(2, 60);
      this.scripts.spawn(dice.below(1500), async () => {
        for (let i = dice.between(2, 15); i > 0; i--) await signal(name).then(() => sleep(gapMs * dice.fraction()));
      });
    }
    for (const offer of flow.offers) this.callers[offer](run);
  }

  private interfere(run: Handle): void {
    const { dice } = this;
    if (this.does('pause')) {
      this.scripts.spawn(dice.below(1000), () =>
        run
          .pause()
          .then(() => sleep(dice.below(3500)))
          .then(() => run.resume()),
      );
    }
    for (const action of ['cancel', 'terminate'] as const) {
      if (!this.does(action) || dice.oneIn(2)) continue;
      this.history.stopped.add(run.id);
      this.scripts.spawn(dice.below(2000), () => run[action]({ cascade: dice.oneIn(2) }));
    }
  }

  /** Waits for the end, and retries each failure that was planned. */
  private async follow(run: Handle<Output>, order?: number): Promise<void> {
    for (;;) {
      const end = await this.scripts.awaitRun(run.id, run.result()).catch((error: Error) => error);
      if (!(end instanceof Error)) return void this.history.outputs.push({ runId: run.id, link: end.link, order });
      if (!(end instanceof ExecutionError)) throw end;
      if (end.type !== 'Planned') return;
      await sleep(this.dice.spread(1, 200));
      await run.retry();
    }
  }
}
