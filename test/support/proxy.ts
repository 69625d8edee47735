import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** One connection through the proxy. */
export class Link {
  /** The first bytes from the client. For Postgres without TLS they hold the application's name. */
  greeting = '';
  private stalled = false;
  private closing = false;
  private doomed = false;
  private muted = false;
  private readonly prepared = new Map<string, string>();

  constructor(
    private readonly client: Socket,
    private readonly server: Socket,
    shouldDrop: (statement: string) => boolean,
    onDropped: () => void,
  ) {
    client.on('data', (chunk: Buffer) => {
      if (this.greeting.length < 200) this.greeting += chunk.toString('latin1', 0, 200);
      this.doomed ||= shouldDrop(this.statementIn(chunk));
      server.write(chunk);
    });
    server.on('data', (chunk: Buffer) => {
      if (this.muted) return;
      if (!this.doomed) return void client.write(chunk);
      // Postgres says ReadyForQuery, outside a transaction, only once it has committed.
      if (chunk.subarray(-6).toString('latin1') !== 'Z\0\0\0\x05I') return;
      this.cut();
      onDropped();
    });
    for (const socket of [client, server]) {
      socket.setNoDelay(true).on('error', () => {});
      socket.on('close', () => {
        this.closing = true;
        if (!this.stalled) this.finish();
      });
    }
  }

  cut(): void {
    this.client.destroy();
    this.server.destroy();
  }

  /** Requests pass, and replies vanish, until it is cut. */
  mute(): void {
    this.muted = true;
  }

  /** Nothing passes, not even that one side has closed. */
  stall(): void {
    this.stalled = true;
    this.client.pause();
    this.server.pause();
  }

  resume(): void {
    this.stalled = false;
    this.client.resume();
    this.server.resume();
    if (this.closing) this.finish();
  }

  /** The text of a prepared statement travels once, in Parse. Later, Bind only names it. */
  private statementIn(request: Buffer): string {
    const head = request.toString('latin1', 0, 2000);
    const [name, text] = head.slice(5).split('\0', 2);
    if (head[0] === 'P') this.prepared.set(name, text);
    // In Bind, the statement's name follows that of the portal.
    return (head[0] === 'B' && this.prepared.get(text)) || head;
  }

  private finish(): void {
    this.client.destroySoon();
    this.server.destroySoon();
  }
}

interface Place {
  host?: string;
  port: number;
}

/** A TCP proxy on loopback that fails on demand. Given several targets, it takes them in turn. */
export class FaultProxy {
  readonly links = new Set<Link>();
  port = 0;
  /** How many replies `dropReply` has lost so far. */
  dropped = 0;
  private mode: 'open' | 'stalled' | 'refusing' = 'open';
  private readonly drops: RegExp[] = [];
  private readonly server = createServer((client) => this.accept(client));

  private turn = 0;

  private constructor(private readonly targets: Place[]) {}

  static async start(target: Place | Place[], at: Place = { port: 0 }): Promise<FaultProxy> {
    const proxy = new FaultProxy([target].flat());
    await once(proxy.server.listen(at.port, at.host ?? '127.0.0.1'), 'listening');
    proxy.port = (proxy.server.address() as AddressInfo).port;
    return proxy;
  }

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  /** Closes the open connections. New ones work. */
  cut(): void {
    for (const link of this.links) link.cut();
  }

  /** Closes the open connections, and new ones too until `restore`. */
  refuse(): void {
    this.mode = 'refusing';
    this.cut();
  }

  /** Holds all traffic, that of new connections too, until `restore`. */
  stall(): void {
    this.mode = 'stalled';
    for (const link of this.links) link.stall();
  }

  restore(): void {
    this.mode = 'open';
    for (const link of this.links) link.resume();
  }

  /** For Postgres: the next statement that matches commits, and its connection is cut in place of the reply. */
  dropReply(statement = /select/i): void {
    this.drops.push(statement);
  }

  async close(): Promise<void> {
    this.refuse();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private accept(client: Socket): void {
    if (this.mode === 'refusing') return void client.destroy();
    const { port, host = '127.0.0.1' } = this.targets[this.turn++ % this.targets.length];
    const server = connect(port, host);
    const shouldDrop = (statement: string) => {
      const index = this.drops.findIndex((pattern) => pattern.test(statement));
      return index >= 0 && this.drops.splice(index, 1).length > 0;
    };
    const link = new Link(client, server, shouldDrop, () => this.dropped++);
    this.links.add(link);
    let open = 2;
    for (const socket of [client, server]) socket.on('close', () => --open || this.links.delete(link));
    if (this.mode === 'stalled') link.stall();
  }
}

/** A proxy in front of a database, and the URL that leads through it. */
export async function proxyDatabase(url: string): Promise<{ proxy: FaultProxy; url: string }> {
  const through = new URL(url);
  const proxy = await FaultProxy.start({ host: through.hostname, port: Number(through.port || 5432) });
  through.host = proxy.address;
  through.searchParams.set('sslmode', 'disable');
  return { proxy, url: through.href };
}
