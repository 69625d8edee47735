import { ServiceError } from './errors';

/** Bounds the work that a server has accepted and not yet answered. */
export class Capacity {
  count = 0;
  bytes = 0;

  constructor(
    private readonly maxCount: number,
    private readonly maxBytes: number,
  ) {}

  /** Throws RESOURCE_EXHAUSTED if there is no room. An idle server takes anything, so nothing is refused for ever. */
  take(count: number, bytes: number): void {
    if (this.count > 0 && (this.count + count > this.maxCount || this.bytes + bytes > this.maxBytes)) {
      throw new ServiceError('RESOURCE_EXHAUSTED', 'The server is overloaded: try again shortly.');
    }
    this.count += count;
    this.bytes += bytes;
  }

  release(count: number, bytes: number): void {
    this.count -= count;
    this.bytes -= bytes;
  }
}
