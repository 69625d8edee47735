import { type Delivery, type Progress, PROGRESS_LIMITS } from '#protocol';

/** What one attempt may have waiting to be saved. */
const MAX_UNSAVED_BYTES = 64 * 2 ** 20;
/** What a chunk costs besides its text. */
const CHUNK_OVERHEAD = 32;

interface Report {
  progress: Progress;
  chunkBytes: number;
  /** With the checkpoint and the overhead. */
  bytes: number;
  /** It has been sent, and must be the same if it is sent again. */
  isSealed: boolean;
  waiter?: { saved: Promise<void>; resolve(): void; reject(reason: Error): void };
}

/** The chunks and checkpoints of one delivery, from the handler's call until the host has saved them. */
export class ProgressQueue {
  /** Why some of it will never be saved. */
  private loss?: Error;
  private readonly reports: Report[] = [];
  private count = 0;
  private bytes = 0;

  constructor(private readonly delivery: Delivery) {}

  get isEmpty(): boolean {
    return this.reports.length === 0;
  }

  addChunk(json: string): void {
    if (this.loss) throw this.loss;
    const bytes = Buffer.byteLength(json);
    this.makeRoom(bytes + CHUNK_OVERHEAD);
    const report = this.openReport(
      ({ progress, chunkBytes }) =>
        progress.chunks.length < PROGRESS_LIMITS.chunks && chunkBytes + bytes <= PROGRESS_LIMITS.bytes,
    );
    report.progress.chunks.push(json);
    report.chunkBytes += bytes;
    this.grow(report, bytes + CHUNK_OVERHEAD);
  }

  /** It replaces one that has not been sent yet. */
  addCheckpoint(json: string): void {
    if (this.loss) throw this.loss;
    const bytes = Buffer.byteLength(json);
    this.makeRoom(bytes);
    const report = this.openReport(() => true);
    this.grow(report, bytes - Buffer.byteLength(report.progress.checkpoint));
    report.progress.checkpoint = json;
  }

  /** Resolves once all that has been added so far is saved. */
  saved(): Promise<void> {
    const report = this.reports.at(-1);
    if (!report) return this.loss ? Promise.reject(this.loss) : Promise.resolve();
    if (!report.waiter) {
      let settle!: { resolve(): void; reject(reason: Error): void };
      const saved = new Promise<void>((resolve, reject) => (settle = { resolve, reject }));
      report.waiter = { saved, ...settle };
    }
    return report.waiter.saved;
  }

  /** The report to send, unless there is none or the last one is not acknowledged yet. */
  takeNext(): Progress | undefined {
    const [first] = this.reports;
    if (!first || first.isSealed) return undefined;
    first.isSealed = true;
    return first.progress;
  }

  /** The report to send on a new stream. */
  takeAgain(): Progress | undefined {
    return this.takeNext() ?? this.reports[0]?.progress;
  }

  acknowledge(number: number): void {
    if (this.reports[0]?.progress.number !== number) return;
    const { bytes, waiter } = this.reports.shift()!;
    this.bytes -= bytes;
    waiter?.resolve();
  }

  /** Gives up what is not saved. If there is any, nothing more can be added. */
  drop(reason: Error): void {
    if (this.isEmpty) return;
    this.loss = reason;
    for (const { waiter } of this.reports.splice(0)) waiter?.reject(reason);
  }

  private makeRoom(bytes: number): void {
    if (this.bytes + bytes <= MAX_UNSAVED_BYTES) return;
    const message =
      `The task has more than ${MAX_UNSAVED_BYTES} bytes of chunks and checkpoints waiting to be saved. ` +
      'Await a checkpoint now and then, which lets them drain.';
    throw Object.assign(new Error(message), { name: 'StreamBufferFull' });
  }

  private grow(report: Report, bytes: number): void {
    report.bytes += bytes;
    this.bytes += bytes;
  }

  private openReport(hasRoom: (report: Report) => boolean): Report {
    const last = this.reports.at(-1);
    if (last && !last.isSealed && hasRoom(last)) return last;
    const { id, token } = this.delivery;
    const progress = { id, token, number: ++this.count, chunks: [], checkpoint: '' };
    const report = { progress, chunkBytes: 0, bytes: 0, isSealed: false };
    this.reports.push(report);
    return report;
  }
}
