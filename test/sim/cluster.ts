/** Starts the real services and workers as simulated processes, and does to them what the plan's faults say. */
import { Registry } from 'prom-client';
import { Worker } from '#sdk';
import {
  createEngineChannel,
  createLogger,
  GrpcServer,
  isSetupError,
  Keyring,
  loadConfig,
  type StartService,
} from '#service';
import { start as engine } from '#services/engine';
import { start as gateway } from '#services/gateway';
import { start as scheduler } from '#services/scheduler';
import { start as workerHost } from '#services/worker-host';
import { openDatabase } from '#store';
import type { History } from './history';
import { type Fault, type Plan, type Role, ROLES, START_MS } from './plan';
import { readTables } from './tables';
import { work } from './task';
import { type Database, DATABASE_URL } from './world/database';
import { Process, type Scheduler } from './world/scheduler';

const SERVICES: Record<string, StartService> = { gateway, engine, scheduler, 'worker-host': workerHost };
const PORT = 7400;
const RESTART_MS = 1000;
/** How long gRPC's keepalives take to find that a peer is gone. */
const KEEPALIVE_MS = 20_000;

interface Copy {
  role: Role;
  name: string;
  process?: Process;
  /** Set once it has started. */
  stop?: () => Promise<unknown>;
}

export class Cluster {
  /** Faults that have yet to begin or to end. */
  faultsLeft = 0;
  private readonly copies: Copy[];
  private readonly scheduler: Scheduler;

  constructor(
    private readonly plan: Plan,
    private readonly database: Database,
    private readonly history: History,
  ) {
    this.scheduler = database.scheduler;
    this.copies = ROLES.flatMap((role) =>
      Array.from({ length: plan.copies[role] }, (_, index) => ({ role, name: `${role}-${index}` })),
    );
    for (const copy of this.copies) this.start(copy, 0);
    for (const fault of plan.faults) this.arm(fault);
  }

  private start(copy: Copy, at: number): void {
    const { scheduler } = this;
    const process = new Process(copy.name, scheduler.dice.between(-60_000, 60_000));
    copy.process = copy.stop = undefined;
    scheduler.schedule(at, process, async () => {
      copy.process = process;
      try {
        copy.stop = await (copy.role === 'worker' ? this.startWorker(copy) : this.startService(copy));
      } catch (error) {
        if (!isSetupError(error) && !isSetupError((error as Error).cause)) scheduler.crash(error);
        this.kill(copy, RESTART_MS);
      }
    });
  }

  private async startWorker({ name }: Copy): Promise<Copy['stop']> {
    const log = (message: string) => this.scheduler.note(name, message);
    const worker = new Worker({ address: `worker-host:${PORT}`, tls: false, name, concurrency: this.plan.slots, log });
    await worker.task('work', (args, context) => work(args, context, this.history)).start();
    return () => worker.stop({ timeout: this.scheduler.dice.pick([0, 200, 5000]) });
  }

  private async startService({ role, name }: Copy): Promise<Copy['stop']> {
    const { leaseMs, retentionMs, databaseTimeoutMs } = this.plan;
    const config = loadConfig({}, { databaseUrl: DATABASE_URL, host: name, leaseMs, retentionMs, logLevel: 'warn' });
    const logger = createLogger(config, { write: (line) => this.log(name, JSON.parse(line)) });
    const db = await openDatabase({ url: DATABASE_URL, deadlineMs: databaseTimeoutMs });
    const parts = { config, logger, keyring: new Keyring(config, logger), health: { watch() {} }, onFailure() {} };
    const running = await SERVICES[role]({
      config,
      db,
      logger,
      metrics: new Registry(),
      engineChannel: createEngineChannel(config, parts.keyring, logger),
      shareTokens: parts.keyring.shares,
      publicUrl: `http://${name}`,
      addRoute() {},
      async serveGrpc(definition, methods) {
        const server = new GrpcServer(parts, definition, methods);
        await server.listen(PORT, '');
        return server;
      },
    });
    return () => Promise.race([running.stop(), new Promise((resolve) => setTimeout(resolve, config.drainMs))]);
  }

  private log(name: string, { level, msg, err, reason }: Record<string, never>): void {
    this.scheduler.note(name, `${level}: ${msg}`, () => err);
    if (level === 'error') this.history.errors.push(`${name} logged "${msg}": ${reason ?? JSON.stringify(err)}`);
  }

  private kill(copy: Copy, downMs: number, noticeMs = 0): void {
    const process = copy.process!;
    process.isAlive = false;
    for (const socket of process.sockets) socket.sever(process, noticeMs);
    this.start(copy, this.scheduler.now + downMs);
  }

  private arm(fault: Fault): void {
    const { scheduler, database, history } = this;
    const { kind, at, ms } = fault;
    const { query } = database.postgres;
    this.faultsLeft++;
    if (kind === 'failover') {
      const from = Math.max(at - fault.lagMs!, START_MS);
      scheduler.schedule(from, undefined, () => query('select sim.copy_to_standby()'));
      scheduler.schedule(at + ms, undefined, async () => {
        history.lost = { from, until: at, ...(await readTables(query)) };
        await query('select sim.promote_standby()');
      });
    }
    const isOutage = kind === 'outage' || kind === 'failover';
    scheduler.schedule(at, undefined, () => {
      scheduler.note('FAULT', kind, () => fault);
      if (isOutage) return database.beginOutage();
      const copies = this.copies.filter(({ role }) => role === fault.role);
      for (const copy of fault.copy === undefined ? copies : [copies[fault.copy]]) this.strike(copy, fault);
    });
    scheduler.schedule(at + ms, undefined, () => {
      if (isOutage) database.endOutage();
      this.faultsLeft--;
    });
  }

  private strike(copy: Copy, { kind, ms }: Fault): void {
    const { scheduler } = this;
    const { process, stop } = copy;
    if (!process) return;
    if (kind === 'kill' || kind === 'vanish') this.kill(copy, ms, kind === 'vanish' ? KEEPALIVE_MS : 0);
    else if (kind === 'freeze') process.frozenUntil = Math.max(process.frozenUntil, scheduler.now + ms);
    else if (kind === 'stall') process.stalledUntil = Math.max(process.stalledUntil, scheduler.now + ms);
    else if (kind === 'cut') for (const socket of process.sockets) socket.sever(process, 0);
    else if (kind === 'lose-reply' || kind === 'delay') this.database.traps.push({ process, kind, ms });
    else if (stop) {
      copy.stop = undefined;
      // The last messages leave before the process does.
      scheduler.schedule(scheduler.now, process, () => stop().then(() => setTimeout(() => this.kill(copy, ms), 100)));
    }
  }
}
