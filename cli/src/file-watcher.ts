import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 100;

function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return '';
  }
}

/**
 * Tells which files were saved, by polling: that sees editors that save by renaming, and folders that are mounted
 * into a container, where the system's notifications do not.
 */
export class FileWatcher {
  private readonly reported = new Map<string, string>();
  private seen = new Map<string, string>();
  private pauseMs = POLL_MS;

  /** `list` gives the paths to watch, which may differ from call to call. */
  constructor(private readonly list: () => string[]) {
    this.look();
    for (const [path, stamp] of this.seen) this.reported.set(path, stamp);
  }

  /**
   * The next files to be changed, added or removed; none once `waitMs` have passed. One that is still being written waits
   * until it is at rest.
   */
  async next(signal: AbortSignal, waitMs = Infinity): Promise<string[] | undefined> {
    const until = performance.now() + waitMs;
    while (await sleep(this.pauseMs, true, { signal }).catch(() => false)) {
      const before = this.seen;
      this.look();
      const saved = [...this.seen].filter(
        ([path, stamp]) => stamp === before.get(path) && stamp !== (this.reported.get(path) ?? ''),
      );
      for (const [path, stamp] of saved) this.reported.set(path, stamp);
      if (saved.length > 0 || performance.now() >= until) return saved.map(([path]) => path);
    }
    return undefined;
  }

  private look(): void {
    const began = performance.now();
    this.seen = new Map([...this.reported.keys(), ...this.list()].map((path) => [path, stampOf(path)]));
    // A large tree is looked at less often, so that watching takes a small share of a core.
    this.pauseMs = Math.min(2000, Math.max(POLL_MS, 20 * (performance.now() - began)));
  }
}
