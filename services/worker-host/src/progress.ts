import { RetryLog } from '#cluster';
import { checkChunk, MAX_CHUNK_BYTES, type PayloadProblem } from '#common';
import { type Progress, PROGRESS_LIMITS } from '#protocol';
import type { ServiceContext } from '#service';
import { Batcher, type ProgressOutcome, type ProgressReport, saveProgress } from '#store';

const FIRST_RETRY_MS = 2;
const LAST_RETRY_MS = 250;

/** Why a task fails for a report that it has sent. */
export type ProgressProblem = PayloadProblem | { type: 'InvalidProgress'; message: string };

export const invalidProgress = (message: string): ProgressProblem => ({ type: 'InvalidProgress', message });

export function checkProgress({ number, chunks, checkpoint }: Progress, maxBytes: number): ProgressProblem | undefined {
  if (number < 1) return invalidProgress('Progress reports are numbered from 1.');
  const bytes = chunks.reduce((sum, chunk) => sum + Buffer.byteLength(chunk), 0);
  if (chunks.length > PROGRESS_LIMITS.chunks || (chunks.length > 1 && bytes > PROGRESS_LIMITS.bytes)) {
    return invalidProgress(
      `A progress report has ${chunks.length} chunks of ${bytes} bytes together, ` +
        `over the limit of ${PROGRESS_LIMITS.chunks} chunks or ${PROGRESS_LIMITS.bytes} bytes.`,
    );
  }
  for (const chunk of chunks) {
    const problem = checkChunk(chunk, 'The chunk', maxBytes);
    if (problem) return problem;
  }
  return checkpoint ? checkChunk(checkpoint, 'The checkpoint', maxBytes) : undefined;
}

/** Writes the chunks and checkpoints of all running tasks, in batches. */
export class ProgressWriter {
  readonly maxChunkBytes: number;
  private readonly batcher: Batcher<ProgressReport, ProgressOutcome>;
  private readonly retries: RetryLog;

  constructor({ db, logger, config }: ServiceContext) {
    this.maxChunkBytes = Math.min(MAX_CHUNK_BYTES, config.limits.payloadBytes);
    this.retries = new RetryLog(logger, 'could not save the progress of a task');
    this.batcher = new Batcher((reports) => saveProgress(db, reports), {
      sizeOf: ({ chunks, checkpoint = '' }) => chunks.reduce((sum, chunk) => sum + chunk.length, checkpoint.length),
    });
  }

  /** Tries for as long as `isWanted`, and returns whether the report was saved. */
  async save(report: ProgressReport, isWanted: () => boolean): Promise<boolean> {
    for (let tries = 1; isWanted(); tries++) {
      const outcome = await this.batcher
        .add(report)
        .catch((err: unknown) => this.retries.write(err, tries, { taskId: report.id }));
      if (outcome === 'saved' || outcome === 'stale') return outcome === 'saved';
      // The wait grows slowly, so that the hosts that share a busy run each get their turn.
      const waitMs = outcome === 'busy' ? Math.min(FIRST_RETRY_MS * tries, LAST_RETRY_MS) : LAST_RETRY_MS;
      await new Promise((resolve) => setTimeout(resolve, waitMs).unref());
    }
    return false;
  }
}
