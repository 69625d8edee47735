import type { StepEffects } from '#store';

export type NewCallback = NonNullable<StepEffects['callbacks']>[number];

/** The URLs that runs have given out, by the digests of their tokens. */
export class Callbacks {
  private readonly byDigest = new Map<string, NewCallback>();
  private readonly byOp = new Map<string, NewCallback>();

  open(given: NewCallback): void {
    const callback = { ...given };
    this.byDigest.set(callback.digest, callback);
    this.byOp.set(`${callback.runId}#${callback.op}`, callback);
  }

  /** One that was aborted before it had a URL was never opened. */
  close(runId: string, op: number): void {
    const callback = this.byOp.get(`${runId}#${op}`);
    if (callback) callback.expiresAt = -Infinity;
  }

  get(digest: string): NewCallback {
    return this.byDigest.get(digest)!;
  }
}
