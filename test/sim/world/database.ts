/** The database as the simulated services reach it: connections whose statements the scheduler releases one by one. */
import { EventEmitter } from 'node:events';
import type { QueryResult } from 'pg';
import { Connection, DatabaseOutageError } from '#store';
import type { Postgres } from './postgres';
import { here, type Process, Scheduler, type Socket } from './scheduler';

export const DATABASE_URL = 'postgres://rhythm@simulated/rhythm';

const lost = (reason: string) => new DatabaseOutageError(`Lost the connection to the database: ${reason}.`);
const nameOf = (text: string) => /rhythm\.(\w+)/.exec(text)?.[1] ?? text.slice(0, 20);

/** A fault that waits for the next statement of a process that writes. */
export interface Trap {
  process: Process;
  /** `lose-reply`: it commits, and the connection breaks. `delay`: it reaches the server this late, even if given up. */
  kind: 'lose-reply' | 'delay';
  ms: number;
}

const WRITES =
  /_(commit|report|claim_tasks|start_all|reuse_all|signal_all|request|post_callback|save_progress|retry|stop|set_paused|adopt|fire|park)/;

export class Database {
  static active?: Database;

  statements = 0;
  readonly traps: Trap[] = [];
  readonly connections = new Set<SimulatedConnection>();
  /** How often it has gone down. A statement that was sent before an outage does not arrive after it. */
  restarts = 0;
  private outages = 0;

  constructor(
    readonly scheduler: Scheduler,
    readonly postgres: Postgres,
    private readonly losesNotifications: boolean,
  ) {
    Database.active = this;
  }

  get isUp(): boolean {
    return this.outages === 0;
  }

  beginOutage(): void {
    this.outages++;
    this.restarts++;
    for (const connection of this.connections) connection.sever();
  }

  endOutage(): void {
    this.outages--;
  }

  takeTrap(process: Process, text: string): Trap | undefined {
    const index = this.traps.findIndex((trap) => trap.process === process);
    return index >= 0 && WRITES.test(text) ? this.traps.splice(index, 1)[0] : undefined;
  }

  async execute(process: Process, text: string, values?: unknown[]): Promise<QueryResult | Error> {
    const { scheduler, postgres } = this;
    this.statements++;
    const answer = await postgres.execute(scheduler.now, text, values).catch((error: Error) => error);
    const outcome = answer instanceof Error ? answer.message : answer.rows;
    scheduler.note(process.name, nameOf(text), () => [values?.filter((value) => value !== null), outcome]);
    for (const notification of postgres.takeNotifications()) {
      for (const connection of this.connections) {
        if (!connection.channels.includes(notification.channel)) continue;
        if (this.losesNotifications && scheduler.dice.oneIn(2)) continue;
        connection.reply(() => connection.client.emit('notification', notification));
      }
    }
    return answer;
  }
}

/** Stands in for the store's `Connection`. */
class SimulatedConnection implements Socket {
  readonly kind = 'postgres';
  readonly client = new EventEmitter();
  readonly inTransaction = false;
  alive = true;
  channels: string[] = [];
  private isSevered = false;
  private failStatement?: (error: Error) => void;

  constructor(
    private readonly database: Database,
    private readonly process: Process,
  ) {
    database.connections.add(this);
    process.sockets.add(this);
  }

  query(text: string, values?: unknown[], deadlineMs?: number): Promise<QueryResult> {
    const { database, process } = this;
    const { scheduler } = database;
    return new Promise((resolve, reject) => {
      if (!this.alive) return reject(lost('it is closed'));
      const timer = deadlineMs ? setTimeout(() => this.destroy(), deadlineMs) : undefined;
      const settle = (answer: QueryResult | Error) => {
        clearTimeout(timer);
        this.failStatement = undefined;
        if (answer instanceof Error) reject(answer);
        else resolve(answer);
      };
      this.failStatement = settle;
      if (this.isSevered) return;
      if (text === ';' || text.startsWith('listen ')) {
        if (text !== ';') this.channels = text.match(/rhythm_\w+/g)!;
        return this.reply(() => settle({ rows: [] } as never));
      }
      const trap = database.takeTrap(process, text);
      const { restarts } = database;
      // What has been sent reaches the server even if its sender dies.
      scheduler.schedule(
        scheduler.now + scheduler.latency() + (trap?.kind === 'delay' ? trap.ms : 0),
        undefined,
        async () => {
          if (database.restarts !== restarts) return;
          const answer = await database.execute(process, text, values);
          if (trap?.kind === 'lose-reply') this.sever();
          else this.reply(() => settle(answer));
        },
      );
    });
  }

  reply(deliver: () => void): void {
    const { scheduler } = this.database;
    scheduler.schedule(scheduler.now + scheduler.latency(), this.process, () => this.isSevered || deliver());
  }

  sever(): void {
    const { scheduler } = this.database;
    this.disconnect();
    scheduler.schedule(scheduler.now + scheduler.latency(), this.process, () => this.destroy());
  }

  destroy(): void {
    if (!this.alive) return;
    this.alive = false;
    this.disconnect();
    this.failStatement?.(lost('it was reset'));
    this.client.emit('end');
  }

  async close(): Promise<void> {
    this.destroy();
  }

  private disconnect(): void {
    this.isSevered = true;
    this.database.connections.delete(this);
    this.process.sockets.delete(this);
  }
}

export function replaceConnections(): void {
  const open = Connection.open;
  Connection.open = async (...args) => {
    if (!Scheduler.active?.current) return open(...args);
    const { scheduler, process } = here();
    const database = Database.active!;
    await new Promise<void>((resolve) => scheduler.schedule(scheduler.now + scheduler.latency(), process, resolve));
    if (!database.isUp) throw new DatabaseOutageError('Cannot connect to the database: the connection was refused.');
    return new SimulatedConnection(database, process) as unknown as Connection;
  };
}
