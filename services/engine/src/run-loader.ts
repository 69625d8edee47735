import { fromStored, type StepClock, type StepInputs } from '#step';
import { Batcher, type Database, readRuns, type RunQuery, type RunRead } from '#store';
import { ByteBudget } from './byte-budget';
import type { Run } from './run';

/** Up to this size a run is read at the first asking. */
const SMALL_BYTES = 64 * 1024;
/** The larger runs that have been read, and whose steps are not over. */
const MAX_LARGE_BYTES = 64 * 2 ** 20;

export interface Loaded extends Pick<StepInputs, 'events' | 'horizon' | 'isPartial' | 'hasNoSignals'> {
  /** If it is paused, without its state. */
  run: Run;
  /** To call when the step is over. */
  release?: () => void;
}

/** Reads runs and their events for their next steps. Large ones wait for room, and hold up no small one. */
export class RunLoader {
  private readonly read = (queries: RunQuery[]) => readRuns(this.db, queries);
  private readonly small = new Batcher(this.read, { maxItems: 200 });
  private readonly large = new Batcher(this.read, { sizeOf: ({ mostBytes }) => mostBytes });
  private readonly budget = new ByteBudget(MAX_LARGE_BYTES);

  constructor(
    private readonly db: Database,
    private readonly clock: StepClock,
  ) {}

  /** Undefined if the run has finished. `cached` is used if it is up to date. */
  async load(id: string, cached: Run | undefined): Promise<Loaded | undefined> {
    const query = { id, knownVersion: cached?.version, mostBytes: SMALL_BYTES };
    let read = await this.small.add(query);
    while (read && !read.run.paused && read.bytes > query.mostBytes) {
      // With a margin for the events that come meanwhile.
      query.mostBytes = Math.ceil(1.25 * read.bytes);
      const release = await this.budget.acquire(query.mostBytes);
      read = await this.large.add(query).catch((error: unknown) => {
        release();
        throw error;
      });
      if (read && read.bytes <= query.mostBytes) return { ...this.toLoaded(read, cached), release };
      release();
    }
    return read && this.toLoaded(read, cached);
  }

  private toLoaded({ run, events, hasMoreEvents, hasSignals, now }: RunRead, cached: Run | undefined): Loaded {
    const lastAt = events.at(-1)?.at ?? now;
    const horizon = hasMoreEvents ? lastAt : Math.max(now, lastAt);
    this.clock.hasPassed(now);
    const isCached = run.version === cached?.version;
    return {
      run: isCached ? cached : fromStored(run),
      events,
      horizon,
      isPartial: hasMoreEvents,
      hasNoSignals: !hasSignals,
    };
  }
}
