import { Pump } from '#cluster';
import { originalId } from '#common';
import type { ReadStreamResponse } from '#protocol';
import { type ServiceContext, ServiceError } from '#service';
import { batchSize, readStreams, type StreamQuery } from '#store';
import type { Cursor } from './cursor';
import { type Page, type Place, toPage } from './pages';

const POLL_MS = 500;
/** A later one might be more than Postgres can hold, and would fail the read for everybody. */
const LATEST_TIME = Date.UTC(9999, 0);
const PLACES_PER_READ = 2000;

interface Reader {
  place: Place;
  /** Its stream may have changed since its last read began. */
  isBehind: boolean;
  /** Set while it waits for a page. It gets none when it has gone. */
  receive?: (page?: Page | ServiceError) => void;
}

/** A permanent id names a run by its creation, whether or not another has taken its id yet. */
function findRun(id: string): Omit<StreamQuery, 'position'> {
  const original = originalId(id);
  const createdAt = Number(id.slice(original.length + 1));
  return original !== id && createdAt <= LATEST_TIME ? { id: original, createdAt } : { id };
}

/**
 * Follows streams for any number of readers, with one statement at a time. Nothing is read for a reader until it has
 * sent its last page on, so a slow one holds that page and no more.
 */
export class Readers {
  private readonly byRun = new Map<string, Set<Reader>>();
  /** Those who are behind and wait, longest first. */
  private readonly due = new Set<Reader>();
  private count = 0;
  private readonly pump: Pump;
  private readonly timer = setInterval(() => this.poll(), POLL_MS);

  constructor(private readonly context: ServiceContext) {
    this.pump = new Pump('read streams', context.logger, () => this.read());
  }

  /** The first message comes at once, and later ones only with news. */
  async *follow(id: string, after: Cursor, gone: AbortSignal): AsyncGenerator<ReadStreamResponse> {
    const reader: Reader = { place: { ...findRun(id), ...after }, isBehind: true };
    const release = () => reader.receive?.();
    this.add(reader);
    gone.addEventListener('abort', release);
    try {
      for (let isFirst = true; !gone.aborted; isFirst = false) {
        const page = await this.nextPage(reader);
        if (!page) return;
        if (page instanceof ServiceError) throw page;
        if (isFirst || page.ended || page.next.position > reader.place.position) yield* page.messages;
        if (page.ended) return;
        reader.place = page.next;
        reader.isBehind ||= page.hasMore;
      }
    } finally {
      gone.removeEventListener('abort', release);
      this.remove(reader);
    }
  }

  /** The run may have new chunks, or have ended. */
  recheck(id: string): void {
    for (const reader of this.byRun.get(id) ?? []) {
      reader.isBehind = true;
      if (reader.receive) this.schedule(reader);
    }
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.pump.stop();
  }

  private add(reader: Reader): void {
    const { maxRequests } = this.context.config;
    if (this.count >= maxRequests) {
      throw new ServiceError(
        'RESOURCE_EXHAUSTED',
        `This gateway has ${maxRequests} stream readers, the limit of RHYTHM_MAX_IN_FLIGHT_REQUESTS: try again shortly.`,
      );
    }
    const { id } = reader.place;
    this.byRun.set(id, (this.byRun.get(id) ?? new Set<Reader>()).add(reader));
    this.count++;
  }

  private remove(reader: Reader): void {
    const ofRun = this.byRun.get(reader.place.id)!;
    ofRun.delete(reader);
    if (ofRun.size === 0) this.byRun.delete(reader.place.id);
    this.count--;
  }

  private nextPage(reader: Reader): Promise<Page | ServiceError | undefined> {
    return new Promise((resolve) => {
      reader.receive = (page) => {
        reader.receive = undefined;
        this.due.delete(reader);
        resolve(page);
      };
      if (reader.isBehind) this.schedule(reader);
    });
  }

  private schedule(reader: Reader): void {
    this.due.add(reader);
    this.pump.wake();
  }

  private poll(): void {
    for (const id of this.byRun.keys()) this.recheck(id);
  }

  /** The readers that are due, with those at one place together. */
  private takeDue(): Reader[][] {
    const byPlace = new Map<string, Reader[]>();
    for (const reader of this.due) {
      if (byPlace.size === batchSize(PLACES_PER_READ)) break;
      this.due.delete(reader);
      reader.isBehind = false;
      const { id, createdAt, position, mark } = reader.place;
      const key = `${createdAt} ${position} ${mark} ${id}`;
      if (!byPlace.get(key)?.push(reader)) byPlace.set(key, [reader]);
    }
    return [...byPlace.values()];
  }

  /** If it fails, the next poll makes its readers due again. */
  private async read(): Promise<boolean> {
    const groups = this.takeDue();
    if (groups.length === 0) return false;
    const places = groups.map(([first]) => first.place);
    const found = await readStreams(this.context.db, places);
    groups.forEach((readers, index) => {
      const page = toPage(places[index], found[index]);
      for (const reader of readers) reader.receive?.(page);
    });
    return this.due.size > 0;
  }
}
