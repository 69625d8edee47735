/** One bound on all that is kept between searches. No run is charged for it, so any of it may be dropped and rebuilt. */

const MAX_BYTES = 32 * 2 ** 20;

let bytes = 0;
let releases: (() => void)[] = [];

/** Counts memory that is about to be kept. Once there is too much, everything is released. */
export function retain(size: number, release?: () => void): void {
  if (bytes + size > MAX_BYTES) {
    for (const drop of releases) drop();
    releases = [];
    bytes = 0;
  }
  bytes += size;
  if (release) releases.push(release);
}

/** Keeps `value`, of about `size` bytes, in `cache` until everything is released. */
export function remember<T>(cache: Map<string, T>, key: string, size: number, value: T): T {
  retain(size, () => cache.delete(key));
  cache.set(key, value);
  return value;
}

/** A slice keeps the whole of its text alive, so what is kept must be a copy. */
export function copyOf(text: string): string {
  return ` ${text}`.slice(1);
}
