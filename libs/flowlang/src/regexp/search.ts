/** What passes between a search and its caller. */

/** Counts steps of work. It throws if there are too many. */
export type Spend = (steps: number) => void;

/** What a search reports to. Either method throws if a limit is exceeded. */
export interface Meter {
  /** Returns true when the time slice is over. */
  spend(steps: number): boolean;
  /** Counts further memory that the search holds until it ends. */
  reserve(bytes: number): void;
}

/** The start and end of the match and then of each group, with -1 for a group that took no part. */
export type SearchResult = number[] | undefined | PausedSearch;

/** A search whose time slice ended. Resume it once: a search that pauses again returns another. */
export class PausedSearch {
  constructor(readonly resume: () => SearchResult) {}
}

/** The memory that a search may take without reserving it. */
export const FREE_BYTES = 2 ** 20;
