import { randomUUID } from 'node:crypto';
import type { ServiceContext } from '../../service/src';
import { announce, announceEngineChange, type EngineAddress, type Member, withdraw } from '../../store/src';
import { Pump } from './pump';

const HEARTBEAT_MS = 3000;

/** Keeps this copy of a service in the table of live ones, and learns from it which engines there are. */
export class Membership {
  readonly id = randomUUID();
  /** In the order in which runs are shared among them. */
  engines: EngineAddress[] = [];
  private pump?: Pump;

  constructor(
    private readonly context: ServiceContext,
    private readonly describe: () => Omit<Member, 'id'>,
    private readonly onEngines: (engines: EngineAddress[]) => void = () => {},
  ) {}

  async join(): Promise<void> {
    await this.announce();
    await this.tellOfEngine();
    this.pump = new Pump('announce this service', this.context.logger, () => this.announce(), HEARTBEAT_MS);
  }

  readonly refresh = (): void => this.pump?.wake();

  async announce(): Promise<void> {
    this.engines = await announce(this.context.db, { id: this.id, ...this.describe() });
    this.onEngines(this.engines);
  }

  async leave(): Promise<void> {
    await this.pump?.stop();
    try {
      await withdraw(this.context.db, this.id);
      await this.tellOfEngine();
    } catch (err) {
      this.context.logger.debug({ err }, 'could not withdraw; the announcement will lapse');
    }
  }

  private async tellOfEngine(): Promise<void> {
    if (this.describe().kind === 'engine') await announceEngineChange(this.context.db);
  }
}
